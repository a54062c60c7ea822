"""Choose the layout of one table: smoothed, fused or shrunk by credibility, or none at all.

An ordered table is held to one direction between its clear turns.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from tariffbook._core.arrays import Floats, Ints
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import cuts_round_common, quantile_cuts
from tariffbook.study.propose.evidence import ProfileLikelihood, best_penalty
from tariffbook.study.thresholds import (
    CLEAR_TURN,
    CLOSE_TO_CURVE,
    ENOUGH_EVIDENCE,
    EVIDENCE_AGAINST_ORDER,
    FEWEST_IN_A_BAND,
    KEPT_CREDIBILITY,
    MARGIN,
    PRICE_OF_A_STEP,
    SHARE_OF_ERROR,
)
from tariffbook.terms.classes import Classing
from tariffbook.terms.model import penalty_matrix, table_basis
from tariffbook.terms.specification import Penalty

_BAND_COUNTS = (48, 3, 6, 12, 24)


@dataclass(frozen=True)
class Stretch:
    """The steps from class `first` to class `last`, which go in the direction `sign`."""

    first: int
    last: int
    sign: int


@dataclass(frozen=True, eq=False)
class TableLayout:
    """A table: the class of each fine class, and the penalty of each part that it moves."""

    kind: str
    class_of: Ints
    in_order: int
    exposure: Floats
    penalties: Mapping[str, Penalty] = field(default_factory=dict)
    evidence: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def basis(self) -> Floats:
        """The matrix that turns its parameters into the fine classes' log relativities."""
        return table_basis(self.in_order, sum_by(self.class_of, self.exposure))[self.class_of]

    def matrix(self, part: str) -> Floats:
        """Return the matrix of one part's penalty."""
        return penalty_matrix(self.penalties[part], self.in_order, int(self.class_of.max()) + 1)

    @property
    def worth(self) -> float:
        """The evidence for it, in the parts that it moves."""
        return sum(self.evidence[part] for part in self.penalties)


@dataclass(frozen=True, eq=False)
class ClassSums:
    """Each fine class's exposure, and its claims: real, fitted, and expected without the table."""

    exposure: Floats
    claims: Floats
    fitted: Floats
    expected: Floats


def _cut_at(kind: str, starts: Ints, fine: Classing, exposure: Floats) -> TableLayout:
    in_row = np.searchsorted(starts, np.arange(fine.in_order), side="right")
    apart = len(starts) + 1 + np.arange(len(fine.classes) - fine.in_order)
    return TableLayout(kind, np.append(in_row, apart), len(starts) + 1, exposure)


def weighed(
    layout: TableLayout, profiles: Mapping[str, ProfileLikelihood], keep: bool, charge: float = 0
) -> TableLayout:
    """Give a layout its best penalties, in the parts where the evidence less `charge` suffices."""
    penalties, evidence = {}, {}
    for part, profile in profiles.items():
        forced = keep and part == "frequency"
        most = _most(layout) if forced else np.inf
        penalty, found = best_penalty(profile.through(layout.basis), layout.in_order, most)
        evidence[part] = found - (charge if part == "frequency" else 0)
        if forced or evidence[part] > ENOUGH_EVIDENCE:
            penalties[part] = penalty
    return replace(layout, penalties=penalties, evidence=evidence)


def premium_estimate(
    layout: TableLayout, profiles: Mapping[str, ProfileLikelihood]
) -> tuple[Floats, Floats]:
    """Return the estimate of a layout's parameters for the premium, and its covariance."""
    found = [
        profiles[part].through(layout.basis).estimate(layout.matrix(part))
        for part in layout.penalties
    ]
    return np.sum([x for x, _ in found], axis=0), np.sum([c for _, c in found], axis=0)


