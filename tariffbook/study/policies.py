"""Find the column that identifies the policy, and the policies that stand twice."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import counted, listed
from tariffbook.experience.grouping import number_cells, sum_by
from tariffbook.experience.levels import MISSING, label
from tariffbook.study.names import names_a_numbering, names_a_period, names_a_policy, words_in

_FEWEST_POLICIES = 50
_SAMPLE = 2_000
_TIME = re.compile(r"(19|20)\d\d(\D.*)?|.*\D(19|20)\d\d|\d\d?[./-]\d\d?[./-]\d\d|[1-4]?Q\W?\d+")
_EXPORT_WORDS = {"export", "exported", "extract", "extracted", "load", "loaded", "batch"}
# In thin cells a place also occurs once in each period.
_PLACE_WORDS = {"postcode", "postal", "post", "zip", "zipcode", "plz", "commune", "district"}
_TWICE = (
    "as after a join or a double export. The study counts every row, so its exposure and claims "
    "may be too high. Remove the copies, or give single claims with --claims-file."
)


def _codes(values: pd.Series | Floats) -> Ints:
    return pd.factorize(values, use_na_sentinel=False)[0]


def _groups(columns: Sequence[Ints], rows: int) -> Ints:
    """Number the combinations of some columns' codes."""
    return number_cells(columns, [int(codes.max()) + 1 for codes in columns], rows)[0]


def _sample(column: pd.Series) -> pd.Series:
    """Thin a column by uneven steps, since even ones can meet the same year of every policy."""
    if len(column) <= _SAMPLE:
        return column
    shares = np.arange(_SAMPLE) * np.sqrt(2) % 1
    return column.iloc[np.unique((shares * len(column)).astype(np.intp))]


def time_columns(frame: pd.DataFrame, given: Sequence[str | None]) -> list[str]:
    """Name the columns that may tell a policy's rows apart in time. A claim's date does not."""

    def tells_time(column: pd.Series) -> bool:
        labels = list(map(label, _sample(column).unique()[:50]))
        if _sample(column).isna().mean() > 0.1 or words_in(column.name) & _EXPORT_WORDS:
            return False
        dated = all(text == MISSING or _TIME.fullmatch(text) for text in labels)
        return dated or names_a_period(column.name)

    return [name for name in frame.columns if name in given or tells_time(frame[name])]


def _with_running_number(frame: pd.DataFrame, policy: Ints, times: Sequence[str]) -> list[str]:
    """Add to `times` a column of 1, 2, 3 and so on that tells each policy's rows apart."""
    for name in frame if not times else ():
        sample = _sample(frame[name])
        runs = sample.dtype.kind in "iu" and 2 < sample.nunique() == np.ptp(sample.dropna()) + 1
        fits = runs and len(frame) <= (int(policy.max()) + 1) * sample.nunique() < 3 * len(frame)
        if fits and _groups([policy, _codes(frame[name])], len(frame)).max() > 0.999 * len(frame):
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
        both = _codes(others[name].iloc[np.append(order[same], order[same + 1])])
        chance = ((np.bincount(both) / len(both)) ** 2).sum()
        if chance < 0.95:
            differ = (both[: len(same)] != both[len(same) :]).mean()
            fixed.append(differ < 0.3 * (1 - chance))
    loose = len(fixed) - sum(fixed)
    # One column alone may just be the other in bands, as an area is of a density.
    return max(loose, 1) < sum(fixed) and loose <= max(1, len(fixed) / 7)


def _is_a_label(column: pd.Series, count: int) -> bool:
    """Tell whether the values could be a numbering: text, a close run of numbers, or long ones."""
    if column.dtype.kind not in "iuf":
        return column.dtype.kind == "O"
    values = column.dropna().to_numpy(dtype=float)
    if not np.isfinite(values).all() or (values % 1 > 0).any():
        return False
    low, high = (len(f"{abs(value):.0f}") for value in (values.min(), values.max()))
    is_long = (low >= 7 or low == high >= 5) and (values % 10 > 0).mean() > 0.5
    return names_a_numbering(column.name) or is_long or count > 0.3 * np.ptp(values)


