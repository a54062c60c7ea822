"""Find the column that identifies the policy, by how its values behave."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.experience.columns import distinct_values
from tariffbook.experience.grouping import number_cells
from tariffbook.experience.levels import MISSING, label
from tariffbook.experience.values import floats, number_labels
from tariffbook.study.rows import Rows, value_codes

Hints = Mapping[str, frozenset[str]]

_FEWEST_POLICIES = 50
_SAMPLE = 2_000
_TIME = re.compile(r"(19|20)\d\d(\D.*)?|.*\D(19|20)\d\d|\d\d?[./-]\d\d?[./-]\d\d|[1-4]?Q\W?\d+")


def codes_of(values: pd.Series | Floats) -> Ints:
    return pd.factorize(values, use_na_sentinel=False)[0]


def combinations_of(columns: Sequence[Ints], rows: int) -> Ints:
    """Number the combinations of some columns' codes."""
    return number_cells(columns, [int(codes.max()) + 1 for codes in columns], rows)[0]


def _sample(column: pd.Series) -> pd.Series:
    """Thin a column by uneven steps, since even ones can meet the same year of every policy."""
    if len(column) <= _SAMPLE:
        return column
    shares = np.arange(_SAMPLE) * np.sqrt(2) % 1
    return column.iloc[np.unique((shares * len(column)).astype(np.intp))]


def time_columns(frame: pd.DataFrame, given: Sequence[str], hints: Hints) -> tuple[str, ...]:
    """Name the columns that may tell a policy's rows apart in time. A claim's date does not."""

    def tells_time(name: str) -> bool:
        column = frame[name]
        labels = list(map(label, _sample(column).unique()[:50]))
        if _sample(column).isna().mean() > 0.1 or "export" in hints[name]:
            return False
        dated = all(text == MISSING or _TIME.fullmatch(text) for text in labels)
        return dated or "period" in hints[name]

    return tuple(name for name in frame.columns if name in given or tells_time(name))


def with_running_number(frame: pd.DataFrame, policy: Ints, times: Sequence[str]) -> list[str]:
    """Add to `times` a column of 1, 2, 3 and so on that tells each policy's rows apart."""
    for name in frame if not times else ():
        sample = _sample(frame[name])
        runs = sample.dtype.kind in "iu" and 2 < sample.nunique() == np.ptp(sample.dropna()) + 1
        fits = runs and len(frame) <= (int(policy.max()) + 1) * sample.nunique() < 3 * len(frame)
        if fits and combinations_of(
            [policy, codes_of(frame[name])], len(frame)
        ).max() > 0.999 * len(frame):
            return [str(name)]
    return list(times)


def _repeats_are_copies(group: Ints, others: pd.DataFrame) -> bool:
    """Tell whether the rows of a group agree, far beyond chance, in nearly all other columns.

    A vehicle's model fixes its power and fuel, but only a policy's number fixes the driver too.
    """
    order = np.argsort(group, kind="stable")
    same = np.flatnonzero(np.diff(group[order]) == 0)
    same = same[:: len(same) // (10 * _SAMPLE) + 1]
    if len(same) < 20:
        return False
    fixed = []
    for name in others:
        sample = _sample(others[name])
        if sample.isna().mean() > 0.5 or sample.is_unique:  # a claim's details, or a row number
            continue
        both = codes_of(others[name].iloc[np.append(order[same], order[same + 1])])
        chance = ((np.bincount(both) / len(both)) ** 2).sum()
        if chance < 0.95:
            differ = (both[: len(same)] != both[len(same) :]).mean()
            fixed.append(differ < 0.3 * (1 - chance))
    loose = len(fixed) - sum(fixed)
    # One column alone may just be the other in bands, as an area is of a density.
    return max(loose, 1) < sum(fixed) and loose <= max(1, len(fixed) / 7)


def _is_a_label(column: pd.Series, count: int, is_named_so: bool) -> bool:
    """Tell whether the values could be a numbering: text, a close run of numbers, or long ones."""
    if column.dtype.kind not in "iuf":
        return column.dtype.kind == "O"
    values = column.dropna().to_numpy(dtype=float)
    if not np.isfinite(values).all() or (values % 1 > 0).any():
        return False
    low, high = (len(f"{abs(value):.0f}") for value in (values.min(), values.max()))
    is_long = (low >= 7 or low == high >= 5) and (values % 10 > 0).mean() > 0.5
    return is_named_so or is_long or count > 0.3 * np.ptp(values)


def policies_in(frame: pd.DataFrame, name: str, times: Sequence[str], hints: Hints) -> int:
    """Return the number of policies that a column identifies, or 0 if it is no identifier.

    An identifier that repeats does so once a period, or with the same values in other columns.
    """
    column, rows = frame[name], len(frame)
    sample = _sample(column)
    if name in times or sample.nunique() <= _FEWEST_POLICIES or sample.isna().mean() > 0.5:
        return 0
    codes = codes_of(column)
    count = int(codes.max()) + 1
    # In thin cells a place also occurs once in each period.
    if "place" in hints[name] or not _is_a_label(column, count, "numbering" in hints[name]):
        return 0
    if count == rows or ("policy" in hints[name] and count > rows / 200):
        return count
    times = with_running_number(frame, codes, times)
    in_period = combinations_of([codes, *(codes_of(frame[time]) for time in times)], rows)
    distinct = int(in_period.max()) + 1
    periods = max((frame[time].nunique() for time in times), default=1)
    # Among many dates, any column's values would seldom meet the same one twice.
    if distinct > 0.999 * rows and count * periods < 10 * rows:
        return count
    others = frame.drop(columns=[name, *times])
    return count if distinct > rows / 10 and _repeats_are_copies(in_period, others) else 0


def find_key(
    frame: pd.DataFrame, among: Sequence[str], times: Sequence[str], hints: Hints
) -> str | None:
    """Choose the identifier: one called so, and one that ties rows together before a row number."""
    found = {name: count for name in among if (count := policies_in(frame, name, times, hints))}
    named = [name for name in found if "policy" in hints[name]]
    tying = [name for name in named if found[name] < len(frame)] or named
    tying = tying or [name for name in found if found[name] < len(frame)]
    return max(sorted(tying or found), key=found.__getitem__, default=None)


def number_policies(key: pd.Series) -> Ints:
    """Number the policies in the order of their keys. A row without a key is a policy alone."""
    codes, distinct = distinct_values(key)
    if key.dtype.kind not in "iuf":
        places, distinct = number_labels(distinct)
        codes = np.append(places, -1)[codes]
    ranks = np.full(len(distinct) + 1, -1)
    ranks[np.argsort(distinct.to_numpy(), kind="stable")] = np.arange(len(distinct))
    ranks = ranks[codes]
    blank = ranks < 0
    ranks[blank] = ranks.max() + 1 + np.arange(blank.sum())
    return ranks.astype(np.int32)


def is_identifier(column: pd.Series, rows: Rows) -> bool:
    """Tell whether a column names the policy, and so can only repeat the policy's own claims."""
    count, is_number = int(value_codes(column).max()) + 1, column.dtype.kind in "iuf"
    if count <= 50 or (rows.summed and count <= 1_000):
        return False
    if is_number and (floats(column) % 1 > 0).any():
        return False
    named = rows.hinted(column.name, "numbering")
    return count > len(column) * (0.05 if named else 0.999 if is_number else 0.5)