def runs_in(layout: TableLayout, profiles: Mapping[str, ProfileLikelihood]) -> list[Stretch]:
    """Return the clear rises and falls of an ordered layout."""
    if not layout.penalties:
        return []
    steps, covariance = premium_estimate(layout, profiles)
    sums = np.tri(layout.in_order, len(steps), -1)
    return clear_runs(sums @ steps, sums @ covariance @ sums.T)


def _smoothed(
    fine: Classing,
    profiles: Mapping[str, ProfileLikelihood],
    sums: ClassSums,
    finest: TableLayout,
    keep: bool,
) -> TableLayout:
    """Return the fewest bands that follow the smoothed curve as closely as it is known."""
    if not finest.penalties:
        return finest
    parameters, covariance = premium_estimate(finest, profiles)
    curve, shares = finest.basis @ parameters, (sums.fitted + 1e-9) / sums.fitted.sum()
    variance = shares @ np.einsum("ij,jk,ik->i", finest.basis, covariance, finest.basis)
    for count in _BAND_COUNTS[1:]:
        layout = _banded(fine, sums, count)
        means = np.bincount(layout.class_of, shares * curve) / np.bincount(layout.class_of, shares)
        lost = shares @ (curve - means[layout.class_of]) ** 2
        if lost <= max(CLOSE_TO_CURVE**2, SHARE_OF_ERROR**2 * variance):
            layout = weighed(layout, profiles, keep)
            if layout.penalties.keys() >= finest.penalties.keys():
                return layout
    return finest


def _most(layout: TableLayout) -> float:
    return KEPT_CREDIBILITY * max(layout.in_order - 1, 1)


def _banded(fine: Classing, sums: ClassSums, count: int) -> TableLayout:
    """Cut into about `count` bands, none of them nearly empty."""
    cuts, claims = np.array(fine.table.bands), sums.fitted[: fine.in_order]
    lows = np.append(cuts[0] - (np.diff(cuts[:2]).sum() or 1), cuts)
    before = np.append(0, np.cumsum(claims)).round(6)
    fewest, starts = max(FEWEST_IN_A_BAND, before[-1] / 1_000), [0]
    spaced = quantile_cuts(np.arange(len(lows)), spacing(lows, claims + 1e-12), count)
    fences = cuts_round_common(sums.exposure[: fine.in_order], count)
    for cut in map(int, np.union1d(spaced, fences)):
        if min(before[cut] - before[starts[-1]], before[-1] - before[cut]) >= fewest:
            starts.append(cut)
    # A table needs one cut, even if the claims nearly all lie in one class.
    middle = np.abs(before[1:-1] - before[-1] / 2).argmin() + 1
    return _cut_at("smoothed", np.array(starts[1:] or [middle]), fine, sums.exposure)


def _fused(
    fine: Classing, claims: Floats, expected: Floats, exposure: Floats, dispersion: float
) -> tuple[TableLayout, float]:
    """Cut where the frequency jumps. Return the layout, and the charge for choosing its cuts."""
    actual, others = (np.append(0, np.cumsum(x[: fine.in_order])) for x in (claims, expected))
    actual, others = (np.maximum(x - x[:, None], 0) for x in (actual, others))
    cost = -2 * xlogy(actual, np.maximum(actual, 1e-9) / (others + 1e-9)) / dispersion
    runs = best_runs(cost.round(6), PRICE_OF_A_STEP)
    starts = np.array([run.start for run in runs[1:]], dtype=int)
    charge = 2 * math.log(math.comb(fine.in_order - 1, len(starts)))
    return _cut_at("fused", starts, fine, exposure), charge


