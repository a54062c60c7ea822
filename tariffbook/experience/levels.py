"""Turn a column's values into the levels of a factor: their labels, order, bands and merges."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError
from tariffbook.experience.columns import distinct_values, numbers
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.values import DRIFT, labels_of, plain, settled, widened
from tariffbook.experience.values import MISSING as MISSING
from tariffbook.experience.values import label as label

MAX_LEVELS = 15_000
_FEW_CUTS = 32
# A value with this share of the weight is a standard one, which others must not be pooled with.
_COMMON_SHARE = 0.2
_NUMBER = re.compile(r"[-+]?\d{1,18}(\.\d+)?")


def natural_key(level: str) -> tuple[object, ...]:
    """Return what `natural_order` sorts a level by."""
    if _NUMBER.fullmatch(level):
        return (False, ["", float(level)], 0, [""], level)
    bare = level.lstrip("<>=≤≥ ")
    parts = re.split(r"(\d{1,18}(?:\.\d+)?)", bare.casefold())
    side = {"<": -1, "≤": -1, ">": 1, "≥": 1}.get(level[:1], 0)
    words = [float(part) if place % 2 else part for place, part in enumerate(parts)]
    return (level == MISSING, words[:2], side, words[2:], level)


def natural_order(levels: Iterable[str]) -> tuple[str, ...]:
    """Sort levels as a person would: 2 before 10, "<25" before "25-29", the missing last."""
    return tuple(sorted(levels, key=natural_key))


def has_order(column: pd.Series) -> bool:
    """Tell whether a column brings its own order, as an ordered Categorical does."""
    return isinstance(column.dtype, pd.CategoricalDtype) and bool(column.dtype.ordered)


def refuse_many_levels(column: object, count: int, most: int | None) -> None:
    """Refuse a factor with more than `most` levels."""
    if most is not None and count > most:
        raise InputError(
            f"Column {str(column)!r} has more than {most:,} different values, the limit for the "
            "levels of a factor. If it identifies the policy, leave it out; if it is a number, "
            "cut it into bands; otherwise group its values."
        )


@dataclass(frozen=True)
class Coding:
    """How a raw column becomes levels: cut into bands, if it has `cuts`, and then merged.

    A band holds its lower cut and not its upper one. `merges` maps a level or band to the
    label of its class; one that is not named keeps its own label. `span` is the lowest and the
    highest value that a banded column had when it was fitted, where that is known.
    With `has_order`, the order of the levels is settled, and is not to be read from their labels.
    """

    cuts: tuple[float, ...] = ()
    merges: Mapping[str, str] = field(default_factory=dict)
    span: tuple[float, float] | None = field(default=None, compare=False)
    has_order: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not np.isfinite(self.cuts).all() or (np.diff(self.cuts) <= 0).any():
            raise InputError(f"The cuts between bands must be finite and rising, not {self.cuts}.")

    @property
    def bands(self) -> tuple[str, ...]:
        """The labels of the bands, lowest first."""
        if not self.cuts:
            return ()
        cuts = [plain(float(cut)) for cut in self.cuts]
        inner = [f"{low} to <{high}" for low, high in pairwise(cuts)]
        return (f"<{cuts[0]}", *inner, f"{cuts[-1]}+")

    def band_of(self, values: Floats) -> Ints:
        """Return each number's band, or -1 for a blank. What prints as a cut is at that cut."""
        cuts = np.array([settled(float(cut)) for cut in self.cuts])
        if len(cuts) <= _FEW_CUTS and np.array_equal(values, np.floor(values)):
            # Whole numbers have no noise, and a few comparisons beat a search.
            passed = np.zeros(len(values), np.int8)
            for cut in cuts:
                passed += (values >= cut).view(np.int8)
            return passed.astype(np.intp)
        reach = DRIFT * np.abs(cuts)
        bands = np.searchsorted(cuts - reach, values, side="right")
        near = np.flatnonzero(values <= np.append(-np.inf, cuts + reach)[bands])
        codes, distinct = pd.factorize(values[near])
        exact = [settled(value) for value in distinct.tolist()]
        bands[near] = np.searchsorted(cuts, exact, side="right")[codes]
        bands[np.isnan(values)] = -1
        return bands

    def spanning(self, column: pd.Series) -> "Coding":
        """Return this coding with the `span` of a column, if it bands the column."""
        if not self.cuts:
            return self
        values = numbers(column)
        low, high = (float(end.reduce(values, initial=np.nan)) for end in (np.fmin, np.fmax))
        return replace(self, span=(settled(low), settled(high)) if low <= high else None)

    def far_outside(self, values: Floats) -> Flags:
        """Mark the numbers that lie beyond the `span` by more than a quarter of its width.

        Where no negative number was fitted, so does any below half of the lowest.
        """
        low, high = self.span or (-np.inf, np.inf)
        margin = (high - low) / 4 + DRIFT * max(abs(low), abs(high))
        floor = max(low - margin, low / 2) if low >= 0 else low - margin
        return (values < floor) | (values > high + margin)

    def encode(self, column: pd.Series, most: int | None = None) -> tuple[Ints, tuple[str, ...]]:
        """Return each row's position among the levels, and the levels in order.

        The levels can include some that no row has, such as an empty band. More than
        `most` of them are refused.
        """
        codes: Ints
        is_sorted = bool(self.cuts)
        if self.cuts:
            codes = self.band_of(numbers(column))
            labels = list(self.bands)
        elif isinstance(column.dtype, pd.CategoricalDtype) and (
            len(column.dtype.categories) <= MAX_LEVELS
        ):
            codes = column.array.codes
            labels = labels_of(column.dtype.categories)
            is_sorted = has_order(column)
        else:
            codes, distinct = distinct_values(column)
            refuse_many_levels(column.name, len(distinct), most)
            labels = labels_of(distinct)
        has_missing = len(codes) > 0 and codes.min() < 0
        if has_missing:
            labels.append(MISSING)  # a code of -1 reads the last label
        in_order = sorted(labels, key=MISSING.__eq__) if is_sorted else natural_order(set(labels))
        levels = tuple(dict.fromkeys(self.merges.get(level, level) for level in in_order))
        if not has_missing and list(levels) == labels and not self.merges:
            return codes, levels
        position = {level: place for place, level in enumerate(levels)}
        moves = [position[self.merges.get(level, level)] for level in labels]
        return np.array(moves, dtype=np.min_scalar_type(-len(levels) - 1)).take(codes), levels

    def then_merge(self, merges: Mapping[str, str]) -> "Coding":
        """Return the coding that applies this one, and then `merges`."""
        earlier = {raw: merges.get(level, level) for raw, level in self.merges.items()}
        return replace(self, merges={**merges, **earlier})


