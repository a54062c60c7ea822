"""Write the files of a study, all or none, and lose no edit of an earlier spec.toml."""

import hashlib
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

from tariffbook.errors import InputError, warn
from tariffbook.files.output import PathLike, write_files
from tariffbook.files.saved import tariff_text
from tariffbook.report.page import report_page
from tariffbook.report.workbook import workbook_bytes
from tariffbook.study import Study
from tariffbook.terms import Specification
from tariffbook.terms.spec_writer import specification_text

FILES = ("report.html", "tariff.xlsx", "tariff.json")
SPECIFICATION = "spec.toml"
_MARK = b"\n# By this fingerprint a later study sees that you edited the file, and keeps it: "


def _fingerprinted(body: bytes) -> bytes:
    return body + _MARK + hashlib.sha256(body).hexdigest()[:12].encode() + b"\n"


def _is_edited(contents: bytes) -> bool:
    # Git and some editors change the line ends, which is no edit.
    contents = contents.replace(b"\r\n", b"\n")
    return contents != _fingerprinted(contents.rpartition(_MARK)[0])


def specification_files(
    spec: Specification, folder: Path, inputs: Sequence[PathLike]
) -> tuple[dict[str, bytes], str | None]:
    """Return the files to write, by name, and a note if an edited spec.toml is among them."""
    path, new = folder / SPECIFICATION, _fingerprinted(specification_text(spec).encode())
    if not path.is_file():
        return {SPECIFICATION: new}, None
    if any(Path(source).exists() and path.samefile(source) for source in inputs):
        return {}, None
    try:
        old = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {str(path)!r} to see whether it holds your edits: {error.strerror}. "
            "Nothing was changed. Move it, or choose another folder."
        ) from error
    if not _is_edited(old):
        return {SPECIFICATION: new}, None
    names = (f"spec-edited-{number}.toml" for number in count(1))
    kept = next(name for name in names if not (folder / name).exists())
    note = (
        f"{str(path)!r} held edits that this study did not read. It is kept as {kept}. "
        f"To fit it, give --spec {folder / kept}."
    )
    return {kept: old, SPECIFICATION: new}, note


def write_report(
    study: Study, folder: PathLike, *, title: str = "", inputs: Iterable[PathLike] = ()
) -> list[Path]:
    """Write report.html, tariff.xlsx, tariff.json and spec.toml, all or none.

    Parameters
    ----------
    study : Study
        The result of `run_study`.
    folder : path-like
        Where to write. It is made if need be, and other files in it stay.
    title : str, optional
        The name of the portfolio, for the headings.
    inputs : iterable of path-like, optional
        Files that must not be overwritten. If the folder's spec.toml is one, it stays as it is.
        Any other spec.toml that you have edited is kept as ``spec-edited-1.toml``, with a warning.

    Returns
    -------
    list of pathlib.Path
        The report, the workbook and the tariff.

    Examples
    --------
    >>> import tempfile
    >>> from tariffbook.study import run_study, simulate_portfolio
    >>> policies = simulate_portfolio(20_000, seed=1).policies
    >>> study = run_study(policies, exposure="exposure", claims="claims", factors=["region"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in write_report(study, folder, title="Motor")]
    ['report.html', 'tariff.xlsx', 'tariff.json']
    """
    contents = report_page(study, title), workbook_bytes(study, title), tariff_text(study.tariff)
    inputs = list(inputs)
    specifications, note = specification_files(study.specification, Path(folder), inputs)
    write_files(
        folder, {**dict(zip(FILES, contents, strict=True)), **specifications}, inputs=inputs
    )
    if note:
        warn(note)
    return [Path(folder, name) for name in FILES]
