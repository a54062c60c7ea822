"""Lay a specification out as one penalised problem, for the frequency and the severity.

A term's parameters are those of the premium and, if it moves both parts, those of the severity;
the frequency has the difference. So a shape, a fusion or a fixed value binds the printed table,
and the data decide which part gives way.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import listed
from tariffbook.experience.columns import column_of
from tariffbook.experience.grouping import sum_by
from tariffbook.terms.classes import MOST_CLASSES, Classing, classify
from tariffbook.terms.likelihood import Likelihood, Observations
from tariffbook.terms.solver import PartLikelihood, Problem
from tariffbook.terms.specification import (
    DIRECTIONS,
    Penalty,
    Specification,
    SpecificationError,
    Surcharge,
    Table,
)

# A class outside a table's order, such as the blanks, starts as this many claims at the average.
APART_CREDIBILITY = 4.0


def table_basis(in_order: int, weights: Floats) -> Floats:
    """Return the matrix that turns a table's parameters into its classes' log relativities.

    In an ordered table they are the steps between neighbours, and then one for each class that
    stands apart, which is measured from the weighted average of the others. In any other table
    they are the log relativities themselves.
    """
    if not in_order:
        return np.eye(len(weights))
    basis = np.eye(len(weights))[:, 1:]
    steps = np.tri(in_order, in_order - 1, -1)
    shares = weights[:in_order] + 1e-12
    basis[:in_order, : in_order - 1] = steps - shares @ steps / shares.sum()
    return basis


def penalty_matrix(penalty: Penalty, in_order: int, classes: int) -> Floats:
    """Return P, where the penalty on the parameters x of `table_basis` is x'Px / 2."""
    if not in_order:
        return penalty.credibility * np.eye(classes)
    steps = in_order - 1
    matrix = APART_CREDIBILITY * np.eye(classes - 1)
    bends = np.diff(np.eye(steps), axis=0) if steps else np.zeros((0, 0))
    matrix[:steps, :steps] = penalty.credibility * np.eye(steps) + penalty.smooth * bends.T @ bends
    return matrix


def classify_columns(spec: Specification, frame: pd.DataFrame) -> dict[str, Classing]:
    """Lay out the classes of every column that the specification reads."""
    tables = {table.column: table for table in spec.tables}
    conditions = [condition for s in spec.surcharges for condition in s.conditions]
    return {
        column: classify(
            tables.get(column, Table(column, {})),
            [condition for condition in conditions if condition.column == column],
            column_of(frame, column),
        )
        for column in spec.columns
    }


@dataclass(frozen=True, eq=False)
class TermBlock:
    """One term's parameters, of which `basis` makes its classes' log multipliers.

    `class_of` gives, for each column, the class of each atom. A surcharge has the classes 0 and 1,
    and a cell is in 1 if it is for every column.
    """

    source: Table | Surcharge
    class_of: Mapping[str, Ints]
    basis: Floats
    penalties: Mapping[str, Floats]
    lasso: Floats
    signs: Floats
    base: int = 0
    # The fixed log multiplier of some classes, measured from the base class.
    pinned: tuple[tuple[int, float], ...] = ()

    def codes(self, seen: Observations) -> Ints:
        """Return each cell's class."""
        return reduce(np.minimum, (of.take(seen.codes[c]) for c, of in self.class_of.items()))


def _step_signs(classing: Classing) -> Floats:
    table, signs = classing.table, np.zeros(classing.in_order - 1)
    shape = (table.monotone,) if table.monotone else table.shape
    turns = [classing.find(turn, f"{table.key}.shape")[0] for turn in shape[1::2]]
    if turns != sorted(turns):
        raise SpecificationError(
            f"{table.key}.shape", "has its turns out of order. List them from the first class on."
        )
    for start, direction in zip([0, *turns], shape[::2], strict=False):
        signs[start:] = DIRECTIONS[str(direction)]
    return signs


def _pinned(classing: Classing, base: int, signs: Floats) -> tuple[tuple[int, float], ...]:
    table, key = classing.table, f"{classing.table.key}.fixed"
    logs = {base: 0.0}
    for name, value in table.fixed.items():
        for place in classing.find(name, key):
            if logs.setdefault(place, float(np.log(value))) != np.log(value):
                fault = "is the base class, which is 1" if place == base else "has two values"
                raise SpecificationError(
                    key, f"cannot hold: {classing.classes[place]!r} {fault}. Change `base` or this."
                )
    in_row = sorted(place for place in logs if place < classing.in_order)
    for low, high in pairwise(in_row):
        if (signs[low:high] * (logs[high] - logs[low]) < 0).all():
            raise SpecificationError(
                key,
                f"goes against the table's direction between {classing.classes[low]!r} and "
                f"{classing.classes[high]!r}. Change the value, or remove `shape` or `monotone`.",
            )
    return tuple(logs.items())[1:]


