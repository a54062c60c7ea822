"""Fit a specification, and read the tariff and its evidence off the solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import Coding
from tariffbook.terms.classes import Classing, band_names, class_name
from tariffbook.terms.likelihood import Observations
from tariffbook.terms.model import PenalisedModel
from tariffbook.terms.solver import Solution, minimise
from tariffbook.terms.specification import Specification, Surcharge, Table
from tariffbook.terms.tariff import NO_TABLE, TermTariff, surcharge_term


@dataclass(frozen=True, eq=False)
class Levels:
    """The `names` of a column's levels, the `level_of` each atom, and each level's class."""

    coding: Coding
    names: tuple[str, ...]
    level_of: Ints
    classes: tuple[str, ...]


def _part_names(classing: Classing, parts: Ints) -> list[str]:
    """Name each atom after the part that it is in. Atoms of one part have the same number."""
    names = [classing.classes[place] for place in classing.class_of]
    if classing.cuts and not classing.table.ranges:
        ends = classing.lower_ends
        real = np.flatnonzero(~np.isnan(ends))
        starts = np.append(False, np.diff(parts[real]) != 0)
        # A part that begins just above a code for unknown is printed as beginning there.
        bands = band_names(ends[real][starts].tolist())
        for atom, band in zip(real, np.cumsum(starts), strict=True):
            names[atom] = bands[band]
        return names
    sizes = np.bincount(classing.class_of)
    taken: dict[str, int] = {}
    for part in np.unique(parts).tolist():
        atoms = np.flatnonzero(parts == part)
        inside = np.unique(classing.class_of[atoms])
        if sizes[inside].sum() == len(atoms):
            name = class_name([classing.classes[place] for place in inside])
        else:
            name = class_name([classing.atoms[atom] for atom in atoms])
        while taken.setdefault(name, part) != part:
            name += "′"
        for atom in atoms:
            names[atom] = name
    return names


def fewest_levels(classing: Classing, logs: Floats | None, conditions: Sequence[Flags]) -> Levels:
    """Join the neighbours that the fit left equal, and keep apart what a condition parts.

    `logs` has each class's log relativity, and is None for a column without a table.
    """
    joined = np.zeros(len(classing.classes), dtype=np.intp)
    if logs is not None:
        apart = np.arange(1, len(logs)) >= classing.in_order
        joined[1:] = np.cumsum(apart | (np.abs(np.diff(logs)) > 1e-12))
    parts: Ints = joined[classing.class_of]
    printed = _part_names(classing, parts) if logs is not None else [NO_TABLE] * len(parts)
    if logs is None:
        # Its levels stay, so that one that the file lacked is still refused.
        is_banded = classing.cuts and not classing.table.ranges
        parts = np.zeros_like(parts) if is_banded else classing.class_of
    for met in conditions:
        parts = np.unique(2 * parts + met, return_inverse=True)[1]
    names = _part_names(classing, parts)
    by_class = np.argsort(classing.class_of, kind="stable")
    levels = tuple(dict.fromkeys(names[atom] for atom in by_class))
    level_of = pd.Index(levels).get_indexer(pd.Index(names))
    classes = tuple(printed[names.index(level)] for level in levels)

    cuts, raw = classing.cuts, list(classing.atoms)
    if cuts:
        changes = [at for at in range(len(cuts)) if names[at] != names[at + 1]] or [0]
        kept = [0, *(at + 1 for at in changes), *range(len(cuts) + 1, len(names))]
        names, cuts = [names[at] for at in kept], tuple(cuts[at] for at in changes)
        raw = [*Coding(cuts).bands, *raw[len(classing.cuts) + 1 :]]
    merges = {old: new for old, new in zip(raw, names, strict=True) if old != new}
    return Levels(Coding(cuts, merges, classing.span), levels, level_of, classes)


class Fit:
    """A specification fitted to observations, and balanced so that its `tariff` collects `total`.

    A fit that is not `strict` lends a class without claims a little credibility, where a strict
    one refuses. `start` is a fit of the same specification to other rows, and saves time.
    """

    def __init__(
        self,
        spec: Specification,
        classings: Mapping[str, Classing],
        seen: Mapping[str, Observations],
        total: float,
        *,
        strict: bool = True,
        start: "Fit | None" = None,
    ) -> None:
        self.classings, self.seen = classings, seen
        self.model = model = PenalisedModel(spec, classings, seen, strict=strict)
        self._solution: Solution = minimise(
            model.problem, model.flat() if start is None else start._solution.parameters
        )
        self._tables = {
            block.source.column: number
            for number, block in enumerate(model.blocks)
            if isinstance(block.source, Table)
        }
        self._levels = {column: self._levels_of(column) for column in classings}
        self.tariff = self._balanced(None, total)

    def level_codes(self, atoms: Mapping[str, Ints]) -> dict[str, Ints]:
        """Turn places among each column's atoms into places among the tariff's levels."""
        return {c: of.level_of.astype(np.int16).take(atoms[c]) for c, of in self._levels.items()}

    def rates(self, atoms: Mapping[str, Ints], size: int) -> Floats:
        """Rate rows that are given as places among each column's atoms."""
        return self.tariff._rates(self.level_codes(atoms), size)

    def _logs(self, number: int) -> Floats:
        """Return a block's log multipliers for the premium, measured from its base class."""
        block = self.model.blocks[number]
        logs: Floats = self.model.logs(number) @ self._solution.parameters
        logs -= logs[block.base]
        for place, value in block.pinned:
            logs[np.abs(logs - logs[place]) < 1e-12] = value
        return logs

    def _levels_of(self, column: str) -> Levels:
        conditions = [
            block.class_of[column].astype(bool)
            for block in self.model.blocks
            if isinstance(block.source, Surcharge) and column in block.class_of
        ]
        logs = self._logs(self._tables[column]) if column in self._tables else None
        return fewest_levels(self.classings[column], logs, conditions)

    def _printed(self, number: int) -> Floats:
        """Return the matrix that marks, for each printed class of a block, the classes in it."""
        source = self.model.blocks[number].source
        if isinstance(source, Surcharge):
            return np.array([[0.0, 1.0]])
        levels, classing = self._levels[source.column], self.classings[source.column]
        printed = pd.factorize(pd.Index(levels.classes))[0]
        members = np.zeros((printed.max() + 1, len(classing.classes)))
        members[printed[levels.level_of], classing.class_of] = 1
        return members

    @cached_property
    def _exposures(self) -> list[Floats]:
        weight = self.seen["frequency"].weight
        return [self.model.sums(n, "frequency", weight) for n in range(len(self.model.blocks))]

    def _contrasts(self, number: int, part: str | None) -> Floats:
        """Return the matrix that turns the parameters into the printed classes' logs."""
        block, members = self.model.blocks[number], self._printed(number)
        logs = self.model.logs(number, part)
        # A class without data must not widen the interval of the neighbour that it has joined.
        exposure = self._exposures[number]
        shares = members * (exposure / exposure.sum() + 1e-12)
        mean: Floats = shares / shares.sum(axis=1, keepdims=True) @ logs
        if isinstance(block.source, Table):
            mean -= mean[members[:, block.base].argmax()]
        return mean

    def _multipliers(self, number: int, part: str | None) -> Floats:
        logs = self._contrasts(number, part) @ self._solution.parameters
        if part is None:
            logs = self._logs(number)[self._printed(number).argmax(axis=1)]
        return np.asarray(np.exp(logs))

    def _by_class(self, number: int, part: str, values: Floats) -> Floats:
        sums = self.model.sums(number, part, values)
        return self._printed(number) @ sums

    def _balanced(self, part: str | None, total: float) -> TermTariff:
        """Return the tariff for one part, or for the premium, that collects `total`."""
        seen, levels = self.seen["frequency"], self._levels
        codes = self.level_codes(seen.codes)
        weights = {c: sum_by(codes[c], seen.weight, len(levels[c].names)) for c in levels}
        relativities = {column: np.ones(len(levels[column].names)) for column in levels}
        base = {column: weights[column].round(6).argmax() for column in levels}
        surcharges = []
        for number, block in enumerate(self.model.blocks):
            multipliers = self._multipliers(number, part)
            if isinstance(block.source, Table):
                column = block.source.column
                printed = pd.factorize(pd.Index(levels[column].classes))[0]
                relativities[column] = multipliers[printed]
                is_base = printed == self._printed(number)[:, block.base].argmax()
                base[column] = np.where(is_base, weights[column].round(6), -1).argmax()
            else:
                met = {
                    c: sum_by(levels[c].level_of, of.astype(float)) > 0
                    for c, of in block.class_of.items()
                }
                weight = (self._printed(number) @ self._exposures[number])[0]
                surcharges.append(surcharge_term(str(block.source), met, multipliers[0], weight))
        has_amounts = "severity" in self.seen
        tariff = TermTariff(
            method="frequency-severity" if has_amounts else "marginal-totals",
            target=part or ("pure-premium" if has_amounts else "frequency"),
            levels={column: levels[column].names for column in levels},
            codings={column: levels[column].coding for column in levels},
            base_levels={column: levels[column].names[base[column]] for column in levels},
            weights=weights,
            converged=self._solution.converged,
            base_rate=1.0,
            relativities=relativities,
            surcharges=tuple(surcharges),
            classes={c: of.classes for c, of in levels.items() if of.classes != of.names},
        )
        return replace(
            tariff, base_rate=total / float(seen.weight @ tariff._rates(codes, len(seen.weight)))
        )

    @cached_property
    def frequency(self) -> TermTariff:
        """The tariff for the frequency alone. The premium divided by it is the severity."""
        return self._balanced("frequency", float(self.seen["frequency"].total.sum()))

    @cached_property
    def dispersions(self) -> dict[str, float]:
        """The dispersion of each part's rows about the fit."""
        found = {}
        for (name, seen), part in zip(self.seen.items(), self.model.problem.parts, strict=True):
            rates = np.exp(part.likelihood.cell_sums(part.basis @ self._solution.parameters))
            found[name] = seen.dispersion(rates, int(part.basis.any(axis=0).sum()))
        return found

    @cached_property
    def _residuals(self) -> dict[str, tuple[Floats, Floats]]:
        return {
            name: part.likelihood.at(part.basis @ self._solution.parameters)[1:]
            for name, part in zip(self.seen, self.model.problem.parts, strict=True)
        }

    @cached_property
    def _covariance(self) -> Floats:
        """Read the penalties as prior knowledge, as credibility does. Constraints are ignored."""
        precision = np.zeros((self.model.size, self.model.size))
        for name, part in zip(self.seen, self.model.problem.parts, strict=True):
            summed = part.likelihood.information(self._residuals[name][1])
            information = part.basis.T @ summed @ part.basis
            precision += (information + self.model.ridge(name)) / self.dispersions[name]
        return np.asarray(np.linalg.inv(precision + 1e-6 * np.eye(len(precision))))

    def covariance(self, number: int) -> Floats:
        """Return the covariance of the logs of a term's printed multipliers."""
        contrasts = self._contrasts(number, None)
        return contrasts @ self._covariance @ contrasts.T

    def evidence(self, number: int) -> pd.DataFrame:
        """Return what stands behind each multiplier of the tariff's term of this number.

        `observed` is the multiplier that would have paid exactly for the class's own claims, with
        every other term as it is. The interval is of 95%.
        """
        seen, relativity = self.seen["frequency"], self._multipliers(number, None)
        table = {
            "exposure": self._printed(number) @ self._exposures[number],
            "claims": self._by_class(number, "frequency", seen.total),
            "relativity": relativity,
        }
        error = 1.96 * np.sqrt(self.covariance(number).diagonal().clip(0, 25))
        error[self._printed(number)[:, [p for p, _ in self.model.blocks[number].pinned]].any(1)] = 0
        table |= {"lower": relativity * np.exp(-error), "upper": relativity * np.exp(error)}
        observed = relativity.copy()
        for name, residuals in self._residuals.items():
            off, expected = (self._by_class(number, name, values) for values in residuals)
            observed *= 1 + off / np.where(expected > 0, expected, np.inf)
            table[name] = self._multipliers(number, name)
        table["observed"] = np.where(table["exposure"] > 0, observed.clip(0), np.nan)
        return pd.DataFrame(table, pd.Index(self.tariff.terms[number].classes, name="class"))

    def cost(self, number: int, constraint: str) -> float:
        """Return by how much the scaled deviance would fall without a term's constraint."""
        bound = self._solution
        free = minimise(
            self.model.relaxed(number, constraint),
            bound.parameters,
            information=bound.information,
            negligible=0.01,
        )
        losses = zip(self.seen, bound.losses, free.losses, strict=True)
        return sum(2 * (tied - untied) / self.dispersions[name] for name, tied, untied in losses)
