"""Report on the chosen tariff from the test set."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook import validation
from tariffbook._core.arrays import Floats, Ints
from tariffbook.study.rows import Rows
from tariffbook.study.thresholds import CLAIMS_FOR_TENTHS
from tariffbook.tariff import Tariff
from tariffbook.validation import Estimate


@dataclass(frozen=True, eq=False)
class Score:
    """How a tariff did on the test set.

    Large claims are capped and spread here as in training, but for `uncapped`. Deviances are
    Poisson's, with amounts in units of the average claim.

    Attributes
    ----------
    deviance, flat_deviance : float
        The deviance of the tariff, and of one rate for all.
    gain : Estimate
        The second less the first.
    gini : float
        How well the rates rank the risks.
    actual_to_expected, uncapped : Estimate
        What the test set cost over what the tariff expected, with and without the cap.
    lift : pandas.DataFrame
        As `tariffbook.validation.lift_table`.
    classes : mapping of str to pandas.DataFrame
        For each variable, the same columns for each of the delivered tariff's `levels`.
    lorenz : tuple of array
        The running shares of exposure and of cost, from the lowest rate upwards.
    """

    deviance: float
    flat_deviance: float
    gain: Estimate
    gini: float
    actual_to_expected: Estimate
    uncapped: Estimate
    lift: pd.DataFrame
    classes: Mapping[str, pd.DataFrame]
    lorenz: tuple[Floats, Floats]


def level_codes(tariff: Tariff, name: str, rows: Rows) -> Ints:
    """Return the position of each row's level among the tariff's levels of a variable."""
    codes, levels = tariff.codings[name].encode(rows.frame[name])
    return pd.Index(tariff.levels[name]).get_indexer(pd.Index(levels))[codes]


def _by_class(tariff: Tariff, name: str, rows: Rows, rates: Floats) -> pd.DataFrame:
    code, expected = level_codes(tariff, name, rows), rates * rows.exposure
    terms = [rows.exposure, expected, rows.total, (rows.total - expected) ** 2]
    weight, charged, actual, squares = (
        np.bincount(code, x, len(tariff.levels[name])) for x in terms
    )
    per = np.where(weight > 0, weight, np.nan)
    columns = {"expected": charged / per, "actual": actual / per, "error": np.sqrt(squares) / per}
    return pd.DataFrame({"weight": weight, **columns}, pd.Index(tariff.levels[name], name=name))


def score(tariff: Tariff, rates: Floats, flat: float, capped: Rows, uncapped: Rows) -> Score:
    """Score the test rows' `rates` against the rate `flat`, in all and by the tariff's levels."""
    rows = (capped.total, capped.exposure)
    unit = capped.total.sum() / capped.claims.sum()
    gain = validation.deviance_gain(*rows, rates, flat)
    groups = 10 if capped.claims.sum() >= CLAIMS_FOR_TENTHS else 5
    return Score(
        deviance=validation.deviance(*rows, rates) / unit,
        flat_deviance=validation.deviance(*rows, flat) / unit,
        gain=Estimate(gain.value / unit, gain.error / unit),
        gini=validation.gini(*rows, rates),
        actual_to_expected=validation.actual_to_expected(*rows, rates),
        uncapped=validation.actual_to_expected(uncapped.total, uncapped.exposure, rates),
        lift=validation.lift_table(*rows, rates, groups=groups),
        classes={name: _by_class(tariff, name, capped, rates) for name in tariff.factors},
        lorenz=validation.lorenz_curve(*rows, rates),
    )
