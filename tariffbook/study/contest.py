"""Score rival tariffs by their deviance on rows that none of them saw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.study.rows import Rows
from tariffbook.validation import deviance_gain


@dataclass(frozen=True, eq=False)
class Option:
    """A rival, with its `rates` for the test rows, or None if `detail` says why not."""

    name: str
    detail: str
    rates: Floats | None


@dataclass(frozen=True, eq=False)
class Choice:
    """A decision of the study, beside the challengers, all scored on the test set.

    Attributes
    ----------
    chosen : str
        The option taken. It was settled beforehand, so a challenger can score better.
    options : pandas.DataFrame
        For each option, the study's first: its `detail`, its `gain` in deviance over a flat
        rate, how far it lies `behind` the best, and the standard `error` of that gap.
    """

    chosen: str
    options: pd.DataFrame


def scored(options: Sequence[Option], rows: Rows, target: str, flat: float) -> Choice:
    """Score the options, of which the first is the study's.

    Deviances of the pure premium are given in units of the average claim, so that they are of
    the size of those for claim counts, whatever the currency.
    """
    total, weight = rows.observed(target)
    power, unit = (2, 1.0) if target == "severity" else (1, total.sum() / rows.claims.sum())
    able = {option.name: option.rates for option in options if option.rates is not None}

    def gain(rates: Floats, rival: Floats | float) -> tuple[float, float]:
        estimate = deviance_gain(total, weight, rates, rival, power=power)
        return estimate.value / unit, estimate.error / unit

    gains = {name: gain(rates, flat)[0] for name, rates in able.items()}
    best = able[max(gains, key=gains.__getitem__)]
    table = pd.DataFrame(
        [
            (o.name, o.detail, gains[o.name], *gain(best, able[o.name]))
            if o.name in able
            else (o.name, o.detail, np.nan, np.nan, np.nan)
            for o in options
        ],
        columns=["option", "detail", "gain", "behind", "error"],
    ).set_index("option")
    return Choice(options[0].name, table)