def cuts_round_common(weights: Floats, bands: int) -> Ints:
    """Given the weights of rising values, return the places to cut on both sides of a common one.

    A value is common if it holds a fifth of the weight, and would fill one of `bands` alone.
    """
    shares = np.round(weights / (weights.sum() or 1), 10)
    common = np.flatnonzero(shares >= max(_COMMON_SHARE, 1 / bands))
    places = np.union1d(common, common + 1)
    return places[(places > 0) & (places < len(weights))]


def quantile_cuts(
    values: ArrayLike, weights: ArrayLike, bands: int, *, at_most: bool = False
) -> tuple[float, ...]:
    """Return cuts that give `bands` bands of about equal weight, or fewer. Blanks are ignored.

    A common value has a band to itself. That can make more bands, which `at_most` rules out.
    """
    values, weights = np.asarray(values), np.asarray(weights, dtype=float)
    values = widened(values) if values.dtype.kind == "f" else values.astype(float)
    known = ~np.isnan(values)
    place, distinct = pd.factorize(values[known], sort=True)
    # Twins such as 0.3 and 0.1 + 0.2 are one value, and no cut may part them.
    close = np.flatnonzero(np.diff(distinct) <= DRIFT * np.abs(distinct[1:]))
    twins = np.union1d(close, close + 1)
    distinct[twins] = [settled(value) for value in distinct[twins].tolist()]
    distinct, moves = np.unique(distinct, return_inverse=True)
    place = moves[place]
    if len(distinct) <= bands:
        return tuple(map(settled, distinct[1:].tolist()))
    held = sum_by(place, weights[known])
    running = np.cumsum(held)
    # Rounded, so that the order of the rows cannot move a cut that falls on a boundary.
    shares = np.round(running / running[-1], 10)
    last_below = np.searchsorted(shares, np.round(np.arange(1, bands) / bands, 10))
    first_above = np.minimum(last_below + 1, len(distinct) - 1)
    places = np.union1d(first_above, cuts_round_common(held, bands))
    if at_most and len(places) >= bands:
        places = np.unique(first_above)
    return tuple(map(settled, distinct[places].tolist()))
