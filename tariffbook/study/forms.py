"""Choose the form of one table: smoothed, fused or shrunk by credibility, or none at all."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from tariffbook._core.arrays import Floats, Ints
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import cuts_round_common, quantile_cuts
from tariffbook.study.evidence import Testimony, best_penalty
from tariffbook.study.merging import best_runs
from tariffbook.study.shapes import Run, clear_runs
from tariffbook.study.variables import spacing
from tariffbook.terms.classes import Classing
from tariffbook.terms.model import penalty_matrix, table_basis
from tariffbook.terms.specification import Penalty

# Twice the log of the Bayes factor that a table needs. One parameter reaches it at p = 0.017.
ENOUGH_EVIDENCE = 3.0
# By how much a rougher form must beat the smoothed one.
_MARGIN = {"smoothed": 0.0, "credibility": 2.0, "fused": 15.0}
# The evidence on which codes that look like a scale may be priced without regard to their order.
_EVIDENCE_AGAINST_ORDER = 10.0
# What each further class of a fused table must gain in deviance.
_PRICE_OF_A_STEP = 10.0
_BAND_COUNTS = (48, 3, 6, 12, 24)
_FEWEST_CLAIMS = 8
# Coarser bands will do if they stay this close to the finest, or to within this share of an error.
_CLOSE, _SHARE_OF_ERROR = 0.012, 0.4
# A kept variable's relativities are given a prior spread of at least 10%.
_KEPT_CREDIBILITY = 100


@dataclass(frozen=True, eq=False)
class Form:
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
class Sums:
    """Each fine class's exposure, and its claims: real, fitted, and expected without the table."""

    exposure: Floats
    claims: Floats
    fitted: Floats
    expected: Floats


def _cut_at(kind: str, starts: Ints, fine: Classing, exposure: Floats) -> Form:
    in_row = np.searchsorted(starts, np.arange(fine.in_order), side="right")
    apart = len(starts) + 1 + np.arange(len(fine.classes) - fine.in_order)
    return Form(kind, np.append(in_row, apart), len(starts) + 1, exposure)


def weighed(form: Form, said: Mapping[str, Testimony], keep: bool, charge: float = 0) -> Form:
    """Give a form its best penalties, in the parts where the evidence less `charge` suffices."""
    penalties, evidence = {}, {}
    for part, testimony in said.items():
        forced = keep and part == "frequency"
        most = _most(form) if forced else np.inf
        penalty, found = best_penalty(testimony.through(form.basis), form.in_order, most)
        evidence[part] = found - (charge if part == "frequency" else 0)
        if forced or evidence[part] > ENOUGH_EVIDENCE:
            penalties[part] = penalty
    return replace(form, penalties=penalties, evidence=evidence)


def premium_estimate(form: Form, said: Mapping[str, Testimony]) -> tuple[Floats, Floats]:
    """Return the estimate of a form's parameters for the premium, and its covariance."""
    found = [said[part].through(form.basis).estimate(form.matrix(part)) for part in form.penalties]
    return np.sum([x for x, _ in found], axis=0), np.sum([c for _, c in found], axis=0)


def runs_in(form: Form, said: Mapping[str, Testimony]) -> list[Run]:
    """Return the clear rises and falls of an ordered form."""
    if not form.penalties:
        return []
    steps, covariance = premium_estimate(form, said)
    sums = np.tri(form.in_order, len(steps), -1)
    return clear_runs(sums @ steps, sums @ covariance @ sums.T)


def _smoothed(
    fine: Classing, said: Mapping[str, Testimony], sums: Sums, finest: Form, keep: bool
) -> Form:
    """Return the fewest bands that follow the smoothed curve as closely as it is known."""
    if not finest.penalties:
        return finest
    parameters, covariance = premium_estimate(finest, said)
    curve, shares = finest.basis @ parameters, (sums.fitted + 1e-9) / sums.fitted.sum()
    variance = shares @ np.einsum("ij,jk,ik->i", finest.basis, covariance, finest.basis)
    for count in _BAND_COUNTS[1:]:
        form = _banded(fine, sums, count)
        means = np.bincount(form.class_of, shares * curve) / np.bincount(form.class_of, shares)
        lost = shares @ (curve - means[form.class_of]) ** 2
        if lost <= max(_CLOSE**2, _SHARE_OF_ERROR**2 * variance):
            form = weighed(form, said, keep)
            if form.penalties.keys() >= finest.penalties.keys():
                return form
    return finest


def _most(form: Form) -> float:
    return _KEPT_CREDIBILITY * max(form.in_order - 1, 1)


def _banded(fine: Classing, sums: Sums, count: int) -> Form:
    """Cut into about `count` bands, none of them nearly empty."""
    cuts, claims = np.array(fine.table.bands), sums.fitted[: fine.in_order]
    lows = np.append(cuts[0] - (np.diff(cuts[:2]).sum() or 1), cuts)
    before = np.append(0, np.cumsum(claims)).round(6)
    fewest, starts = max(_FEWEST_CLAIMS, before[-1] / 1_000), [0]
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
) -> tuple[Form, float]:
    """Cut where the frequency jumps. Return the form, and the charge for choosing its cuts."""
    actual, others = (np.append(0, np.cumsum(x[: fine.in_order])) for x in (claims, expected))
    actual, others = (np.maximum(x - x[:, None], 0) for x in (actual, others))
    cost = -2 * xlogy(actual, np.maximum(actual, 1e-9) / (others + 1e-9)) / dispersion
    runs = best_runs(cost.round(6), _PRICE_OF_A_STEP)
    starts = np.array([run.start for run in runs[1:]], dtype=int)
    charge = 2 * math.log(math.comb(fine.in_order - 1, len(starts)))
    return _cut_at("fused", starts, fine, exposure), charge


def choose_form(
    fine: Classing, said: Mapping[str, Testimony], sums: Sums, *, keep: bool, own_bands: bool
) -> Form:
    """Return the form with the most evidence. It has no penalties if the table is not needed."""
    every = np.arange(len(fine.classes))
    forms = []
    if fine.table.bands and not own_bands:
        finest = weighed(_banded(fine, sums, _BAND_COUNTS[0]), said, keep)
        forms.append(_smoothed(fine, said, sums, finest, keep))
        dispersion = said["frequency"].dispersion
        fused, charge = _fused(fine, sums.claims, sums.expected, sums.exposure, dispersion)
        if fused.in_order > 1:
            forms.append(weighed(fused, said, keep, charge))
    elif fine.in_order:
        form = weighed(Form("smoothed", every, fine.in_order, sums.exposure), said, keep)
        # Codes whose risk goes up, down and up again only look like a scale.
        if own_bands or fine.table.monotone or len(runs_in(form, said)) < 3:
            forms.append(form)
    if not forms or not (fine.table.bands or fine.table.monotone):
        unordered = weighed(Form("credibility", every, 0, sums.exposure), said, keep)
        if not forms or unordered.worth >= _EVIDENCE_AGAINST_ORDER:
            forms.append(unordered)
    return max(forms, key=lambda form: form.worth - _MARGIN[form.kind] * (form is not forms[0]))
