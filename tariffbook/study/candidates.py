"""Propose which columns may serve as rating variables, and say why the others may not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.experience.levels import MAX_LEVELS, MISSING, label, quantile_cuts
from tariffbook.experience.unknown_codes import unknown_codes
from tariffbook.experience.values import floats
from tariffbook.study.names import names_a_numbering, names_a_period, words_in
from tariffbook.study.rows import Rows

# A column of numbers with no more values than this is taken for codes, and is not banded.
_FEW_VALUES = 12
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?|\d\d?[./-]\d\d?[./-]\d{4}")
_FIGURE = re.compile(r"-?(?!0\d)\d[\d.,' ]*")
_CLAIM_WORDS = {"accident", "bonus", "claim", "claims", "incurred", "loss", "ncb", "ncd", "paid"}
IDENTIFIER = "An identifier: it tells the policies apart, and says nothing of a new one."


@dataclass(frozen=True)
class Column:
    """A column, its `use` ("factor", "numeric" or "left out") and the reason for that.

    `codes` are the numbers that stand for "unknown" in a numeric column.
    """

    name: str
    use: str
    reason: str
    codes: tuple[float, ...] = ()


def _is_numbers(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def is_quantity(column: pd.Series) -> bool:
    """Tell whether a column holds numbers with too many values to be codes."""
    return _is_numbers(column) and column.nunique() > _FEW_VALUES


def _codes(column: pd.Series) -> Ints:
    """Number the values in order of appearance. A blank is a value too."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    if _is_numbers(column) or len(distinct) > MAX_LEVELS:
        return codes
    return pd.factorize(np.array([label(value) for value in distinct], dtype=object))[0][codes]


def _groupings(column: pd.Series, rows: Rows) -> list[Ints]:
    """Part the rows by whether they hold the commonest value, and by level or narrow band."""
    levels = codes = _codes(column)
    if _is_numbers(column) and codes.max() > _FEW_VALUES:
        values = np.empty(codes.max() + 1)
        values[codes] = floats(column)
        cuts = quantile_cuts(values, np.bincount(codes, rows.exposure), 50)
        bands = np.searchsorted(cuts, values, side="right")
        levels = np.where(np.isnan(values), len(cuts) + 1, bands)[codes]
    return [(codes != np.bincount(codes).argmax()).astype(np.intp), levels]


def _expected(rows: Rows) -> Floats:
    return rows.exposure * float(rows.claims.sum() / rows.exposure.sum())


def claim_free_part(column: pd.Series, rows: Rows, groupings: Sequence[Ints] = ()) -> Flags | None:
    """Mark the rows of the levels that never have a claim, if they are a large part of all."""
    expected = _expected(rows)
    for group in reversed(groupings or _groupings(column, rows)):
        spared = np.bincount(group, rows.claims) == 0
        spared &= np.bincount(group, expected) > max(50, expected.sum() / 5)
        if spared.any():
            return np.asarray(spared[group])
    return None


def _lack_claim_free_rows(claims: Floats, exposure: Floats) -> bool:
    """Tell whether rows were picked for having claims.

    Any mixture of Poisson risks has at least as many claim-free rows as one Poisson class with
    its frequency. Rows that are left when claim-free ones were taken out have fewer.
    """
    claimed = claims > 0
    if claims.max() <= 1 or claimed.mean() > 0.995:
        return bool(claimed.mean() > 0.5)
    expected = -np.expm1(-exposure * claims.sum() / exposure.sum()).sum()
    return bool(claimed.sum() - expected > 2.5 * np.sqrt(min(claims.sum(), len(claims)) - expected))


def leak(column: pd.Series, rows: Rows) -> str | None:
    """Say how a column gives the claims away, if it does: no real risk factor foretells them."""
    if rows.summed:
        return None
    # How surprising a claim is, even for a risk three times as bad as the average.
    surprise = -np.log(-np.expm1(-3 * _expected(rows)))
    claimed = rows.claims > 0
    groupings = _groupings(column, rows)
    for group in groupings:
        certain = np.bincount(group, claimed) >= 0.95 * np.bincount(group)
        if (certain & (np.bincount(group, surprise * claimed) > 20)).any():
            return "Leaks the claims: some of its values occur only with a claim."
    spared = claim_free_part(column, rows, groupings)
    if spared is not None and (
        words_in(column.name) & _CLAIM_WORDS
        or _lack_claim_free_rows(rows.claims[~spared], rows.exposure[~spared])
    ):
        return "Leaks the claims: a large part of its rows never has one."
    return None