def policies_in(frame: pd.DataFrame, name: str, times: Sequence[str]) -> int:
    """Return the number of policies that a column identifies, or 0 if it is no identifier.

    An identifier that repeats does so once a period, or with the same values in other columns.
    """
    column, rows = frame[name], len(frame)
    sample = _sample(column)
    if name in times or sample.nunique() <= _FEWEST_POLICIES or sample.isna().mean() > 0.5:
        return 0
    codes = _codes(column)
    count = int(codes.max()) + 1
    if words_in(name) & _PLACE_WORDS or not _is_a_label(column, count):
        return 0
    if count == rows or (names_a_policy(name) and count > rows / 200):
        return count
    times = _with_running_number(frame, codes, times)
    in_period = _groups([codes, *(_codes(frame[time]) for time in times)], rows)
    distinct = int(in_period.max()) + 1
    periods = max((frame[time].nunique() for time in times), default=1)
    # Among many dates, any column's values would seldom meet the same one twice.
    if distinct > 0.999 * rows and count * periods < 10 * rows:
        return count
    others = frame.drop(columns=[name, *times])
    return count if distinct > rows / 10 and _repeats_are_copies(in_period, others) else 0


def find_key(frame: pd.DataFrame, among: Sequence[str], times: Sequence[str]) -> str | None:
    """Choose the identifier: one called so, and one that ties rows together before a row number."""
    found = {name: count for name in among if (count := policies_in(frame, name, times))}
    named = [name for name in found if names_a_policy(name)]
    tying = [name for name in named if found[name] < len(frame)] or named
    tying = tying or [name for name in found if found[name] < len(frame)]
    return max(sorted(tying or found), key=found.__getitem__, default=None)


def _later_copies(group: Ints) -> Flags:
    return pd.Series(group).duplicated().to_numpy()


def _totals(measures: Mapping[str, Floats], copies: Flags) -> str:
    return ", ".join(
        f"{role} {measures[role][copies].sum():,.0f} of {measures[role].sum():,.0f}"
        for role in ("exposure", "claims")
    )


def notes_on_repeated_policies(
    frame: pd.DataFrame,
    measures: Mapping[str, Floats],
    key: str,
    policy: Ints,
    times: Sequence[str],
) -> list[str]:
    """Name the policies that stand twice with one period and exposure.

    Two halves of a year, parted by a change to the policy, are not copies.
    """
    exposure, rows = measures["exposure"], len(frame)
    if policy.max() + 1 == rows:
        return []
    times = _with_running_number(frame, policy, times)
    group = _groups([policy, _codes(exposure), *(_codes(frame[time]) for time in times)], rows)
    copies = _later_copies(group)
    if copies.any():
        too_long = sum_by(group, exposure)[group] > 1.01 * np.quantile(exposure, 0.99)
        alike = _groups([group, *(_codes(frame[name]) for name in frame)], rows)
        copies = (exposure > 0) & ((copies & too_long) | _later_copies(alike))
    if not copies.any():
        return []
    names = sorted(set(map(label, frame[key][copies])))
    return [
        f"Some policies stand twice or more with the same exposure{' and period' * bool(times)}, "
        f"{_TWICE} They are {key} {listed(names, 5)}, with {counted(copies.sum(), 'extra row')} "
        f"({_totals(measures, copies)})."
        + ("" if times else " If the rows are different years, name their column with --period.")
    ]


def notes_on_repeated_rows(frame: pd.DataFrame, measures: Mapping[str, Floats]) -> list[str]:
    """Look for copies where no column names the policy, so that equal rows can be innocent."""
    claimed = measures["claims"] > 0
    if claimed.sum() < 20:
        return []
    values = {role: column[claimed] for role, column in measures.items()}
    columns: list[pd.Series | Floats] = [frame[name][claimed] for name in frame]
    columns += [values["exposure"], values["claims"]]
    alike = _groups([_codes(column) for column in columns], len(values["claims"]))
    size, several = np.bincount(alike), values["claims"] > 1
    copies = np.zeros(len(alike), dtype=bool)
    if len(size) >= 20 and np.gcd.reduce(size) > 1:
        copies = _later_copies(alike)
    elif len(set(alike[several])) >= 10 and not (size[alike] % values["claims"])[several].any():
        copies = _later_copies(alike) & several  # a policy with n claims stands n times
    elif "amount" in values:
        amount = _codes(values["amount"])
        twins = _later_copies(_groups([alike, amount], len(alike)))
        # A standard amount recurs among unlike policies too, and proves nothing.
        copies = twins & (np.bincount(amount, ~twins)[amount] == 1)
        copies &= copies.sum() >= max(10, len(copies) / 50)
    if not copies.any():
        return []
    return [
        f"Among the rows with claims, {counted(copies.sum(), 'row')} repeat another "
        f"(claims {values['claims'][copies].sum():,.0f} of {values['claims'].sum():,.0f}). "
        f"Some policies seem to stand twice, {_TWICE}"
    ]
