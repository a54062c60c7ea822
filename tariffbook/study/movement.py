"""How far the rates move from one tariff to another, on the same policies."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import DataWarning, InputError
from tariffbook.experience.grouping import sum_by
from tariffbook.study.fitting import atoms_of
from tariffbook.study.rows import Rows
from tariffbook.tariff import Tariff
from tariffbook.terms.fit import Fit

_STEPS = (-0.25, -0.1, -0.05, 0.05, 0.1, 0.25)
MOVES = (
    "Over 25% less",
    "10% to 25% less",
    "5% to 10% less",
    "Within 5%",
    "5% to 10% more",
    "10% to 25% more",
    "Over 25% more",
)


@dataclass(frozen=True, eq=False)
class Movement:
    """The change from an earlier tariff to the delivered one, over the rows of the file.

    Attributes
    ----------
    overall : float
        The change in the total charged.
    shares : pandas.DataFrame
        For each size of change, its share of the exposure: as the rates `stand`, and once the
        earlier tariff is `rebalanced` to the same total.
    classes : mapping of str to pandas.DataFrame
        For each term, each class's average rate `before` and `after`, and the `change`.
    """

    overall: float
    shares: pd.DataFrame
    classes: Mapping[str, pd.DataFrame]


def against_earlier(
    earlier: Tariff, fit: Fit, rows: Rows, frame: pd.DataFrame
) -> tuple[Movement, list[str]]:
    """Compare with an earlier tariff. It rates `frame`: the rows, with all their columns."""
    if not isinstance(earlier, Tariff):
        raise InputError(f"The earlier tariff must be a Tariff, not {earlier!r}. Use load_tariff.")
    if earlier.target != rows.target:
        raise InputError(
            f"The earlier tariff is for the {earlier.target}, and this study for the "
            f"{rows.target}. Compare like with like, by adding or leaving out --amount."
        )
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", DataWarning)
        try:
            rates = earlier.rate(frame, unseen="base")
        except InputError as error:
            raise InputError(f"The earlier tariff cannot rate this file. {error}") from None
    movement = measure_movement(fit, atoms_of(fit.classings, rows), rows.exposure, rates)
    return movement, [f"The earlier tariff: {each.message}" for each in issued]


def measure_movement(
    fit: Fit, atoms: Mapping[str, Ints], exposure: Floats, before: Floats
) -> Movement:
    """Compare earlier rates for some rows with those of a fit."""
    codes, after = fit.level_codes(atoms), fit.rates(atoms, len(exposure))
    overall = float(exposure @ after / (exposure @ before))
    with np.errstate(divide="ignore"):
        ratios = {"stand": after / before.clip(0), "rebalanced": after / before.clip(0) / overall}
    shares = {
        name: sum_by(np.searchsorted(_STEPS, (ratio - 1).round(10)), exposure, len(MOVES))
        for name, ratio in ratios.items()
    }
    classes = {}
    for term in fit.tariff.terms:
        sums = [term._sums(codes, exposure * rates) for rates in (1, before, after)]
        table = pd.DataFrame({"before": sums[1], "after": sums[2]}, pd.Index(term.classes))
        table = table.div(np.where(sums[0] > 0, sums[0], np.nan), axis=0)
        classes[term.name] = table.assign(change=table["after"] / table["before"] - 1)
    return Movement(overall - 1, pd.DataFrame(shares, pd.Index(MOVES)) / exposure.sum(), classes)
