"""Search for surcharges: segments on two or three columns that the tables misprice."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chdtri, xlogy

from tariffbook._core.arrays import Flags, Floats
from tariffbook.experience.grouping import quotient, sum_by
from tariffbook.study.propose.layouts import TableLayout
from tariffbook.study.propose.working_model import Segment, WorkingModel
from tariffbook.study.thresholds import (
    BAR_TO_STAY,
    FALSE_DISCOVERIES,
    FEWEST_IN_A_SEGMENT,
    LOOSEST_LEVEL,
    NEGLIGIBLE,
    SURCHARGE_CREDIBILITY,
)
from tariffbook.terms.classes import Classing
from tariffbook.terms.model import allowed_sign
from tariffbook.terms.specification import Penalty

_SHORTLIST, _ROUNDS = 36, 8


@dataclass(frozen=True, eq=False)
class _Conditions:
    """The conditions that one column offers, each a row of marks over its fine classes."""

    marks: Floats
    # Whether the opposite of each condition is among them.
    reversible: bool


def _conditions(fine: Classing, layout: TableLayout) -> _Conditions:
    size = len(fine.classes)
    if not layout.in_order:
        return _Conditions(np.eye(size), size == 2)
    below = np.tri(fine.in_order - 1, size)
    above = (np.arange(size) < fine.in_order) - below
    return _Conditions(np.vstack([below, above]), True)


def gain(part: str, residual: Floats, variance: Floats) -> Floats:
    """Return the fall in deviance from one more multiplier, given its score and information.

    It is the lesser of the score test and the likelihood ratio, as each overstates on one side.
    """
    ratio = np.maximum(1 + quotient(residual, variance), 1e-9)
    if part == "frequency":
        exact = 2 * (xlogy(ratio, ratio) - ratio + 1)
    else:
        exact = 2 * (ratio - 1 - np.log(ratio))
    return np.asarray(variance * np.minimum(exact, (ratio - 1) ** 2))


def _contrast(
    part: str, residuals: Sequence[Floats], variances: Sequence[Floats], reversible: Sequence[bool]
) -> Floats:
    """Test the first of some groups against the second or, of four, for an interaction.

    `reversible` tells which of the other groups are on offer as segments too.
    """
    enough = np.minimum.reduce(variances) >= FEWEST_IN_A_SEGMENT[part]
    inverses = [np.where(enough, 1 / np.maximum(v, 1e-9), 1.0) for v in variances]
    signs = (1, -1, -1, 1)
    difference = sum(s * r * i for s, r, i in zip(signs, residuals, inverses, strict=False))
    variance = 1 / np.sum(inverses, axis=0)
    # Of the groups that give one test, the smallest makes the plainest surcharge.
    for rival, is_offered in zip(variances[1:], reversible, strict=False):
        enough &= (variances[0] <= rival) | (not is_offered)
    return np.where(enough, gain(part, variance * difference, variance), np.nan)


def _places(marks: Floats | Flags) -> tuple[int, ...]:
    return tuple(np.flatnonzero(marks).tolist())


def _segment(classes: Mapping[str, tuple[int, ...]]) -> Segment:
    return Segment(tuple(sorted(classes.items())))


def _pairs(
    model: WorkingModel, offers: Mapping[str, _Conditions]
) -> Iterator[tuple[float, Segment, int]]:
    """Yield the best segment of each pair of columns, its gain, and how many were tried."""
    seen = model.seen
    paid = np.flatnonzero(seen.total)
    # The residual is the claims less the variance, and few cells have claims.
    actual = (model.at.residuals[0] + model.at.residuals[1])[paid]
    codes = {column: seen.codes[column].take(paid).astype(np.intp) for column in offers}
    for one, other in combinations(offers, 2):
        variance = model.at.information[model.spans[one], model.spans[other]]
        pair = codes[one] * variance.shape[1] + codes[other]
        residual = sum_by(pair, actual, variance.size).reshape(variance.shape) - variance
        left, right = offers[one].marks, offers[other].marks
        quarters = []
        for table in (residual, variance):
            both = left @ table @ right.T
            first, second = (left @ table.sum(axis=1))[:, None], right @ table.sum(axis=0)
            quarters.append(
                [both, first - both, second - both, table.sum() - first - second + both]
            )
        turns = offers[other].reversible, offers[one].reversible
        gains = _contrast(seen.part, quarters[0], quarters[1], [*turns, all(turns)])
        if tried := int(np.isfinite(gains).sum()):
            row, column = np.unravel_index(np.nanargmax(gains.round(6)), gains.shape)
            segment = _segment({one: _places(left[row]), other: _places(right[column])})
            yield float(gains[row, column]), segment, tried


def _narrowed(
    model: WorkingModel, offers: Mapping[str, _Conditions], parent: Segment
) -> Iterator[tuple[float, Segment, int]]:
    """Yield the best way to narrow a segment by each column, as `_pairs` does."""
    seen, classes = model.seen, dict(parent.classes)
    inside = np.flatnonzero(parent.cells(seen.codes, model.sizes))
    values = [each.take(inside) for each in model.at.residuals]
    for column, offer in offers.items():
        if column not in classes and len(classes) > 2:
            continue
        codes = seen.codes[column].take(inside).astype(np.intp)
        sums = [sum_by(codes, each, model.sizes[column]) for each in values]
        halves = [[offer.marks @ each, each.sum() - offer.marks @ each] for each in sums]
        gains = _contrast(seen.part, halves[0], halves[1], [offer.reversible])
        if tried := int(np.isfinite(gains).sum()):
            best = np.nanargmax(gains.round(6))
            places = _places(offer.marks[best])
            narrow = tuple(place for place in classes.get(column, places) if place in places)
            yield float(gains[best]), _segment(classes | {column: narrow}), tried


def _parents(segments: Sequence[Segment]) -> list[Segment]:
    pairs = (Segment(pair) for s in segments for pair in combinations(s.classes, 2))
    return list(dict.fromkeys([*segments, *pairs]))


def _signs_allowed(segment: Segment, fine: Mapping[str, Classing]) -> set[float | None]:
    marked = ((fine[c], np.isin(fine[c].class_of, places)) for c, places in segment.classes)
    return {allowed_sign(*each) for each in marked} - {0.0}


def _forward(
    model: WorkingModel,
    layouts: Mapping[str, TableLayout],
    present: Sequence[Segment],
    shortlist: Sequence[Segment],
    signs: Floats,
    bars: Sequence[float],
) -> dict[Segment, float]:
    """Take segments one by one, each tested given all before it, while they clear the next bar."""
    profile = model.profile(
        np.array([model.spans[s].stop - 1 for s in shortlist]), layouts, present
    )
    score, information = profile.score, profile.information
    taken: dict[Segment, float] = {}
    for bar in bars:
        variance = information.diagonal().clip(0)
        margin = NEGLIGIBLE * (1 if present or taken else 2) * variance
        beyond = np.sign(score) * np.maximum(np.abs(score) - margin, 0)
        gains = gain(model.seen.part, beyond, variance) / profile.dispersion
        gains[signs * score < 0] = 0
        gains[[shortlist.index(segment) for segment in taken]] = 0
        best = int(gains.round(6).argmax())
        if gains[best] < bar:
            break
        taken[shortlist[best]] = bar
        slopes = information[best] / (variance[best] + SURCHARGE_CREDIBILITY)
        score = score - slopes * score[best]
        information = information - np.outer(slopes, information[best])
    return taken


def still_earning(
    model: WorkingModel, layouts: Mapping[str, TableLayout], segments: Sequence[Segment]
) -> dict[Segment, float]:
    """Drop, weakest first, the surcharges that no longer earn a place. Give the others' gains."""
    kept = list(segments)
    profile = model.profile(
        np.array([model.spans[s].stop - 1 for s in kept], dtype=int), layouts, ()
    )
    while kept:
        picker = np.eye(len(segments))[:, [segments.index(segment) for segment in kept]]
        effect, covariance = profile.through(picker).estimate(
            SURCHARGE_CREDIBILITY * np.eye(len(kept))
        )
        gains = effect**2 / covariance.diagonal()
        if gains.min() >= BAR_TO_STAY:
            return dict(zip(kept, gains.tolist(), strict=True))
        del kept[int(gains.round(6).argmin())]
    return {}


