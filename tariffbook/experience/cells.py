"""Sums over cells, and one target's view of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints, Labelled, labelled, matched
from tariffbook.errors import InputError, listed, suggestion
from tariffbook.experience.grouping import number_cells, sum_by
from tariffbook.experience.levels import Coding

# Each target's total and weight.
TARGETS = {
    "frequency": ("claims", "exposure"),
    "severity": ("amount", "claims"),
    "pure-premium": ("amount", "exposure"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """Named sums over the combinations of levels that occur.

    Cell `i` has the level `levels[factor][codes[factor][i]]` of each factor.
    """

    levels: Mapping[str, tuple[str, ...]]
    codes: Mapping[str, Ints]
    codings: Mapping[str, Coding]
    sums: Mapping[str, Floats]

    @property
    def factors(self) -> tuple[str, ...]:
        """The names of the factors, in the order given."""
        return tuple(self.levels)

    @property
    def rows(self) -> Floats:
        """The number of rows summed into each cell."""
        return self.sums["rows"]

    def __len__(self) -> int:
        return len(self.rows)

    def collapse(self, factors: Sequence[str]) -> Self:
        """Sum over every factor but `factors`, which keep the order given."""
        for factor in factors:
            self._require(factor)
        cell, member = self._classes(factors)
        return replace(
            self,
            levels={factor: self.levels[factor] for factor in factors},
            codes={factor: self.codes[factor][member] for factor in factors},
            codings={factor: self.codings[factor] for factor in factors},
            sums={name: sum_by(cell, sums, len(member)) for name, sums in self.sums.items()},
        )

    def merge(self, factor: str, classes: Mapping[str, str]) -> Self:
        """Merge levels of `factor`. `classes` maps a level to the label of its class.

        A tariff fitted to the result remembers the merge, and so rates the raw levels.
        """
        return self._relabelled(factor, classes).collapse(self.factors)

    def _relabelled(self, factor: str, classes: Mapping[str, str]) -> Self:
        """Merge levels but not yet their cells, so that one `collapse` serves several merges."""
        self._require(factor)
        for level in classes:
            if level not in self.levels[factor] + self.codings[factor].bands:
                hint = suggestion(str(level), self.levels[factor])
                raise InputError(f"Factor {factor!r} has no level {level!r} to merge.{hint}")
        merged = [classes.get(level, level) for level in self.levels[factor]]
        position = {level: place for place, level in enumerate(dict.fromkeys(merged))}
        moves = np.array([position[level] for level in merged])
        return replace(
            self,
            levels={**self.levels, factor: tuple(position)},
            codes={**self.codes, factor: moves[self.codes[factor]]},
            codings={**self.codings, factor: self.codings[factor].then_merge(classes)},
        )

    def where(self, keep: Flags) -> Self:
        """Keep the cells marked in `keep`. Every level stays, even one left without a cell."""
        marks = labelled(keep, "marks to keep")
        if (blank := pd.isna(marks.values)).any():
            raise InputError(f"The marks to keep are blank{marks.at(int(blank.argmax()))}.")
        # A column of `to_frame()` still has the cells' numbers after it is sorted.
        if isinstance(keep, pd.Series) and set(keep.index) == set(range(len(self))):
            matched([Labelled("cells", self.rows, (pd.RangeIndex(len(self)),)), marks])
        return replace(
            self,
            codes={factor: codes[keep] for factor, codes in self.codes.items()},
            sums={name: sums[keep] for name, sums in self.sums.items()},
        )

    def _classes(self, factors: Sequence[str]) -> tuple[Ints, Ints]:
        """Return each cell's class among those that the factors make, and one cell of each."""
        codes = [self.codes[factor] for factor in factors]
        return number_cells(codes, [len(self.levels[factor]) for factor in factors], len(self))

    def _table(self, columns: Mapping[str, Floats]) -> pd.DataFrame:
        levels = {
            factor: pd.Categorical.from_codes(self.codes[factor], pd.Index(self.levels[factor]))
            for factor in self.factors
        }
        return pd.concat([pd.DataFrame(levels), pd.DataFrame(dict(columns))], axis=1)

    def _require(self, factor: str) -> None:
        if factor not in self.levels:
            raise InputError(
                f"There is no factor {factor!r}.{suggestion(factor, self.factors)} "
                f"The factors are {listed(self.factors, 30)}."
            )


@dataclass(frozen=True, eq=False, repr=False)
class Observed(Cells):
    """The cells as one target sees them: a total over a weight in each.

    Frequency is claims over exposure, severity is amount over claims, and the pure premium is
    amount over exposure. `Experience.observed` makes one.
    """

    target: str

    @property
    def total(self) -> Floats:
        """Each cell's claims or amount."""
        return self.sums["total"]

    @property
    def weight(self) -> Floats:
        """Each cell's exposure or, for severity, its claims."""
        return self.sums["weight"]

    @property
    def ratio(self) -> Floats:
        """Each cell's total over its weight; NaN where it has no weight."""
        return self.total / np.where(self.weight > 0, self.weight, np.nan)

    @property
    def squares(self) -> Floats:
        """Each cell's sum, over its rows, of the squared total."""
        return self.sums["squares"]

    @property
    def weighted_squares(self) -> Floats:
        """Each cell's sum, over its rows with a weight, of the weight times the squared ratio."""
        return self.sums["weighted_squares"]

    @property
    def weighted_rows(self) -> Floats:
        """Each cell's number of rows with a weight."""
        return self.sums["weighted_rows"]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each cell: its levels, weight, total and ratio."""
        return self._table({"weight": self.weight, "total": self.total, "ratio": self.ratio})

    def __repr__(self) -> str:
        return f"<Observed {self.target} in {len(self):,} cells>"
