"""The experience that a frequency or a severity is fitted to, and its likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise
from math import isqrt

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.grouping import number_cells, sum_by
from tariffbook.tariff.criteria import gamma_of_logs, poisson_of_logs
from tariffbook.tariff.design import Indicators

# Each cell's class in one term, and the number of classes.
Classes = tuple[Ints, int]
_WIDEST_BLOCK = 520


def _loss(part: str, logs: Floats, total: Floats, weight: Floats) -> tuple[float, Floats, Floats]:
    """Return half the deviance, up to a constant, and each row's residual and variance in claims.

    These two are the slope and the expected curvature of the log-likelihood in the log of the
    rate, at a dispersion of 1. Counts are Poisson, and sizes gamma.
    """
    criterion = poisson_of_logs if part == "frequency" else gamma_of_logs
    with np.errstate(all="ignore"):
        loss, slope, curvature, expected = criterion(logs, total, weight)
    return loss, np.negative(slope, out=slope), curvature if expected is None else expected


def dispersion(part: str, residual: Floats, variance: Floats, parameters: float) -> float:
    """Estimate how many times the residuals' variance exceeds the model's.

    This is Pearson's estimate, but for the 1, which keeps a claim on a very short exposure from
    throwing it far out.
    """
    freedom = float(np.sum(variance / (variance + 1)))
    freedom = max(freedom * (1 - parameters / max(int(np.count_nonzero(variance)), 1)), freedom / 4)
    scatter = float(np.sum(residual**2 / (variance + 1))) / freedom
    return max(scatter, 1.0 if part == "frequency" else 0.05)


class Likelihood(Indicators):
    """The log of a cell's rate is the first effect plus that of its class in each term.

    `spans` has the places of each term's classes among the effects. `cell_sums` of the effects
    gives the logs of the rates, and `level_sums` of the residuals gives the score.
    """

    def __init__(self, part: str, total: Floats, weight: Floats, terms: Sequence[Classes]) -> None:
        self.part, self.total, self.weight = part, total, weight
        codes, sizes = zip((np.zeros(len(total), np.int8), 1), *terms, strict=True)
        spans = [slice(start, stop) for start, stop in pairwise(accumulate(sizes, initial=0))]
        self.spans = spans[1:]
        # The work grows with the square of the number of blocks. No table outgrows an int16.
        widest = min(_WIDEST_BLOCK, isqrt(len(total)))
        super().__init__(list(zip(codes, spans, strict=True)), widest, np.int16)

    def at(self, effects: Floats) -> tuple[float, Floats, Floats]:
        """Return half the deviance, up to a constant, and the cells' residuals and variances."""
        return _loss(self.part, self.cell_sums(effects), self.total, self.weight)

    def information(self, variance: Floats) -> Floats:
        """Sum the cells' variances over each pair of classes: Fisher's information."""
        matrix = np.empty((self.width, self.width))
        margins: dict[int, Floats] = {}
        pair = np.empty(len(variance), np.intp)
        for one, other in combinations(self._blocks, 2):
            np.multiply(one.key, other.size, out=pair, dtype=np.intp)
            pair += other.key
            table = sum_by(pair, variance, one.size * other.size).reshape(one.size, other.size)
            rows = one.to_levels(table)
            block = rows if other.indicators is None else rows @ other.indicators
            matrix[np.ix_(one.columns, other.columns)] = block
            matrix[np.ix_(other.columns, one.columns)] = block.T
            margins |= {id(one): table.sum(axis=1), id(other): table.sum(axis=0)}
        for one in self._blocks:
            sums = margins[id(one)] if margins else sum_by(one.key, variance, one.size)
            marks = one.indicators
            own = np.diag(sums) if marks is None else marks.T * sums @ marks
            matrix[np.ix_(one.columns, one.columns)] = own
        return matrix


@dataclass(frozen=True, eq=False)
class Observations:
    """One part's cells: each has a code for every column, a `total` and a `weight`."""

    part: str
    codes: Mapping[str, Ints]
    total: Floats
    weight: Floats
    # Each row's cell, total, weight and perhaps policy.
    _rows: tuple[Ints, Floats, Floats, Ints | None]

    @property
    def claims(self) -> Floats:
        """The number of claims in each cell."""
        return self.total if self.part == "frequency" else self.weight

    @property
    def mean(self) -> float:
        """The flat rate."""
        return float(self.total.sum() / self.weight.sum())

    def dispersion(self, rates: Floats, parameters: float) -> float:
        """Estimate the dispersion about the cells' rates, taking a policy's rows together."""
        cell, total, weight, policy = self._rows
        with np.errstate(divide="ignore"):
            _, residual, variance = _loss(self.part, np.log(rates).take(cell), total, weight)
        if policy is not None:
            residual, variance = sum_by(policy, residual), sum_by(policy, variance)
        return dispersion(self.part, residual, variance, parameters)


def observe(
    codes: Mapping[str, Ints], measures: Mapping[str, Floats], policy: Ints | None = None
) -> dict[str, Observations]:
    """Sum rows into cells, for the frequency and, if `measures` has amounts, for the severity."""
    found = {}
    for part in ("frequency", "severity") if "amount" in measures else ("frequency",):
        total, weight = (measures[role] for role in TARGETS[part])
        used = slice(None) if weight.all() else np.flatnonzero(weight)
        total, weight = total[used], weight[used]
        columns = [code[used] for code in codes.values()]
        sizes = [int(code.max(initial=0)) + 1 for code in columns]
        cell, member = number_cells(columns, sizes, len(total))
        found[part] = Observations(
            part,
            {name: code.take(member) for name, code in zip(codes, columns, strict=True)},
            sum_by(cell, total),
            sum_by(cell, weight),
            (cell.astype(np.int32), total, weight, None if policy is None else policy[used]),
        )
    return found
