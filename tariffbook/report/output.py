"""Write the files of a study, all or none."""

from collections.abc import Iterable
from pathlib import Path

from tariffbook.errors import warn
from tariffbook.files.output import PathLike, write_files
from tariffbook.files.saved import tariff_text
from tariffbook.report.page import report_page
from tariffbook.report.spec_file import SPECIFICATION, specification_files
from tariffbook.report.workbook import workbook_bytes
from tariffbook.study import Study

__all__ = ["FILES", "SPECIFICATION", "write_report"]

FILES = ("report.html", "tariff.xlsx", "tariff.json")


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
