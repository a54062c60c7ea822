"""The general structure: every cell has its own rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook._core.display import text_table
from tariffbook._core.fields import Field
from tariffbook.experience import Observed
from tariffbook.experience.grouping import number_cells
from tariffbook.tariff.base import Common, Tariff

_MOST_PRINTED = 200


def find_cells(
    levels: Mapping[str, tuple[str, ...]],
    known: Mapping[str, Ints],
    codes: Mapping[str, Ints],
    size: int,
) -> Ints:
    """Return each row's position among the `known` cells, or -1."""
    count = max(map(len, known.values()), default=1)
    both = [np.concatenate([known[factor], codes[factor]]) for factor in levels]
    cell, members = number_cells(both, [len(names) for names in levels.values()], count + size)
    position = np.full(len(members), -1)
    position[cell[:count]] = np.arange(count)
    return position[cell[count:]]


def read_cells(stored: Field, levels: Mapping[str, tuple[str, ...]]) -> dict[str, Ints]:
    """Read a list of distinct cells, saved as one list of positions for each factor."""
    cells: dict[str, Ints] = {
        factor: np.array([item.position(len(levels[factor])) for item in codes.items()], np.intp)
        for factor, codes in zip(levels, stored.fields(*levels), strict=True)
    }
    counts = {len(codes) for codes in cells.values()} or {1}
    if len(counts) > 1 or 0 in counts:
        stored.expect("lists of one length, none empty")
    count = counts.pop()
    if (find_cells(levels, cells, cells, count) != np.arange(count)).any():
        stored.expect("free of repeated cells")
    return cells


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneralTariff(Tariff):
    """A tariff that charges each observed cell its own ratio, which suits every criterion."""

    structure: ClassVar[str] = "general"

    cells: Mapping[str, Ints]
    rates: Floats
    mean_rate: float  # for a cell that was not observed, if the user chooses a fallback

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each cell: its levels and its rate."""
        names = {f: np.array(self.levels[f], dtype=object)[self.cells[f]] for f in self.factors}
        return pd.concat([pd.DataFrame(names), pd.DataFrame({"rate": self.rates})], axis=1)

    def _rates(self, codes: Mapping[str, Ints], size: int) -> Floats:
        found = find_cells(self.levels, self.cells, codes, size)
        return np.where(found < 0, self.mean_rate, self.rates[found])

    def _unidentified(self, codes: Mapping[str, Ints], rates: Floats) -> Flags:
        return find_cells(self.levels, self.cells, codes, len(rates)) < 0

    def _body(self) -> str:
        rest = len(self.rates) - _MOST_PRINTED
        table = text_table(self.to_frame().head(_MOST_PRINTED))
        more = f"\n... and {rest:,} more cells, which the saved tariff holds" if rest > 0 else ""
        return f"Mean rate: {self.mean_rate:,.6g}\n\n{table}{more}"

    def _parameters(self) -> dict[str, Any]:
        return {"mean_rate": self.mean_rate, "cells": self.cells, "rates": self.rates}

    @classmethod
    def _restore(cls, parameters: Field, common: Common) -> Self:
        mean_rate, stored, rates = parameters.fields("mean_rate", "cells", "rates")
        cells = read_cells(stored, common["levels"])
        count = max(map(len, cells.values()), default=1)
        return cls(**common, mean_rate=mean_rate.number(), cells=cells, rates=rates.numbers(count))


def fit_general(cells: Observed, common: Common) -> GeneralTariff:
    mean_rate = float(cells.total.sum() / cells.weight.sum())
    return GeneralTariff(**common, cells=cells.codes, rates=cells.ratio, mean_rate=mean_rate)
