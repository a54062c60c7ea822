"""Minimise a deviance plus its penalties, by Newton's method with an active set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.terms.likelihood import Likelihood

_MOST_STEPS = 200
_TOLERANCE = 1e-8
# Summing the information is dear, so it is redone only after a step over this share of the last.
_SLOW = 0.4


@dataclass(frozen=True, eq=False)
class Part:
    """A likelihood, whose effects are `basis` times the parameters, and which counts `weight`."""

    likelihood: Likelihood
    basis: Floats
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Half the deviance of each part, plus x'Px / 2 for `ridge` P, plus `lasso` times |x|.

    A parameter with a nonzero entry in `signs` is zero or has that sign. `pins` times the
    parameters is held to `pinned`.
    """

    parts: Sequence[Part]
    ridge: Floats
    lasso: Floats
    signs: Floats
    pins: Floats
    pinned: Floats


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
    parts, pins = problem.parts, problem.pins
    # A pin is a spring so stiff that all the claims together stretch it by a part in ten million.
    claims = max(
        float((p.total if p.part == "frequency" else p.weight).sum())
        for p in (part.likelihood for part in parts)
    )
    stiffness = 1e7 * claims

    def evaluated(point: Floats) -> tuple[float, list[tuple[float, Floats, Floats]]]:
        states = [part.likelihood.at(part.basis @ point) for part in parts]
        stretch = pins @ point - problem.pinned
        penalty = (point @ problem.ridge @ point + stiffness * stretch @ stretch) / 2
        loss = sum(part.weight * state[0] for part, state in zip(parts, states, strict=True))
        return float(loss + penalty + problem.lasso @ np.abs(point)), states

    point = np.where(problem.signs * start < 0, 0.0, start)
    value, states = evaluated(point)
    known, stale, before = list(information or ()), not information, 1.0
    converged = False
    for _ in range(_MOST_STEPS):
        if stale:
            summed = (p.likelihood.information(s[2]) for p, s in zip(parts, states, strict=True))
            known = [p.basis.T @ matrix @ p.basis for p, matrix in zip(parts, summed, strict=True)]
        slope = -problem.ridge @ point - stiffness * pins.T @ (pins @ point - problem.pinned)
        curvature = problem.ridge + stiffness * pins.T @ pins
        for part, state, matrix in zip(parts, states, known, strict=True):
            slope += part.weight * part.basis.T @ part.likelihood.sums(state[1])
            curvature += part.weight * matrix
        # Damping lets aliased classes be solved for. It shortens steps, and moves no minimum.
        curvature += 1e-9 * claims * np.eye(len(point))
        step = minimise_quadratic(curvature, slope, point, problem.lasso, problem.signs) - point
        size = max(float(np.abs(part.basis @ step).max()) for part in parts)
        length = min(1.0, 2 / max(size, 1e-300))
        while True:
            trial, states = evaluated(point + length * step)
            if trial <= value + 1e-11 * (abs(value) + claims) or length < 1e-8:
                break
            length /= 2
        point, value, gain = point + length * step, trial, value - trial
        stale, before = length < 1 or size > _SLOW * before, size
        if converged := size < _TOLERANCE or (length == 1 and 0 <= gain < negligible):
            break
    return Solution(point, [state[0] for state in states], known, converged)
