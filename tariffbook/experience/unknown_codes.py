"""Find the numbers in a column that stand for "unknown", such as an age of 999 or -1."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import listed
from tariffbook.experience.columns import column_of, lazy, numbers, to_pandas
from tariffbook.experience.levels import Coding

BLANK_IT = "Blank it, or name it with --missing"
# Runs of nines and their neighbours, small negatives, zero, a spreadsheet's first year, and the
# largest integers of one, two and four bytes.
_CODE = re.compile(r"-?(9+(\.9+)?|9+[78]|7{3,}|8{3,})|-\d|0|1900|255|32767|65535|2147483647")
_NEIGHBOURS = 8
_FEWEST_ROWS = 5
_SAMPLE = 20_000


def _written(value: float) -> str:
    return f"{value:z.12g}"


def _stands_apart(distinct: Floats, counts: Ints) -> bool:
    """Tell whether the first value is cut off from the others, which run away from it."""
    gap, span = abs(distinct[1] - distinct[0]), abs(distinct[-1] - distinct[1])
    step = np.abs(np.diff(distinct[1 : _NEIGHBOURS + 2])).max()
    if distinct[0] < 0 <= distinct[1] and (len(distinct) > _NEIGHBOURS or gap > step):
        return True
    repeated = counts[0] >= _FEWEST_ROWS
    return bool(gap > 3 * step and (gap > span or (repeated and gap > span / 20)))


def _codes_at_start(distinct: Floats, counts: Ints) -> list[float]:
    shaped = 0
    while shaped < len(distinct) - 3 and _CODE.fullmatch(_written(distinct[shaped])):
        shaped += 1
    if np.isin([-3, -2, -1], distinct[:shaped]).all():  # a scale that runs through zero
        shaped = int(np.argmax(distinct == -3))
    for last in reversed(range(shaped)):
        if _stands_apart(distinct[last:], counts[last:]):
            return [float(value) for value in distinct[: last + 1]]
    return []


def _heaped_at_99(distinct: Floats, counts: Ints) -> bool:
    """Among ages, 99 leaves no gap. It shows as a heap far out in the tail."""
    place = int(np.searchsorted(distinct, 99))
    if not _NEIGHBOURS <= place < len(distinct) or distinct[place] != 99:
        return False
    near = np.delete(counts[place - 4 : place + 5], 4)
    in_tail = counts[place + 1 :].sum() < counts.sum() / 100
    return bool(in_tail and counts[place] >= max(5 * near.max(), 2 * _FEWEST_ROWS))


def unknown_codes(values: Floats) -> tuple[float, ...]:
    """Return the values that are written like a code and also lie apart from the rest.

    A floor or a cap is no code, however many rows it holds, since other values run up to it.

    >>> unknown_codes(np.array([*range(18, 80), 999, -1, -1]))
    (-1.0, 999.0)
    """
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    high = _codes_at_start(distinct[::-1], counts[::-1])
    rest = slice(len(distinct) - len(high))
    found = {*high, *_codes_at_start(distinct[rest], counts[rest])}
    return tuple(sorted(found | {99.0} if _heaped_at_99(distinct, counts) else found))


def sample_of(values: Floats) -> Floats:
    """Thin a long column, so that a look for codes costs a fit next to nothing."""
    if len(values) <= _SAMPLE:
        return values
    ends = np.fmin.reduce(values), np.fmax.reduce(values)
    return np.append(values[:: len(values) // _SAMPLE], ends)


def describe_codes(name: str, codes: Sequence[float]) -> str:
    """Begin a note on a column's codes."""
    return (
        f"Column {name!r} holds {listed(map(_written, codes))}, apart from its other values, as "
        "a code for unknown would be."
    )


def notes_on_bands(frame: Any, codings: Mapping[str, Coding]) -> list[str]:
    """Name the codes that share a band with real values. Of an engine's rows, some are seen."""
    banded = {name: coding for name, coding in codings.items() if coding.cuts}
    if banded and not isinstance(frame, pd.DataFrame):
        frame = to_pandas(lazy(frame).head(_SAMPLE).to_native(), banded)
    notes = []
    for name, coding in banded.items():
        values = sample_of(numbers(column_of(frame, name)))
        values = np.append(values, [end for end in coding.span or () if end not in values])
        if codes := unknown_codes(values):
            real = values[~np.isin(values, codes) & ~np.isnan(values)]
            shared = np.isin(coding.band_of(np.array(codes)), coding.band_of(real))
            if mixed := np.compress(shared, codes).tolist():
                notes.append(
                    f"{describe_codes(name, mixed)} It shares a band with real values. "
                    f"{BLANK_IT}, or add a cut that sets it apart."
                )
    return notes
