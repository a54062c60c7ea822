"""The published Poisson GLMs, which mix classes with continuous terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError
from tariffbook.papers.french.splits import Split, loss

Columns = dict[str, "pd.Series[float] | pd.Series[bool]"]


def _classes(values: "pd.Series[str]", name: str, base: str | None = None) -> Columns:
    codes, levels = pd.factorize(values, sort=True)
    base = base or levels[0]
    return {f"{name}{lv}": pd.Series(codes == at) for at, lv in enumerate(levels) if lv != base}


def _bands(policies: pd.DataFrame, name: str, cuts: Sequence[int], base: int) -> Columns:
    """Number the bands from 1, as the published listing does."""
    band = 1 + np.searchsorted(cuts, policies[name], side="right")
    return {f"{name}{n}": pd.Series(band == n) for n in range(1, len(cuts) + 2) if n != base}


def _bonus_malus(policies: pd.DataFrame) -> "pd.Series[float]":
    return policies["BonusMalus"].clip(upper=150)


def _age(policies: pd.DataFrame) -> "pd.Series[float]":
    return policies["DrivAge"] / 50 - 1  # centred, so that its powers are not nearly collinear


TERMS: dict[str, Callable[[pd.DataFrame], Columns]] = {
    "VehPower": lambda p: _classes(p["VehPower"].clip(upper=9), "VehPower"),
    "VehAge": lambda p: _bands(p, "VehAge", [1, 11], base=2),
    "DrivAge": lambda p: _bands(p, "DrivAge", [21, 26, 31, 41, 51, 71], base=5),
    "BonusMalus": lambda p: {"BonusMalus": _bonus_malus(p)},
    "VehBrand": lambda p: _classes(p["VehBrand"], "VehBrand"),
    "VehGas": lambda p: _classes(p["VehGas"], "VehGas"),
    "Density": lambda p: {"Density": p["Density"].transform("log")},
    "Region": lambda p: _classes(p["Region"], "Region", base="R24"),
    "Area": lambda p: {"Area": p["Area"].map(dict(zip("ABCDEF", range(1, 7), strict=True)))},
    "VehAge in sixes": lambda p: _bands(p, "VehAge", [6, 13], base=1),
    "DrivAge as a curve": lambda p: (
        {"log DrivAge": p["DrivAge"].transform("log")}
        | {f"DrivAge^{power}": _age(p) ** power for power in range(1, 5)}
    ),
    "BonusMalus by DrivAge": lambda p: {
        f"BonusMalus DrivAge^{power}": _bonus_malus(p) * _age(p) ** power for power in (1, 2)
    },
}
NOLL_GLM1 = tuple(TERMS)[:9]
SCHELLDORFER_GLM2 = tuple("DrivAge as a curve" if t == "DrivAge" else t for t in NOLL_GLM1)
WUTHRICH_MERZ_GLM3 = (
    *("VehAge in sixes" if term == "VehAge" else term for term in SCHELLDORFER_GLM2),
    "BonusMalus by DrivAge",
)


@dataclass(frozen=True)
class Glm:
    """A GLM fitted to a split's learning rows, with its losses there and on the test rows."""

    coefficients: dict[str, float]
    learning: float
    test: float
    aic: float
    test_rates: Floats


@cache
def fit_glm(split: Split, terms: tuple[str, ...]) -> Glm:
    """Fit the frequency by maximum likelihood. With no terms it is the flat rate."""
    try:
        from sklearn.linear_model import PoissonRegressor
    except ImportError as error:
        raise InputError('This needs scikit-learn: pip install "tariffbook[data]"') from error

    policies, rows = pd.concat([split.learning, split.test]), len(split.learning)
    columns = {name: c for term in terms for name, c in TERMS[term](policies).items()}
    design = np.ones((len(policies), 1 + len(columns)), order="F")
    for at, column in enumerate(columns.values(), 1):
        design[:, at] = column
    claims, exposure = (split.learning[name].to_numpy() for name in ("ClaimNb", "Exposure"))
    model = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-11)
    model.fit(design[:rows], claims / exposure, sample_weight=exposure)
    rates = np.exp(design @ model.coef_)
    likelihood = stats.poisson.logpmf(claims, exposure * rates[:rows]).sum()
    return Glm(
        coefficients=dict(zip(["Intercept", *columns], model.coef_.tolist(), strict=True)),
        learning=loss(split.learning, rates[:rows]),
        test=loss(split.test, rates[rows:]),
        aic=float(2 * design.shape[1] - 2 * likelihood),
        test_rates=rates[rows:],
    )
