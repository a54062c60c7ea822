"""Class each candidate finely, and rule out those that are too thin or that restate the place."""

import math
from collections.abc import Sequence
from dataclasses import replace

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
from tariffbook.study.options import Options, own_order
from tariffbook.study.prepare import Portfolio
from tariffbook.study.propose import zones
from tariffbook.study.propose.evidence import ProfileLikelihood, best_penalty
from tariffbook.study.propose.layouts import TableLayout, spacing
from tariffbook.study.screen import Screening
from tariffbook.study.screen.candidates import Candidate
from tariffbook.study.screen.geography import crossed, determines
from tariffbook.study.thresholds import FEW_POSTCODES, FEWEST_OUTSIDE, MOST_LEVELS
from tariffbook.terms.classes import MOST_CLASSES, Classing, classify
from tariffbook.terms.likelihood import Observations, observe
from tariffbook.terms.specification import Table

# A number with no more values than this can be cut at any of them.
_EVERY_VALUE = 120
_FINE_BANDS = 48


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


def _looks_like_a_scale(levels: Sequence[str]) -> bool:
    """Tell whether a few levels all begin with numbers, as "3" and "25-29" do."""
    starts = [level.lstrip("<>=≤≥ +-")[:1] for level in levels if level != MISSING]
    return len(starts) > 2 and len(levels) <= MOST_LEVELS and all(map(str.isdigit, starts))


def fine_classes(
    column: pd.Series, exposure: Floats, unknown: tuple[float, ...] | None, options: Options
) -> Classing:
    """Class a column: as a number if it has a tuple of `unknown` codes, else by its levels."""
    name = str(column.name)
    monotone = options.monotone.get(name)
    if unknown is None:
        levels = Coding().encode(column, MAX_LEVELS)[1]
        ordered = name in options.order or (
            _looks_like_a_scale(levels) and not read_order(levels).is_unclear
        )
        if monotone and len(levels) > MOST_CLASSES:
            raise InputError(
                f"Column {name!r} has {len(levels):,} levels, too many for a monotone table. "
                "Group them or, if it is a number, give it with --numeric."
            )
        if monotone and name not in options.order:
            clear_order(name, levels)  # the rates would be bound to a guess
        given = map(str, options.order.get(name, ()))
        groups = {level: (level,) for level in given if level != MISSING}
        table = Table(name, {}, groups=groups, ordered=ordered, monotone=monotone)
        return classify(table, (), column)
    values = numbers(column)
    real = np.where(np.isin(values, unknown), np.nan, values)
    cuts = tuple(options.bands.get(name, ())) or fine_cuts(real, exposure)
    # A number with one value has nothing to cut, but must still be read as a number.
    cuts = cuts or (float(np.nanmax(real, initial=0)) + 1,)
    return classify(Table(name, {}, bands=cuts, unknown=unknown, monotone=monotone), (), column)


def _with_own_orders(
    portfolio: Portfolio, columns: Sequence[Candidate], postcode: str | None
) -> Options:
    """Add the order of each candidate that brings one, and would be tried as a scale."""
    names = [c.name for c in columns if c.use == "factor" and c.name != postcode]
    own = {name: own_order(portfolio.frame[name]) for name in names}
    scales = {name: levels for name, levels in own.items() if _looks_like_a_scale(levels)}
    return replace(portfolio.options, order={**scales, **portfolio.options.order})