def loosened(layouts: Mapping[str, TableLayout], parts: Sequence[str]) -> dict[str, TableLayout]:
    """Give every column a table with next to no penalty, for a surcharge to be tested against.

    Otherwise a surcharge could earn its place by undoing the shrinkage of a table.
    """
    light = dict.fromkeys(parts, Penalty(credibility=1.0))
    return {
        column: TableLayout(layout.kind, np.arange(len(layout.class_of)), 0, layout.exposure, light)
        for column, layout in layouts.items()
    }


def search(
    model: WorkingModel,
    fine: Mapping[str, Classing],
    layouts: Mapping[str, TableLayout],
    most: int,
    parts: int,
) -> WorkingModel:
    """Return the model with up to `most` surcharges.

    The k-th must be significant at k times `FALSE_DISCOVERIES` over the number of segments tried:
    Benjamini and Hochberg's rule, which for the first surcharge is Bonferroni's.
    """
    offers = {column: _conditions(fine[column], layouts[column]) for column in layouts}
    present: list[Segment] = []
    layouts = loosened(layouts, [model.seen.part])
    seen, model = model.seen, model.without_outliers()
    model.refit(layouts, present)
    for _ in range(_ROUNDS):
        found = list(_pairs(model, offers))
        # A segment on three columns may show only faintly on two of them.
        leads = [segment for _, segment, _ in sorted(found, key=lambda each: -each[0])[:3]]
        for parent in _parents([*present, *leads]):
            found += _narrowed(model, offers, parent)
        if not found or len(present) >= most:
            break
        level = FALSE_DISCOVERIES / parts / sum(tried for _, _, tried in found)
        levels = np.minimum(level * np.arange(len(present) + 1, most + 1), LOOSEST_LEVEL)
        bars = chdtri(1, levels).tolist()
        ranked = sorted(found, key=lambda each: -round(each[0], 6))
        promising = (s for g, s, _ in ranked if g > bars[0] * model.dispersion / 2)
        allowed = {s: _signs_allowed(s, fine) for s in promising if s not in present}
        shortlist = [s for s, ok in allowed.items() if None not in ok and len(ok) < 2][:_SHORTLIST]
        if not shortlist:
            break
        signs = np.array([next(iter(allowed[s]), 0.0) for s in shortlist])
        trial = WorkingModel(model.seen, model.sizes, [*present, *shortlist], model)
        if not (taken := _forward(trial, layouts, present, shortlist, signs, bars)):
            break
        present = list(still_earning(trial, layouts, [*present, *taken]))
        model = trial.narrowed(present)
        model.refit(layouts, present)
    return WorkingModel(seen, model.sizes, present, model)