def _table_block(classing: Classing, seen: Mapping[str, Observations], strict: bool) -> TermBlock:
    table, size, in_order = classing.table, len(classing.classes), classing.in_order
    if size > MOST_CLASSES:
        raise SpecificationError(
            table.key,
            f"would have {size:,} classes, and the limit is {MOST_CLASSES:,}. Give it `bands`, or "
            "`groups` with `ordered = true`, or let a study without --spec group the levels.",
        )
    class_of = classing.class_of.astype(np.int16)

    def by_class(part: str, values: Floats) -> Floats:
        return sum_by(class_of.take(seen[part].codes[table.column]), values, size)

    exposure = by_class("frequency", seen["frequency"].weight)
    basis = table_basis(in_order, exposure)
    lasso, signs = np.zeros(basis.shape[1]), np.zeros(basis.shape[1])
    if in_order:
        lasso[: in_order - 1], signs[: in_order - 1] = table.fuse, _step_signs(classing)
    fixed = [place for name in table.fixed for place in classing.find(name, f"{table.key}.fixed")]
    base = int(np.argmax(np.where(np.isin(np.arange(size), fixed), -1, exposure.round(6))))
    # The base moves no rate unless values are fixed from it, so next year's file may lack it.
    if table.base is not None and (table.fixed or not classing.lacks(table.base)):
        base = classing.find(table.base, f"{table.key}.base")[0]
    pinned = _pinned(classing, base, signs)
    penalties = {}
    for part, penalty in table.penalties.items():
        empty = by_class(part, seen[part].total)[: in_order or size] <= 0
        empty[[place for place, _ in pinned if place < len(empty)]] = False
        if empty.any() and penalty == Penalty() and not table.fuse:
            if strict:
                names = listed(classing.classes[place] for place in np.flatnonzero(empty))
                raise SpecificationError(
                    f"{table.key}.{part}",
                    f"has no penalty, but {names} had no paid claim and would be free of charge. "
                    f"Write {part} = {{ credibility = 10 }}, or merge the class with another.",
                )
            penalty = Penalty(credibility=1.0)
        penalties[part] = penalty_matrix(penalty, in_order, size)
    return TermBlock(table, {table.column: class_of}, basis, penalties, lasso, signs, base, pinned)


def allowed_sign(classing: Classing, met: Flags) -> float | None:
    """Return the sign that keeps a surcharge from breaking `monotone`: 0 for any, None for none."""
    if not classing.table.monotone:
        return 0.0
    in_row = np.flatnonzero(classing.class_of < classing.in_order)
    steps = np.diff(met[in_row[np.argsort(classing.class_of[in_row], kind="stable")]].astype(int))
    if np.abs(steps).sum() > 1:
        return None
    return float(steps.sum() * DIRECTIONS[classing.table.monotone])


def _surcharge_block(
    surcharge: Surcharge, key: str, classings: Mapping[str, Classing]
) -> TermBlock:
    met = {c.column: classings[c.column].meets(c, f"{key}.when") for c in surcharge.conditions}
    allowed = {column: allowed_sign(classings[column], flags) for column, flags in met.items()}
    signs = {sign for sign in allowed.values() if sign != 0}
    fixed = () if surcharge.fixed is None else ((1, float(np.log(surcharge.fixed))),)
    if None in signs or len(signs) > 1 or any(s and s * v < 0 for s in signs for _, v in fixed):
        raise SpecificationError(
            key,
            f"would break `monotone` on {listed(c for c, sign in allowed.items() if sign != 0)}. "
            "Remove the surcharge, or give the table a `shape` instead.",
        )
    return TermBlock(
        surcharge,
        {column: flags.astype(np.int8) for column, flags in met.items()},
        np.array([[0.0], [1.0]]),
        {part: np.array([[p.credibility]]) for part, p in surcharge.penalties.items()},
        np.zeros(1),
        np.array([signs.pop() if signs else 0.0]),
        pinned=fixed,
    )


