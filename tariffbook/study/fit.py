"""Fit the specification twice: to the learning rows, to be tested, and to all, to be delivered."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import counted, listed, suggestion
from tariffbook.experience.columns import column_of
from tariffbook.experience.levels import natural_order
from tariffbook.experience.ordering import how_to_order, read_order
from tariffbook.study.findings import Finding, note, warning
from tariffbook.study.prepare import Portfolio
from tariffbook.study.propose import Proposal
from tariffbook.study.rows import Rows
from tariffbook.study.screen.cap import capped_and_loaded
from tariffbook.study.split import Split
from tariffbook.terms.classes import OTHER, Classing
from tariffbook.terms.fit import Fit
from tariffbook.terms.likelihood import observe
from tariffbook.terms.model import classify_columns
from tariffbook.terms.specification import Specification


@dataclass(frozen=True, eq=False)
class Fits:
    """A proposal fitted to the learning rows, to be `tested`, and to all with exposure."""

    proposal: Proposal
    split: Split
    tested: Fit
    delivered: Fit
    # Each row's place among each column's atoms: its raw levels, or its finest bands.
    atoms: Mapping[str, Ints]
    findings: tuple[Finding, ...]

    @cached_property
    def codes(self) -> dict[str, Ints]:
        """Each row's place among the delivered tariff's levels."""
        return self.delivered.level_codes(self.atoms)

    @cached_property
    def rates(self) -> Floats:
        """Each row's delivered rate."""
        return self.delivered.tariff._rates(self.codes, len(self.split.rows))

    @cached_property
    def frequencies(self) -> Floats:
        """Each row's delivered frequency."""
        if self.proposal.cap is None:
            return self.rates
        return self.delivered.frequency._rates(self.codes, len(self.split.rows))

    @property
    def test(self) -> Rows:
        """The test rows, capped and loaded as the learning rows were."""
        cap = self.proposal.cap
        return capped_and_loaded(self.split.test, cap, cap.loading if cap else None)


def atoms_of(classings: Mapping[str, Classing], rows: Rows) -> dict[str, Ints]:
    """Return each row's place among the atoms of each column."""
    return {name: each.codes(column_of(rows.frame, name)) for name, each in classings.items()}


def fit(portfolio: Portfolio, split: Split, proposal: Proposal) -> Fits:
    """Fit the capped claims. Each tariff collects the full cost of its rows."""
    spec, whole = proposal.specification, portfolio.rows
    classings = classify_columns(spec, whole.frame)

    def fitted(rows: Rows, atoms: Mapping[str, Ints], total: float, start: Fit | None) -> Fit:
        seen = observe(atoms, capped_and_loaded(rows, proposal.cap).measures, rows.policy)
        return Fit(spec, classings, seen, total, strict=start is not None, start=start)

    learning, atoms = split.learning, atoms_of(classings, split.rows)
    tested = fitted(learning, atoms_of(classings, learning), float(learning.total.sum()), None)
    total = float(np.sort(whole.total[whole.total != 0]).sum())  # whatever the rows' order
    delivered = fitted(split.rows, atoms, total, tested)
    return Fits(proposal, split, tested, delivered, atoms, tuple(_mismatches(spec, delivered)))


def _mismatches(spec: Specification, fit: Fit) -> Iterator[Finding]:
    """Say where the file does not bear out what a specification takes for granted."""
    for classing in fit.classings.values():
        yield from (*_ungrouped(classing), *_order_read(classing))
        if (base := classing.table.base) is not None and classing.lacks(base):
            instead = "The largest class is the base instead, which moves no rate."
            yield _lacking(f"{classing.table.key}.base", str(base), classing, instead)
    for number, surcharge in enumerate(spec.surcharges):
        key = f"surcharges[{number + 1}]"
        for condition in surcharge.conditions:
            classing = fit.classings[condition.column]
            for level in filter(classing.lacks, condition.levels):
                yield _lacking(f"{key}.when", level, classing, "It is passed over.")
        if not fit.tariff.surcharges[number].weights.any():
            text = f"No policy in this file meets {key}: {surcharge}. Check or remove it."
            yield warning("empty-surcharge", text)


def _lacking(key: str, level: str, classing: Classing, instead: str) -> Finding:
    return note(
        "absent-level",
        f"In the specification, {key} names {level!r}, which {classing.table.column!r} lacks in "
        f"this file.{suggestion(level, [*classing.classes, *classing.atoms])} {instead}",
        classing.table.column,
    )


def _order_read(classing: Classing) -> Iterator[Finding]:
    """Show an order that was read from labels, if it binds the rates or is not plain to see."""
    table, levels = classing.table, classing.classes[: classing.in_order]
    if classing.cuts or table.groups or len(levels) < (2 if table.monotone else 3):
        return
    doubt = read_order(levels).doubt
    is_plain = all(level.replace(".", "").lstrip("-").isdigit() for level in levels)
    is_plain |= levels == ("False", "True") or not table.monotone
    if doubt or not is_plain or levels != natural_order(levels):
        yield note(
            "order-of-levels",
            f"Column {table.column!r} is {'monotone' if table.monotone else 'taken'} in the order "
            f"{listed(levels, 12)}{f', which is a guess: {doubt}' if doubt else ''}. For another, "
            f"{how_to_order(table.column, levels)}. In a specification, list {table.key}.groups.",
            table.column,
        )


def _ungrouped(classing: Classing) -> Iterator[Finding]:
    """Name the levels that the groups of a table do not list."""
    if OTHER in classing.classes:
        places = np.flatnonzero(classing.class_of == classing.classes.index(OTHER))
        strays, table = [classing.atoms[place] for place in places], classing.table
        yield warning(
            "ungrouped-levels",
            f"Column {table.column!r} has {counted(len(strays), 'level')} in no group of the "
            f"specification: {listed(strays)}. They form the class {OTHER!r}. To place them, add "
            f"them to {table.key}.groups.",
            table.column,
        )
