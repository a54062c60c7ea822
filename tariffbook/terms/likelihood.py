"""The experience that a frequency or a severity is fitted to, and its likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise
from math import isqrt, prod

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.grouping import number_cells, sum_by
from tariffbook.tariff.criteria import gamma_of_logs, poisson_of_logs

# Each cell's class in one term, and the number of classes.
Classes = tuple[Ints, int]
_WIDEST_BUNDLE = 520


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


@dataclass(frozen=True, eq=False)
class _Bundle:
    """Several terms read as one, whose classes are the combinations of theirs."""

    codes: Ints
    places: Ints  # of the terms' classes, among all effects
    members: Floats  # for each combination, 1 at the class that it has in each term


def _bundled(terms: Sequence[Classes], spans: Sequence[slice], cells: int) -> list[_Bundle]:
    """Pack the terms together, since the work grows with the square of their number."""
    widest = min(_WIDEST_BUNDLE, isqrt(cells))
    packs: list[list[int]] = []
    for term in sorted(range(len(terms)), key=lambda term: -terms[term][1]):
        roomy = (p for p in packs if prod(terms[t][1] for t in (*p, term)) <= widest)
        if (pack := next(roomy, None)) is None:
            packs.append([term])
        else:
            pack.append(term)
    bundles = []
    for pack in packs:
        sizes = [terms[term][1] for term in pack]
        codes: Ints = np.zeros(cells, np.int16)  # no table has more classes than that
        for term, size in zip(pack, sizes, strict=True):
            codes *= size
            codes += terms[term][0]
        digits = np.unravel_index(np.arange(prod(sizes)), sizes)
        members = np.hstack([np.eye(size)[d] for size, d in zip(sizes, digits, strict=True)])
        places = np.concatenate([np.arange(spans[t].start, spans[t].stop) for t in pack])
        bundles.append(_Bundle(codes, places, members))
    return bundles


class Likelihood:
    """The log of a cell's rate is the first effect plus that of its class in each term.

    `spans` has the places of each term's classes among the effects.
    """

    def __init__(self, part: str, total: Floats, weight: Floats, terms: Sequence[Classes]) -> None:
        self.part, self.total, self.weight = part, total, weight
        every = [(np.zeros(len(total), np.int8), 1), *terms]
        ends = list(accumulate((size for _, size in every), initial=0))
        spans = [slice(start, stop) for start, stop in pairwise(ends)]
        self.size, self.spans = ends[-1], spans[1:]
        self._bundles = _bundled(every, spans, len(total))

    def log_rates(self, effects: Floats) -> Floats:
        """Return the log of each cell's rate."""
        logs = np.zeros(len(self.total))
        for bundle in self._bundles:
            logs += (bundle.members @ effects[bundle.places]).take(bundle.codes)
        return logs

    def at(self, effects: Floats) -> tuple[float, Floats, Floats]:
        """Return half the deviance, up to a constant, and the cells' residuals and variances."""
        return _loss(self.part, self.log_rates(effects), self.total, self.weight)

    def sums(self, values: Floats) -> Floats:
        """Sum a number for each cell over each class. Of the residuals, this is the score."""
        sums = np.empty(self.size)
        for bundle in self._bundles:
            sums[bundle.places] = sum_by(bundle.codes, values, len(bundle.members)) @ bundle.members
        return sums

    def information(self, variance: Floats) -> Floats:
        """Sum the cells' variances over each pair of classes: Fisher's information."""
        matrix = np.empty((self.size, self.size))
        for one in self._bundles:
            weighted = one.members.T * sum_by(one.codes, variance, len(one.members))
            matrix[np.ix_(one.places, one.places)] = weighted @ one.members
        pair = np.empty(len(variance), np.intp)
        for one, other in combinations(self._bundles, 2):
            shape = len(one.members), len(other.members)
            np.multiply(one.codes, shape[1], out=pair, dtype=np.intp)
            pair += other.codes
            table = sum_by(pair, variance, prod(shape)).reshape(shape)
            block = one.members.T @ table @ other.members
            matrix[np.ix_(one.places, other.places)] = block
            matrix[np.ix_(other.places, one.places)] = block.T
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
