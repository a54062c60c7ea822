"""Save and load a tariff, and load a specification, trusting neither. docs/ has the formats."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tariffbook._core.fields import Field
from tariffbook.errors import InputError
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.levels import MISSING, Coding
from tariffbook.files.form import find_encoding
from tariffbook.files.output import PathLike, write_file
from tariffbook.tariff import (
    METHODS,
    AdditiveTariff,
    MultiplicativeTariff,
    SequentialTariff,
    Tariff,
)
from tariffbook.tariff.base import Common
from tariffbook.tariff.general import GeneralTariff
from tariffbook.tariff.mixed import MixedTariff
from tariffbook.terms import Specification, TermTariff
from tariffbook.terms.spec_reader import read_specification

FORMAT = "tariffbook-tariff"
FORMAT_VERSION = 2
MOST_BYTES = 256 * 2**20
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"
_SPAN_NOTE = re.compile(rf'Fitted range of (".*"): {_NUMBER} to {_NUMBER}')
# The file chooses among these classes, and can name no other.
_KINDS: dict[str, type[Tariff]] = {
    kind.structure: kind
    for kind in (MultiplicativeTariff, AdditiveTariff, MixedTariff, GeneralTariff, SequentialTariff)
}

_MOST_SPECIFICATION_BYTES = 2**24


def save_tariff(tariff: Tariff, path: PathLike) -> None:
    """Write a tariff to a JSON file, whole or not at all.

    Parameters
    ----------
    tariff : Tariff
        Any fitted tariff. Its bands and merges are saved with it.
    path : path-like
        The file to write.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> from tariffbook import Experience, fit_tariff, load_tariff, save_tariff
    >>> rows = pd.DataFrame({"age": [19, 40, 52], "claims": [3, 1, 1]})
    >>> experience = Experience.from_frame(rows, ["age"], claims="claims", bands={"age": [25]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_tariff(fit_tariff(experience), pathlib.Path(folder, "tariff.json"))
    ...     tariff = load_tariff(pathlib.Path(folder, "tariff.json"))
    >>> tariff.rate(pd.DataFrame({"age": [22, 50]})).round(3).tolist()
    [3.0, 1.0]
    """
    write_file(path, tariff_text(tariff))


def tariff_text(tariff: Tariff) -> str:
    """Return the contents of a saved tariff."""
    return json.dumps(tariff_document(tariff), indent=1, allow_nan=False) + "\n"


def tariff_document(tariff: Tariff) -> dict[str, Any]:
    """Return a saved tariff as the plain objects of strict JSON."""
    parameters = tariff._parameters()
    # The oldest version that holds the tariff, so that older releases can read the file.
    version = 2 if "surcharges" in parameters else 1
    spans = {factor: coding.span for factor, coding in tariff.codings.items() if coding.span}
    document: dict[str, Any] = _plain(
        {
            "format": FORMAT,
            "format_version": version,
            "structure": tariff.structure,
            "method": tariff.method,
            "target": tariff.target,
            "converged": tariff.converged,
            "notes": [*tariff.notes, *(_notes_on_spans(spans) if version == 1 else ())],
            "factors": [
                {
                    "name": factor,
                    "cuts": [float(cut) for cut in tariff.codings[factor].cuts],
                    "merges": tariff.codings[factor].merges,
                    "levels": tariff.levels[factor],
                    "base_level": tariff.base_levels[factor],
                    "weights": tariff.weights[factor],
                }
                for factor in tariff.factors
            ],
            "aliasing": tariff.aliasing,
            "parameters": parameters,
            **({"spans": spans} if version == 2 else {}),
        }
    )
    return {**document, "checksum": _checksum(document)}


def _notes_on_spans(spans: Mapping[str, tuple[float, float]]) -> list[str]:
    """Version 1 has no field for a fitted range, and its readers refuse a new one."""
    return [
        f"Fitted range of {json.dumps(factor)}: {float(low)!r} to {float(high)!r}"
        for factor, (low, high) in spans.items()
    ]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value


def _checksum(document: Mapping[str, Any]) -> str:
    """Digest the content, not the layout: other tools may indent it anew, or write 1.0 as 1."""
    content = json.loads(json.dumps(document), parse_int=float)
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def load_tariff(path: PathLike) -> Tariff:
    """Read a saved tariff, which rates exactly as it did before it was saved.

    Loading runs no code from the file.

    Parameters
    ----------
    path : path-like
        A file written by `save_tariff`, `tariffbook fit` or `tariffbook study`.

    Returns
    -------
    Tariff

    Raises
    ------
    InputError
        If the file cannot be read, is damaged, or has a newer format.

    Examples
    --------
    >>> from tariffbook import InputError, load_tariff
    >>> try:
    ...     load_tariff("absent.json")
    ... except InputError as error:
    ...     print(str(error).split(":")[0])
    Cannot read the tariff 'absent.json'
    """
    name = repr(str(path))
    document = _parsed(Path(path), name)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{name} is not a saved tariff, or is damaged. Make one with `tariffbook fit --out`."
        )
    version = document.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{name} is a tariff of format version {version}, newer than version "
            f"{FORMAT_VERSION}, which this Tariffbook reads. Upgrade Tariffbook."
        )
    try:
        if type(version) is not int or version < 1:
            raise InputError("its format version is missing or unknown")
        signed = "checksum" in document
        checksum = document.pop("checksum", None)
        tariff = _restored(Field(document), version)
        if signed and checksum != _checksum(document):
            raise InputError(
                "it has changed since it was saved (if you edited it on purpose, delete its "
                '"checksum" field)'
            )
    except InputError as error:
        fault = str(error).rstrip(".")
        raise InputError(
            f"The tariff {name} is damaged: {fault}. Restore it from a copy, or fit it again."
        ) from None
    return tariff


def _parsed(path: Path, name: str) -> Any:
    try:
        with path.open("rb") as file:
            content = bytearray()
            while len(content) <= MOST_BYTES and (piece := file.read(2**20)):
                content += piece
    except OSError as error:
        raise InputError(f"Cannot read the tariff {name}: {error.strerror or error}.") from None
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{name} is over {MOST_BYTES // 2**20} MB, too large for a saved tariff. "
            "Check that the tariff comes before the file to rate."
        )
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is not a saved tariff, or is damaged: it is not valid JSON ({error}). "
            "Restore it from a copy, or make one with `tariffbook fit --out`."
        ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a field is repeated")
    return members


def _restored(document: Field, version: int) -> Tariff:
    _, _, structure, method, target, converged, notes, factors, aliasing, parameters, *added = (
        document.fields(
            *("format", "format_version", "structure", "method", "target", "converged"),
            *("notes", "factors", "aliasing", "parameters", *["spans"] * (version - 1)),
        )
    )
    texts = [note.text() for note in notes.items()]
    spans = {m[1]: (float(m[2]), float(m[3])) for m in map(_SPAN_NOTE.fullmatch, texts) if m}
    for factor, span in added[0].members().items() if added else ():
        low, high = span.numbers(2).tolist()
        spans[json.dumps(factor)] = low, high
    levels, codings, base_levels, weights = {}, {}, {}, {}
    for entry in factors.items():
        name, cuts, merges, names, base_level, weight = entry.fields(
            "name", "cuts", "merges", "levels", "base_level", "weights"
        )
        factor = name.text()
        if factor in levels:
            name.expect("a name that no other factor has")
        levels[factor] = tuple(level.text() for level in names.items())
        if len(set(levels[factor])) < len(levels[factor]):
            names.expect("free of repeated levels")
        codings[factor] = Coding(
            tuple(cuts.numbers().tolist()),
            {raw: level.text() for raw, level in merges.members().items()},
            spans.get(json.dumps(factor)),
        )
        if bands := codings[factor].bands:
            possible = {codings[factor].merges.get(band, band) for band in (*bands, MISSING)}
            if not possible.issuperset(levels[factor]):
                names.expect("the bands that the cuts give")
        base_levels[factor] = base_level.text(among=levels[factor])
        weights[factor] = weight.numbers(len(levels[factor]))
    common = Common(
        method=method.text(among=METHODS),
        target=target.text(among=TARGETS),
        levels=levels,
        codings=codings,
        base_levels=base_levels,
        weights=weights,
    )
    kinds = _KINDS if version == 1 else {TermTariff.structure: TermTariff}
    kind = kinds[structure.text(among=kinds)]
    return replace(
        kind._restore(parameters, common),
        converged=converged.flag(),
        notes=tuple(text for text in texts if not _SPAN_NOTE.fullmatch(text)),
        aliasing=aliasing.by_level(levels) if aliasing.members() else {},
    )


def load_specification(path: PathLike) -> Specification:
    """Read a ``spec.toml``, to give to `run_study` as `spec`.

    Parameters
    ----------
    path : path-like
        A file that a study wrote, edited or not, or one of your own.

    Returns
    -------
    Specification

    Raises
    ------
    InputError
        If the file cannot be read, or has a mistake. The message names the key and the remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from tariffbook import load_specification
    >>> text = '''
    ... format_version = 1
    ... columns = { exposure = "years", claims = "n" }
    ... tables.age = { bands = [25, 40, 65], frequency = { smooth = 50 } }
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "spec.toml").write_text(text)
    ...     load_specification(pathlib.Path(folder, "spec.toml"))
    <Specification of 1 table and 0 surcharges>
    """
    file = Path(path)
    try:
        if file.stat().st_size > _MOST_SPECIFICATION_BYTES:
            raise InputError(f"{str(path)!r} is too large for a specification. Give a spec.toml.")
        content = file.read_bytes()
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot read the specification {str(path)!r}: {reason}.") from None
    try:
        text = content.decode(find_encoding(file, ())[0])
    except (InputError, UnicodeDecodeError):
        # The reader's own remedy, --encoding, is for the policy file.
        raise InputError(f"The encoding of {str(path)!r} is unclear. Save it as UTF-8.") from None
    return read_specification(text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