def choose_layout(
    fine: Classing,
    profiles: Mapping[str, ProfileLikelihood],
    sums: ClassSums,
    *,
    keep: bool,
    own_bands: bool,
) -> TableLayout:
    """Return the layout with the most evidence. It has no penalties if the table is not needed."""
    every = np.arange(len(fine.classes))
    layouts = []
    if fine.table.bands and not own_bands:
        finest = weighed(_banded(fine, sums, _BAND_COUNTS[0]), profiles, keep)
        layouts.append(_smoothed(fine, profiles, sums, finest, keep))
        dispersion = profiles["frequency"].dispersion
        fused, charge = _fused(fine, sums.claims, sums.expected, sums.exposure, dispersion)
        if fused.in_order > 1:
            layouts.append(weighed(fused, profiles, keep, charge))
    elif fine.in_order:
        layout = weighed(
            TableLayout("smoothed", every, fine.in_order, sums.exposure), profiles, keep
        )
        # Codes whose risk goes up, down and up again only look like a scale.
        if own_bands or fine.table.monotone or len(runs_in(layout, profiles)) < 3:
            layouts.append(layout)
    if not layouts or not (fine.table.bands or fine.table.monotone):
        unordered = weighed(TableLayout("credibility", every, 0, sums.exposure), profiles, keep)
        if not layouts or unordered.worth >= EVIDENCE_AGAINST_ORDER:
            layouts.append(unordered)
    return max(
        layouts, key=lambda layout: layout.worth - MARGIN[layout.kind] * (layout is not layouts[0])
    )


def spacing(values: Floats, volumes: Floats) -> Floats:
    """Weigh rising values half by their volume and half by the gap that follows each.

    Bands of equal volume alone would lump the thin ends, such as the youngest drivers, where
    the risk often changes fastest.
    """
    shares = volumes / volumes.sum()
    ends = values[np.searchsorted(np.cumsum(shares).round(10), [0.001, 0.999])]
    gaps = np.diff(values.clip(*ends), append=ends[1])
    return np.asarray(shares + gaps / (gaps.sum() or 1))


def best_runs(cost: Floats, price: float) -> list[range]:
    """Cut a row of classes into the runs of least total `cost[first, last]`, at `price` a run."""
    least, starts = np.zeros(len(cost)), [0]
    for last in range(1, len(cost)):
        totals = least[:last] + cost[:last, last]
        starts.append(int(totals.argmin()))
        least[last] = totals.min() + price
    runs, last = [], len(cost) - 1
    while last:
        runs.append(range(starts[last], last))
        last = starts[last]
    return runs[::-1]


def clarity(logs: Floats, covariance: Floats, run: Stretch) -> float:
    """Return the clearest move in a run's direction between two of its classes, in errors."""
    inside = slice(run.first, run.last + 1)
    own, variances = logs[inside], covariance.diagonal()[inside]
    variance = variances + variances[:, None] - 2 * covariance[inside, inside]
    moves = run.sign * (own - own[:, None]) / np.sqrt(variance.clip(1e-18))
    return float(np.triu(moves, 1).max())


def runs_of(logs: Floats) -> list[Stretch]:
    """Cut a table at every change of direction. A level stretch goes with the run before it."""
    steps = np.diff(logs)
    runs: list[Stretch] = []
    for place in np.flatnonzero(np.abs(steps) > 1e-10).tolist():
        sign = 1 if steps[place] > 0 else -1
        if runs and runs[-1].sign == sign:
            runs[-1] = Stretch(runs[-1].first, place + 1, sign)
        else:
            runs.append(Stretch(place, place + 1, sign))
    return runs


def clear_runs(logs: Floats, covariance: Floats) -> list[Stretch]:
    """Fold the least clear run into its neighbours, until every run is clear or one is left."""
    runs = runs_of(logs)
    while len(runs) > 1:
        # A short run inside the table could have come in many places, and so needs more.
        places = [1, *((len(logs) - 1) / (run.last - run.first) for run in runs[1:-1]), 1]
        bars = CLEAR_TURN + np.log(places) / 2
        clarities = np.round([clarity(logs, covariance, run) for run in runs] / bars, 6)
        weakest = int(clarities.argmin())
        if clarities[weakest] >= 1:
            break
        around = slice(max(weakest - 1, 0), weakest + 2)
        runs[around] = [Stretch(runs[around][0].first, runs[around][-1].last, -runs[weakest].sign)]
    return runs
