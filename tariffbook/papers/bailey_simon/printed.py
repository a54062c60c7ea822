"""The Canadian cells as printed, and how their rounding carries into a fit."""

from collections.abc import Callable, Sequence

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.ledger import Rounded, printed
from tariffbook.papers.tables import printed_table

PROVENANCE = "Second-hand: seen in a transcription of the tables."
LEVELS = [f"class_{c}" for c in "15324"] + [f"merit_{m}" for m in "AXYB"]

# From car-years and relative loss ratios, each by class and merit, and any further inputs.
Formula = Callable[[Floats, Floats, Floats], Floats]


def carried(formula: Formula, further: Sequence[str]) -> list[Rounded]:
    """Evaluate a formula with several results, and find the range that rounding leaves each.

    The ranges add up the effect of each input alone, where `carry` would refit the tariff some
    hundreds of times for every result.
    """
    cells = printed_table("bailey-simon", "cells")
    inputs = [printed(text) for text in [*cells["car_years"], *cells["ratio"], *further]]
    centre = np.array([number.value for number in inputs])

    def at(values: Floats) -> Floats:
        return formula(1000 * values[:20].reshape(5, 4), values[20:40].reshape(5, 4), values[40:])

    value, halves = at(centre), np.diag([number.high - number.value for number in inputs])
    moves = np.array([[at(centre - half), value, at(centre + half)] for half in halves]) - value
    low, high = value + moves.min(axis=1).sum(axis=0), value + moves.max(axis=1).sum(axis=0)
    return [Rounded(*numbers) for numbers in np.column_stack([value, low, high]).tolist()]