class Shortlist:
    """The `fine` classes of the columns worth trying, their cells, and why others are `unfit`."""

    def __init__(self, portfolio: Portfolio, screening: Screening) -> None:
        rows, self.geography = screening.learning, screening.geography
        columns = [column for column in screening.candidates if column.use != "left out"]
        self.whole = whole = portfolio.rows.frame
        self.options = options = _with_own_orders(portfolio, columns, self.geography.postcode)
        self.unfit: dict[str, str] = {}
        self.fine: dict[str, Classing] = {}
        # The factors with many levels, and each one's guides to which of them are alike.
        self.many: dict[str, list[Floats]] = {}
        codes = {}
        for column in (c for c in columns if c.name not in self.geography.coordinates):
            name, is_postcode = column.name, column.name == self.geography.postcode
            unknown = column.codes if column.use == "numeric" and not is_postcode else None
            fine = fine_classes(rows.frame[name], rows.exposure, unknown, options)
            most = FEW_POSTCODES if is_postcode else MOST_LEVELS
            is_scale = fine.table.bands or fine.table.monotone or name in options.order
            if not is_scale and len(fine.classes) > most:
                # Every level needs a zone, so those of the test rows are listed too.
                fine, self.many[name] = classify(Table(name, {}), (), whole[name]), []
            self.fine[name], codes[name] = fine, fine.class_codes(rows.frame[name])
        self.seen = observe(codes, rows.measures, rows.policy)

    def sums(self, name: str, values: Floats, seen: Observations | None = None) -> Floats:
        """Sum a number for each cell over a column's fine classes."""
        codes = (seen or self.seen["frequency"]).codes[name]
        return sum_by(codes, values, len(self.fine[name].classes))

    def drop(self, name: str, reason: str) -> None:
        """Rule a column out."""
        self.unfit[name] = reason
        del self.fine[name]
        self.many.pop(name, None)

    def drop_thin(self) -> None:
        """Drop the columns that have next to no claims outside one class."""
        seen = self.seen["frequency"]
        for name in [name for name in self.fine if name not in self.options.keep]:
            claims = np.maximum(
                self.sums(name, seen.total), self.sums(name, seen.weight) * seen.mean
            )
            if claims.sum() - claims.max() < FEWEST_OUTSIDE:
                self.drop(name, "No two of its levels have enough claims for a rate of their own.")

    def place_postcodes(self) -> None:
        """Make guides of the coordinates, the leading characters and what the postcode settles."""
        name, seen = self.geography.postcode, self.seen["frequency"]
        for coordinate in self.geography.coordinates:
            self.unfit[coordinate] = f"Places each {name!r} on the map. Geography enters once."
        if name not in self.many:
            return
        fine, guides = self.fine[name], self.many[name]
        if self.geography.coordinates:
            points = zones.centres(
                fine.class_codes(self.whole[name]),
                len(fine.classes),
                self.whole[list(self.geography.coordinates)],
                on_globe=self.geography.on_globe,
            )
            guides.append(zones.map_features(points, self.sums(name, seen.weight)))
        width = max(map(len, set(fine.classes) - {MISSING}))
        # A postcode read as a number has lost its leading zeros.
        padded = [level.zfill(width) if level.isdigit() else level for level in fine.classes]
        guides += [zones.grouping_features([level[:n] for level in padded]) for n in (1, 2, 3)]
        for other in [other for other in self.fine if other not in {name, *self.options.keep}]:
            shape = len(fine.classes), len(self.fine[other].classes)
            if shape[0] * shape[1] > 1e7:
                continue
            if determines(
                table := crossed(seen.codes[name], seen.codes[other], seen.weight, shape)
            ):
                places = np.where(table.any(axis=1), table.argmax(axis=1), -1)
                if self.fine[other].table.bands:
                    places = np.where(places < 0, -1, places * 10 // table.shape[1])
                guides.append(zones.grouping_features(places))
                self.drop(
                    other, f"Follows from {name!r}, and helps to zone it. Geography enters once."
                )

    def evidence_alone(self, name: str) -> float:
        """Return the evidence for a column if it were the only one."""
        seen, fine = self.seen["frequency"], self.fine[name]
        actual, expected = self.sums(name, seen.total), seen.mean * self.sums(name, seen.weight)
        information = np.diag(expected) - np.outer(expected, expected) / expected.sum()
        layout = TableLayout("", np.arange(len(actual)), fine.in_order, expected)
        profile = ProfileLikelihood("frequency", actual - expected, information, 1.0).through(
            layout.basis
        )
        return best_penalty(profile, fine.in_order)[1]