def is_identifier(column: pd.Series, rows: Rows) -> bool:
    """Tell whether a column names the policy, and so can only repeat the policy's own claims."""
    count = int(_codes(column).max()) + 1
    if count <= 50 or (rows.summed and count <= 1_000):
        return False
    if _is_numbers(column) and (floats(column) % 1 > 0).any():
        return False
    named = names_a_numbering(column.name)
    return count > len(column) * (0.05 if named else 0.999 if _is_numbers(column) else 0.5)


def stray_words(column: pd.Series) -> list[str]:
    """Return the few words, such as "NA", that keep a column of numbers from being banded."""
    if column.dtype.kind != "O":
        return []
    labels = {label(value) for value in column.unique()} - {MISSING}
    words = sorted(text for text in labels if not re.search(r"\d", text))
    figures = sum(bool(_FIGURE.fullmatch(text)) for text in labels)
    mostly_figures = figures > _FEW_VALUES and figures + len(words) == len(labels)
    return words if mostly_figures and len(words) <= 3 else []


def _follows(column: pd.Series, measure: Floats) -> float:
    """Return the rank correlation of a column with a measure, or 0 where there is none."""
    every = 1 + len(column) // 20_000  # ranking is slow, and so many rows settle it
    pairs = pd.DataFrame({"column": floats(column)[::every], "measure": measure[::every]}).dropna()
    if pairs.nunique().min() < 2:
        return 0.0
    return float(np.corrcoef(pairs.rank().to_numpy().T)[0, 1])


def _objection(column: pd.Series, rows: Rows) -> str | None:
    count, words = int(_codes(column).max()) + 1, words_in(column.name)
    sample = [label(value) for value in column.dropna().iloc[:20]]
    if count == 1:
        return "Constant: it has one value throughout."
    if reason := leak(column, rows):
        return reason
    if column.dtype.kind in "mMc" or (sample and all(map(_DATE.fullmatch, sample))):
        return "A date. Turn it into an age in years to use it."
    if is_identifier(column, rows):
        if strays := stray_words(column):
            return f"Numbers mixed with text, such as {strays[0]!r}. Blank the text to use it."
        return IDENTIFIER
    if names_a_period(column.name):
        return "A period, by its name. Give it as --period to test on the latest one."
    if not _is_numbers(column):
        return f"Has more than {MAX_LEVELS:,} levels. Group them." if count > MAX_LEVELS else None
    if np.isinf(floats(column)).any():
        return "Holds an infinite number. Mend that to use it."
    if words & {"premium", "premiums", "prem"} and count > _FEW_VALUES:
        return "A premium, by its name. Give it as --current-premium to see who would pay more."
    if rows.summed and count > _FEW_VALUES:
        follows = max(_follows(column, measure) for measure in rows.measures.values())
        if follows > 0.8 or count > len(column) / 2:
            return "Differs from cell to cell, as a row number, a total or an average does."
    elif _follows(column, rows.exposure) > 0.95 and count > _FEW_VALUES:
        return "Restates the exposure."
    return None


def propose_columns(rows: Rows, names: Sequence[str]) -> tuple[Column, ...]:
    """Judge each named column on the rows given."""
    columns, seen = [], dict[bytes, str]()
    for name in names:
        column = rows.frame[name]
        codes = _codes(column)
        count = int(codes.max()) + 1
        reason = _objection(column, rows)
        banded = _is_numbers(column) and count > _FEW_VALUES
        if reason is None:
            # Numbers are banded by rank, so two that pair off in another order are not twins.
            pattern = np.unique(floats(column), return_inverse=True)[1] if banded else codes
            twin = seen.setdefault(pattern.tobytes(), name)
            reason = None if twin == name else f"Repeats {twin!r} under other labels."
        if reason is not None:
            columns.append(Column(name, "left out", reason))
        elif banded:
            unknown = unknown_codes(floats(column))
            columns.append(Column(name, "numeric", f"A number, with {count:,} values.", unknown))
        else:
            columns.append(Column(name, "factor", f"Has {count:,} levels."))
    return tuple(columns)
