"""Minimise a criterion over main effects by Newton's method.

The classical iteration, one factor at a time, crawls when factors are correlated. Newton's
method moves all the factors at once, and needs a handful of steps whatever their correlation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from tariffbook._core.arrays import Flags, Floats
from tariffbook.tariff.criteria import Criterion, Terms

# The error left after a step is about the square of that step.
_LAST_STEP = 1e-7
_LONGEST_STEP = 4.0
_SHORTEST_SHARE = 2e-18  # of a step, after some sixty halvings
_ROUNDING = 1e-12
_RUNAWAY = 50.0  # the logarithm of a relativity that no finite solution has


class Equations(Protocol):
    def solve(self, right: Floats, free: Flags) -> Floats: ...


class Matrix(Protocol):
    """What the method asks of a design matrix X: X @ parameters, X' @ values and X'WX."""

    def cell_sums(self, parameters: Floats) -> Floats: ...

    def level_sums(self, values: Floats) -> Floats: ...

    def cross_products(self, weights: Floats) -> Equations: ...


class Valued(Protocol):
    @property
    def value(self) -> float: ...


Trial = TypeVar("Trial", bound=Valued)


def line_search(
    evaluate: Callable[[Floats], Trial],
    point: Floats,
    step: Floats,
    ceiling: float,
    *,
    longest: float,
    shortest: float,
) -> tuple[float, Trial]:
    """Halve the share of `step` taken until the value is at most `ceiling`, or the share too short.

    Return that share, and what `evaluate` gave there.
    """
    share = longest
    while True:
        trial = evaluate(point + share * step)
        if trial.value <= ceiling or share < shortest:
            return share, trial
        share /= 2


@dataclass(frozen=True)
class Minimum:
    parameters: Floats
    converged: bool
    vanishing: Flags | None = None  # cells whose rate the criterion drives towards zero


def minimise(
    design: Matrix,
    free: Flags,
    start: Floats,
    criterion: Criterion,
    total: Floats,
    weight: Floats,
    *,
    logarithmic: bool,
    max_iterations: int,
) -> Minimum:
    """Move the `free` parameters from `start` to the minimum."""

    def evaluate(parameters: Floats) -> Terms:
        return criterion(design.cell_sums(parameters), total, weight)

    parameters = start
    with np.errstate(all="ignore"):  # a trial step may overflow; it is then shortened
        terms = evaluate(parameters)
        for _ in range(max_iterations):
            slope = design.level_sums(terms.slope)
            step = _newton_step(design, free, terms, slope)
            if step is None:
                break
            length = float(np.abs(step).max())
            if length < _LAST_STEP * (1 if logarithmic else max(1, np.abs(parameters).max())):
                return Minimum(parameters + step, True)
            if logarithmic and length > 0.1 and -slope @ step < _ROUNDING:
                # Long steps that gain nothing: the minimum lies at infinity.
                return Minimum(parameters, False, design.cell_sums(step) < -0.05)
            ceiling = terms.value + _ROUNDING * (1 + abs(terms.value))
            longest = min(1, _LONGEST_STEP / length) if logarithmic else 1
            share, trial = line_search(
                evaluate, parameters, step, ceiling, longest=longest, shortest=_SHORTEST_SHARE
            )
            if not trial.value <= ceiling:
                break
            parameters, terms = parameters + share * step, trial
            if logarithmic and np.abs(parameters).max() > _RUNAWAY:
                return Minimum(parameters, False, design.cell_sums(parameters) < -_RUNAWAY / 2)
    return Minimum(parameters, False)


def _newton_step(design: Matrix, free: Flags, terms: Terms, slope: Floats) -> Floats | None:
    for curvature in (terms.curvature, terms.expected):
        if curvature is not None:
            try:
                step = design.cross_products(curvature).solve(-slope, free)
            except np.linalg.LinAlgError:
                continue
            if np.isfinite(step).all():
                return step
    return None
