"""Minimise a deviance plus its penalties, by Newton's method with an active set.

The objective in the parameters x is

    f(x) = sum over the parts of w D(Bx) / 2  +  x'Px / 2  +  sum of lasso |x|  +  k |Ax - b|^2 / 2,

where a part has the deviance D, the basis B and the weight w, and P is the ridge. The last term
pins Ax to b. Some parameters must keep a sign. Each step

1. replaces the smooth terms of f by a quadratic, with Fisher's information for curvature;
2. minimises that quadratic plus the lasso exactly, within the signs;
3. halves the move until f does not rise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.tariff.newton import line_search
from tariffbook.terms.likelihood import Likelihood

_MOST_STEPS = 200
_TOLERANCE = 1e-8
# Summing the information is dear, so it is redone only after a step over this share of the last.
_SLOW = 0.4
_LONGEST_STEP = 2.0  # in the log of any multiplier
_SHORTEST_SHARE = 1e-8
# The next three are multiples of the number of claims, which sets the scale of f.
# A pin is a spring so stiff that all the claims together stretch it by a part in ten million.
_STIFFNESS = 1e7
# Damping lets aliased classes be solved for. It shortens steps, and moves no minimum.
_DAMPING = 1e-9
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class PartLikelihood:
    """A likelihood, whose effects are `basis` times the parameters, and which counts `weight`."""

    likelihood: Likelihood
    basis: Floats
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class _Evaluation:
    """The `value` of f at a point, and for each part its half deviance and its cells' residuals."""

    point: Floats
    value: float
    losses: Sequence[float]
    residuals: Sequence[Floats]
    variances: Sequence[Floats]


@dataclass(frozen=True, eq=False)
class Problem:
    """The objective f, in which P is `ridge`, A is `pins` and b is `pinned`.

    A parameter with a nonzero entry in `signs` is zero or has that sign.
    """

    parts: Sequence[PartLikelihood]
    ridge: Floats
    lasso: Floats
    signs: Floats
    pins: Floats
    pinned: Floats

    @cached_property
    def claims(self) -> float:
        """The number of claims, in the part that has most."""
        each = (part.likelihood for part in self.parts)
        return max(float((p.total if p.part == "frequency" else p.weight).sum()) for p in each)

    def evaluate(self, point: Floats) -> _Evaluation:
        """Work out f."""
        fitted = [part.likelihood.at(part.basis @ point) for part in self.parts]
        losses, residuals, variances = zip(*fitted, strict=True)
        loss = sum(part.weight * half for part, half in zip(self.parts, losses, strict=True))
        stretch = self.pins @ point - self.pinned
        penalty = (point @ self.ridge @ point + _STIFFNESS * self.claims * stretch @ stretch) / 2
        value = float(loss + penalty + self.lasso @ np.abs(point))
        return _Evaluation(point, value, losses, residuals, variances)

    def information(self, at: _Evaluation) -> list[Floats]:
        """Sum each part's information on the parameters."""
        return [
            part.basis.T @ part.likelihood.information(variance) @ part.basis
            for part, variance in zip(self.parts, at.variances, strict=True)
        ]

    def quadratic(self, at: _Evaluation, information: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Return the damped curvature and the downhill slope of f without its lasso."""
        springs = _STIFFNESS * self.claims * self.pins.T
        slope = -self.ridge @ at.point - springs @ (self.pins @ at.point - self.pinned)
        curvature = self.ridge + springs @ self.pins
        for part, residual, matrix in zip(self.parts, at.residuals, information, strict=True):
            slope += part.weight * part.basis.T @ part.likelihood.level_sums(residual)
            curvature += part.weight * matrix
        return curvature + _DAMPING * self.claims * np.eye(len(slope)), slope


@dataclass(frozen=True, eq=False)
class Solution:
    """The parameters, and for each part its half deviance and its information on them."""

    parameters: Floats
    losses: list[float]
    information: list[Floats]
    converged: bool


def minimise_quadratic(
    curvature: Floats, slope: Floats, start: Floats, lasso: Floats, signs: Floats
) -> Floats:
    """Minimise a quadratic with this downhill `slope` at `start`, plus the lasso, within signs.

    A parameter that reaches zero is held there until the slope pulls harder than its lasso.
    """
    kinked = (lasso > 0) | (signs != 0)
    point, side = start.copy(), np.sign(start)
    free = ~kinked | (point != 0)
    for _ in range(20 * len(start) + 20):
        pull = slope - curvature @ (point - start) - lasso * side
        step = np.zeros(len(point))
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], pull[free])
        crossing = np.flatnonzero(kinked & free & ((point + step) * side < 0))
        if len(crossing):
            reach = -point[crossing] / step[crossing]
            point += reach.min() * step
            stopped = crossing[reach <= reach.min()]
            point[stopped], free[stopped] = 0, False
            continue
        point += step
        pull = slope - curvature @ (point - start)
        freed = ~free & (signs * pull >= 0) & (np.abs(pull) - lasso > 1e-12 * curvature.diagonal())
        if not freed.any():
            break
        free |= freed
        side[freed] = np.sign(pull[freed])
    return point


def minimise(
    problem: Problem,
    start: Floats,
    *,
    information: Sequence[Floats] | None = None,
    negligible: float = 0.0,
) -> Solution:
    """Solve the problem. `information`, if known near `start`, saves summing it.

    A rough solution stops once a step gains less than `negligible`.
    """
    at = problem.evaluate(np.where(problem.signs * start < 0, 0.0, start))
    known, stale, before = list(information or ()), not information, 1.0
    converged = False
    for _ in range(_MOST_STEPS):
        if stale:
            known = problem.information(at)
        curvature, slope = problem.quadratic(at, known)
        step = (
            minimise_quadratic(curvature, slope, at.point, problem.lasso, problem.signs) - at.point
        )
        size = max(float(np.abs(part.basis @ step).max()) for part in problem.parts)
        ceiling = at.value + _ROUNDING * (abs(at.value) + problem.claims)
        longest = _LONGEST_STEP / max(size, _LONGEST_STEP)
        share, trial = line_search(
            problem.evaluate, at.point, step, ceiling, longest=longest, shortest=_SHORTEST_SHARE
        )
        at, gain = trial, at.value - trial.value
        stale, before = share < 1 or size > _SLOW * before, size
        if converged := size < _TOLERANCE or (share == 1 and 0 <= gain < negligible):
            break
    return Solution(at.point, list(at.losses), known, converged)
