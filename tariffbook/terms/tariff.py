"""A base rate times the multipliers of its terms: tables and surcharges."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook._core.fields import Field
from tariffbook._core.tables import Panel
from tariffbook.experience import Experience
from tariffbook.experience.grouping import sum_by
from tariffbook.tariff import fit_tariff
from tariffbook.tariff.base import Common
from tariffbook.tariff.main_effects import MultiplicativeTariff
from tariffbook.tariff.matching import match_levels, merges_left

SURCHARGE = "(surcharge)"
NO_TABLE = ""


@dataclass(frozen=True, eq=False)
class Term:
    """A table on one column, or a surcharge or discount on several.

    A policy takes the multiplier of the class that it falls in. A surcharge has one class, and
    leaves the policies outside it as they are.

    Attributes
    ----------
    columns : tuple of str
        The columns that it reads.
    classes : tuple of str
        The names of its classes.
    multipliers, weights : array
        Each class's multiplier, and the exposure behind it.
    """

    columns: tuple[str, ...]
    classes: tuple[str, ...]
    multipliers: Floats
    weights: Floats
    # For each column, the class of each of the tariff's levels, or -1 for none.
    _class_of: Mapping[str, Ints] = field(repr=False)
    is_surcharge: bool = False

    @property
    def name(self) -> str:
        """A table's column, or a surcharge's conditions."""
        return self.classes[0] if self.is_surcharge else self.columns[0]

    def _members(self, codes: Mapping[str, Ints]) -> tuple[Ints | slice, Ints]:
        """Return the rows that are in one of its classes, and the class of each."""
        first, *others = sorted(self.columns, key=lambda c: np.mean(self._class_of[c] >= 0))
        if not self.is_surcharge:
            return slice(None), self._class_of[first].take(codes[first])
        rows = np.flatnonzero((self._class_of[first] == 0).take(codes[first]))
        for column in others:
            rows = rows[self._class_of[column].take(codes[column].take(rows)) == 0]
        return rows, np.zeros(len(rows), np.intp)

    def _sums(self, codes: Mapping[str, Ints], *columns: Floats) -> list[Floats]:
        """Sum each column of numbers over each class."""
        rows, classes = self._members(codes)
        return [sum_by(classes, values[rows], len(self.classes)) for values in columns]


def surcharges_panel(rows: list[pd.DataFrame]) -> Panel | None:
    """Gather the surcharges, a row each, in one panel."""
    return Panel("Surcharges and discounts", pd.concat(rows)) if rows else None


def surcharge_term(name: str, met: Mapping[str, Flags], multiplier: float, weight: float) -> Term:
    """Return a surcharge on the policies whose level of each column is marked in `met`."""
    class_of = {column: flags.astype(np.int8) - np.int8(1) for column, flags in met.items()}
    return Term(tuple(met), (name,), np.array([multiplier]), np.array([weight]), class_of, True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TermTariff(MultiplicativeTariff):
    """A `MultiplicativeTariff` that may also have surcharges: the kind that a study makes.

    The rate is the base rate, times a relativity for each factor, times each surcharge whose
    conditions the policy meets. Where a condition cuts through a class of a table, the class has
    several `levels`, all with the same relativity.

    Attributes
    ----------
    surcharges : tuple of Term
        The terms that read several columns.
    """

    surcharges: tuple[Term, ...] = ()
    # The name of each level's class, or NO_TABLE, where a factor's classes are not its levels.
    classes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The tables, and then the surcharges. A column read only by surcharges has no table."""
        tables = []
        for factor, levels in self.levels.items():
            class_of, names = pd.factorize(pd.Index(self.classes.get(factor, levels)))
            if names[0] != NO_TABLE:
                multipliers = self.relativities[factor][np.unique(class_of, return_index=True)[1]]
                weights = sum_by(class_of, self.weights[factor])
                tables.append(
                    Term((factor,), tuple(names), multipliers, weights, {factor: class_of})
                )
        return (*tables, *self.surcharges)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each class of each term: its relativity and its weight.

        A surcharge has the factor "(surcharge)", and its conditions for a level.
        """
        rows = [
            (SURCHARGE if term.is_surcharge else term.columns[0], *entry)
            for term in self.terms
            for entry in zip(term.classes, term.multipliers, term.weights, strict=True)
        ]
        return pd.DataFrame(rows, columns=["factor", "level", "relativity", "weight"])

    def intervals(
        self,
        experience: Experience,
        *,
        confidence: float = 0.95,
        dispersion: float | str | None = None,
    ) -> pd.DataFrame:
        """Return the base rate and the tables' relativities, with the errors of a plain GLM.

        That GLM has the tariff's classes, but no penalty and no surcharge, so its intervals are
        the wider. `Study.tables` has those of the penalised fit, surcharges included. The
        experience must have the tariff's bands.
        """
        self.rate_cells(experience)  # refuses other bands and levels
        tables = [term for term in self.terms if not term.is_surcharge]
        cells = experience.collapse([term.name for term in tables])
        for term in tables:
            factor, found = term.name, cells.levels[term.name]
            merges = merges_left(factor, cells.codings[factor].merges, self.codings[factor].merges)
            held = np.unique(cells.codes[factor])
            places = match_levels(factor, held, found, self.levels[factor], merges, None)
            homes = zip(held, term._class_of[factor][places], strict=True)
            cells = cells.merge(factor, {found[code]: term.classes[home] for code, home in homes})
        bases = {factor: self._base_classes()[factor] for factor in cells.factors}
        plain = fit_tariff(cells, self.target, base_levels=bases)
        assert isinstance(plain, MultiplicativeTariff)
        errors = plain.intervals(cells, confidence=confidence, dispersion=dispersion)
        rows = self.to_frame().to_numpy()[: sum(len(term.classes) for term in tables), :3].tolist()
        keys = ["factor", "level"]
        table = pd.DataFrame([("(base rate)", "", self.base_rate), *rows], columns=[*keys, "ours"])
        table = table.merge(errors, "left", keys)
        ends = ["estimate", "lower", "upper"]
        table[ends] = table[ends].mul(table["ours"] / table["estimate"], axis=0)
        table["estimate"] = table.pop("ours")
        table.attrs = errors.attrs
        return table

    def _base_classes(self) -> dict[str, str]:
        return {
            factor: self.classes.get(factor, levels)[levels.index(self.base_levels[factor])]
            for factor, levels in self.levels.items()
        }

    def _rates(self, codes: Mapping[str, Ints], size: int) -> Floats:
        rates = np.full(size, self.base_rate, dtype=float)
        for term in self.terms:
            rows, classes = term._members(codes)
            rates[rows] *= term.multipliers.take(classes)
        return rates

    def _panels(self) -> tuple[list[Panel], Panel | None]:
        if not self.terms:
            return super()._panels()
        tables, surcharges = [], []
        for term in self.terms:
            classes = pd.DataFrame({"relativity": term.multipliers}, pd.Index(term.classes))
            if term.is_surcharge:
                surcharges.append(classes)
            else:
                tables.append(self._panel(term.name, classes))
        return tables, surcharges_panel(surcharges)

    def _parameters(self) -> dict[str, Any]:
        if not self.surcharges:
            return super()._parameters()
        surcharges = [
            {
                "name": term.classes[0],
                "levels": {
                    column: [self.levels[column][at] for at in np.flatnonzero(class_of == 0)]
                    for column, class_of in term._class_of.items()
                },
                "multiplier": term.multipliers[0],
                "weight": term.weights[0],
            }
            for term in self.surcharges
        ]
        return super()._parameters() | {"classes": self.classes, "surcharges": surcharges}

    @classmethod
    def _restore(cls, parameters: Field, common: Common) -> Self:
        base_rate, tables, classes, surcharges = parameters.fields(
            "base_rate", "relativities", "classes", "surcharges"
        )
        levels = common["levels"]
        relativities = tables.by_level(levels, least=0)
        names = {}
        for factor, stored in classes.members().items():
            Field(factor, stored.key).text(among=levels)
            names[factor] = tuple(name.text() for name in stored.items(count=len(levels[factor])))
            pairs = set(zip(names[factor], relativities[factor].tolist(), strict=True))
            if len(pairs) > len(set(names[factor])):
                stored.expect("a different name for each different relativity")
            if NO_TABLE in names[factor] and pairs != {(NO_TABLE, 1.0)}:
                stored.expect("names, unless all are empty and every relativity is 1")
        return cls(
            **common,
            base_rate=base_rate.number(least=0),
            relativities=relativities,
            classes=names,
            surcharges=tuple(_restored_surcharge(item, common) for item in surcharges.items()),
        )


def _restored_surcharge(stored: Field, common: Common) -> Term:
    name, conditions, multiplier, weight = stored.fields("name", "levels", "multiplier", "weight")
    met = {}
    for column, chosen in conditions.members().items():
        levels = common["levels"][Field(column, chosen.key).text(among=common["levels"])]
        met[column] = np.isin(levels, [level.text(among=levels) for level in chosen.items()])
    if not met:
        conditions.expect("the levels of at least one factor")
    return surcharge_term(name.text(), met, multiplier.number(least=0), weight.number())