class PenalisedModel:
    """The blocks of a specification, and the problem that they make with some observations."""

    def __init__(
        self,
        spec: Specification,
        classings: Mapping[str, Classing],
        seen: Mapping[str, Observations],
        *,
        strict: bool,
    ) -> None:
        self.seen = seen
        self.blocks = [
            *(_table_block(classings[t.column], seen, strict) for t in spec.tables if t.penalties),
            *(
                _surcharge_block(surcharge, f"surcharges[{number}]", classings)
                for number, surcharge in enumerate(spec.surcharges, 1)
            ),
        ]
        widths = [block.basis.shape[1] * len(block.penalties) for block in self.blocks]
        *self._starts, self.size = accumulate(widths, initial=len(seen))
        self._codes = {p: [block.codes(of) for block in self.blocks] for p, of in seen.items()}
        if strict:
            self._refuse_free_surcharges(spec)
        self.problem = self._problem()

    def _refuse_free_surcharges(self, spec: Specification) -> None:
        first = len(self.blocks) - len(spec.surcharges)
        for place, surcharge in enumerate(spec.surcharges):
            for part in (p for p, penalty in surcharge.penalties.items() if penalty == Penalty()):
                paid = self.sums(first + place, part, self.seen[part].total)[1]
                if paid <= 0 and surcharge.fixed is None:
                    raise SpecificationError(
                        f"surcharges[{place + 1}].{part}",
                        "has no penalty, but its policies had no paid claim and would be free of "
                        f"charge. Write {part} = {{ credibility = 10 }}, or remove the surcharge.",
                    )

    def _selector(self, number: int, part: str | None) -> Floats:
        """Return the matrix that picks a block's parameters for one part, or for the premium."""
        block, start = self.blocks[number], self._starts[number]
        width = block.basis.shape[1]
        premium = np.eye(width, self.size, start)
        if part is None or set(block.penalties) == {part}:
            return premium
        if part not in block.penalties:
            return 0 * premium
        severity = np.eye(width, self.size, start + width)
        return severity if part == "severity" else premium - severity

    def logs(self, number: int, part: str | None = None) -> Floats:
        """Return the matrix that turns the parameters into a block's log multipliers."""
        return self.blocks[number].basis @ self._selector(number, part)

    def sums(self, number: int, part: str, values: Floats) -> Floats:
        """Sum a number for each cell of one part over a block's classes."""
        return sum_by(self._codes[part][number], values, len(self.blocks[number].basis))

    def flat(self) -> Floats:
        """Return the parameters of one rate for all."""
        means = [np.log(seen.mean) for seen in self.seen.values()]
        return np.append(means, np.zeros(self.size - len(means)))

    def ridge(self, part: str) -> Floats:
        """Return the matrix of one part's ridge penalties."""
        matrix = np.zeros((self.size, self.size))
        for number, block in enumerate(self.blocks):
            if part in block.penalties:
                selector = self._selector(number, part)
                matrix += selector.T @ block.penalties[part] @ selector
        return matrix

    def _problem(self) -> Problem:
        parts, ridge = [], np.zeros((self.size, self.size))
        for place, (part, seen) in enumerate(self.seen.items()):
            numbers = [n for n, block in enumerate(self.blocks) if part in block.penalties]
            terms = [(self._codes[part][n], len(self.blocks[n].basis)) for n in numbers]
            basis = np.vstack([np.eye(1, self.size, place), *(self.logs(n, part) for n in numbers)])
            # Sizes scatter more or less than counts, and so count less or more in a constraint.
            weight = 1.0
            if part == "severity":
                weight = 1 / seen.dispersion(np.full(len(seen.total), seen.mean), 1)
            parts.append(
                PartLikelihood(Likelihood(part, seen.total, seen.weight, terms), basis, weight)
            )
            ridge += weight * self.ridge(part)
        return self._constrained(parts, ridge, self.blocks)

    def _constrained(
        self, parts: Sequence[PartLikelihood], ridge: Floats, blocks: list[TermBlock]
    ) -> Problem:
        lasso, signs = np.zeros(self.size), np.zeros(self.size)
        pins, pinned = [np.zeros((0, self.size))], []
        for number, block in enumerate(blocks):
            own = slice(self._starts[number], self._starts[number] + len(block.signs))
            lasso[own], signs[own] = block.lasso, block.signs
            for place, value in block.pinned:
                pins.append(self.logs(number)[[place]] - self.logs(number)[[block.base]])
                pinned.append(value)
        return Problem(parts, ridge, lasso, signs, np.vstack(pins), np.array(pinned))

    def relaxed(self, number: int, constraint: str) -> Problem:
        """Return the problem without one block's "fixed" values, or without its direction."""
        blocks, block = list(self.blocks), self.blocks[number]
        if constraint == "fixed":
            blocks[number] = replace(block, pinned=())
        else:
            blocks[number] = replace(block, signs=0 * block.signs)
        return self._constrained(self.problem.parts, self.problem.ridge, blocks)
