"""Cut each candidate column into the fine classes from which its table will be made."""

import math

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError
from tariffbook.experience.columns import numbers
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import (
    MAX_LEVELS,
    MISSING,
    Coding,
    cuts_round_common,
    quantile_cuts,
)
from tariffbook.experience.ordering import clear_order, read_order
from tariffbook.experience.values import settled
from tariffbook.study.wishes import Wishes, looks_like_a_scale
from tariffbook.terms.classes import MOST_CLASSES, Classing, classify
from tariffbook.terms.specification import Table

# A number with no more values than this can be cut at any of them.
_EVERY_VALUE = 120
_FINE_BANDS = 48


def spacing(values: Floats, volumes: Floats) -> Floats:
    """Weigh rising values half by their volume and half by the gap that follows each.

    Bands of equal volume alone would lump the thin ends, such as the youngest drivers, where
    the risk often changes fastest.
    """
    shares = volumes / volumes.sum()
    ends = values[np.searchsorted(np.cumsum(shares).round(10), [0.001, 0.999])]
    gaps = np.diff(values.clip(*ends), append=ends[1])
    return np.asarray(shares + gaps / (gaps.sum() or 1))


def _roundest(cut: float, below: float, room: float) -> float:
    """Return the roundest number within `room` of a cut that stays above the value `below` it."""
    for digits in range(-math.floor(math.log10(max(abs(cut), room) or 1)) - 1, 16):
        rounded = round(cut, digits)
        if below < rounded <= cut or (abs(rounded - cut) <= room and rounded > below - room):
            return rounded + 0.0
    return cut


def fine_cuts(values: Floats, exposure: Floats) -> tuple[float, ...]:
    """Cut a number at each of its values or, if it has many, at about 48 round ones."""
    known = ~np.isnan(values)
    codes, distinct = pd.factorize(values[known], sort=True)
    if len(distinct) < 2:
        return ()
    weights = sum_by(codes, exposure[known])
    if len(distinct) <= _EVERY_VALUE:
        return quantile_cuts(distinct, weights, _EVERY_VALUE)
    exact = np.array(quantile_cuts(distinct, spacing(distinct, weights), _FINE_BANDS))
    # Rounding must not carry a cut past any value on its way from a common one.
    fences = distinct[cuts_round_common(weights, _FINE_BANDS)]
    fences = np.array([settled(fence) for fence in fences.tolist()])
    exact = np.union1d(exact, fences)
    gaps = np.diff([distinct[0], *exact, distinct[-1]])
    rooms = np.minimum(gaps[:-1], np.where(gaps[1:] > 0, gaps[1:], np.inf)) / 3
    rooms[np.isin(exact, fences)] = 0
    below = distinct[np.searchsorted(distinct, exact).clip(1, len(distinct) - 1) - 1]
    return tuple(sorted(set(map(_roundest, exact.tolist(), below.tolist(), rooms.tolist()))))


def fine_classes(
    column: pd.Series, exposure: Floats, unknown: tuple[float, ...] | None, wishes: Wishes
) -> Classing:
    """Class a column: as a number if it has a tuple of `unknown` codes, else by its levels."""
    name = str(column.name)
    monotone = wishes.monotone.get(name)
    if unknown is None:
        levels = Coding().encode(column, MAX_LEVELS)[1]
        ordered = name in wishes.orders or (
            looks_like_a_scale(levels) and not read_order(levels).is_unclear
        )
        if monotone and len(levels) > MOST_CLASSES:
            raise InputError(
                f"Column {name!r} has {len(levels):,} levels, too many for a monotone table. "
                "Group them or, if it is a number, give it with --numeric."
            )
        if monotone and name not in wishes.orders:
            clear_order(name, levels)  # the rates would be bound to a guess
        groups = {level: (level,) for level in wishes.orders.get(name, ()) if level != MISSING}
        table = Table(name, {}, groups=groups, ordered=ordered, monotone=monotone)
        return classify(table, (), column)
    values = numbers(column)
    real = np.where(np.isin(values, unknown), np.nan, values)
    cuts = wishes.bands.get(name) or fine_cuts(real, exposure)
    # A number with one value has nothing to cut, but must still be read as a number.
    cuts = cuts or (float(np.nanmax(real, initial=0)) + 1,)
    return classify(Table(name, {}, bands=cuts, unknown=unknown, monotone=monotone), (), column)
