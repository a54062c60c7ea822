"""The running portfolio: a simulated insurer of vans, on which each chapter sets an exercise."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from tariffbook._core.arrays import Floats
from tariffbook._core.draws import chosen, lognormal, poisson

_SEED, _POLICIES, _YEARS = 1975, 60_000, range(2019, 2025)
_FREQUENCY, _SEVERITY, _LOG_SPREAD = 0.07, 1_500.0, 1.1
_ZONES = {"A": 0.16, "B": 0.12, "C": 0.04, "D": 0.2, "E": 0.15, "F": 0.03, "G": 0.18, "H": 0.12}
_ZONE_EFFECT = dict(zip(_ZONES, [0.7, 0.7, 0.7, 1.0, 1.0, 1.0, 1.5, 1.5], strict=True))
_SIZE_EFFECT = {"light": 1.0, "medium": 1.15, "heavy": 1.3}
_SIZE_ON_SEVERITY = {"light": 1.0, "medium": 1.25, "heavy": 1.6}
_COURIER, _YOUNG_IN_HEAVY = 1.6, 1.8
_AGE_BANDS = {"18-24": 25, "25-34": 35, "35-49": 50, "50-64": 65, "65+": 200}


def _policies(rng: np.random.Generator) -> pd.DataFrame:
    def uniform() -> Floats:
        return rng.random(_POLICIES)

    age = np.floor(18 + 58 * special.betaincinv(1.3, 2.0, uniform())).astype(np.int64)
    zone = chosen(uniform(), _ZONES)
    is_city = np.isin(zone, ["G", "H"])
    # Couriers are young and work in the cities, so that the one-way tables mislead.
    is_courier = uniform() < 0.08 + 0.3 * (age < 35) + 0.2 * is_city
    band = np.searchsorted(list(_AGE_BANDS.values()), age, side="right")
    return pd.DataFrame(
        {
            "policy": np.arange(1, _POLICIES + 1, dtype=np.int64),
            "year": np.repeat(np.array(_YEARS, dtype=np.int64), _POLICIES // len(_YEARS)),
            "age": age,
            "age_band": np.array(list(_AGE_BANDS))[band],
            "zone": zone,
            "size": chosen(uniform(), {"light": 0.45, "medium": 0.33, "heavy": 0.22}),
            "use": np.where(is_courier, "courier", "trade"),
            "parking": np.where(uniform() < 0.25 + 0.5 * is_city, "street", "yard"),
            "colour": chosen(uniform(), {"white": 0.55, "grey": 0.2, "blue": 0.15, "red": 0.1}),
            "exposure": np.minimum(0.05 + 3 * uniform(), 1).round(2),
        }
    )


def _true_frequency(policies: pd.DataFrame) -> Floats:
    age = policies["age"].to_numpy()
    by_age = 1 + 1.5 * np.exp(-(age - 18) / 7) + 0.6 * (np.maximum(age - 55, 0) / 20) ** 2
    frequency: Floats = (
        _FREQUENCY
        * by_age
        * policies["zone"].map(_ZONE_EFFECT).to_numpy(dtype=float)
        * policies["size"].map(_SIZE_EFFECT).to_numpy(dtype=float)
        * np.where(policies["use"] == "courier", _COURIER, 1)
        * np.where((age < 25) & (policies["size"] == "heavy"), _YOUNG_IN_HEAVY, 1)
    )
    return frequency


@cache
def _portfolio() -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the policies, their claims and their true rates."""
    rng = np.random.default_rng(_SEED)
    policies = _policies(rng)
    frequency = _true_frequency(policies)
    severity = _SEVERITY * policies["size"].map(_SIZE_ON_SEVERITY).to_numpy(dtype=float)
    counts = poisson(rng.random(_POLICIES), frequency * policies["exposure"].to_numpy())
    owner = np.repeat(np.arange(_POLICIES), counts)
    amounts = np.ceil(severity[owner] * lognormal(rng.random(len(owner)), _LOG_SPREAD))
    claims = policies.drop(columns="exposure").iloc[owner].assign(amount=amounts)
    policies["claims"] = counts.astype(np.int64)
    policies["amount"] = np.bincount(owner, amounts, _POLICIES)
    truth = pd.DataFrame({"true_frequency": frequency, "true_severity": severity})
    return policies, claims.reset_index(drop=True), truth


def van_policies(*, truth: bool = False) -> pd.DataFrame:
    """Return six years of a simulated van insurer, with a row for each policy and year.

    With `truth`, the columns `true_frequency` and `true_severity` give each row's expected values.

    >>> van_policies().shape
    (60000, 12)
    """
    policies, _, rates = _portfolio()
    return policies.join(rates) if truth else policies.copy()


def van_claims() -> pd.DataFrame:
    """Return a row for each claim of `van_policies`, with its `amount` and its policy's columns."""
    return _portfolio()[1].copy()
