"""A simulated motor portfolio, with planted effects and a known truth."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError

_REGIONS = ("Capital", "Coast", "Delta", "Forest", "Harbour", "Hills", "Lakes", "Plains")
_REGION_SHARES = (0.18, 0.14, 0.10, 0.08, 0.14, 0.12, 0.09, 0.15)
_COLOURS = ("black", "blue", "grey", "red", "white")
_AGE_KNOTS = (18, 24, 32, 45, 65, 85)
_LARGE_SHARE, _LARGE_MEAN, _LARGE_TAIL = 0.02, 10.0, 2.2


@dataclass(frozen=True)
class Effects:
    """What truly drives the claims. Every effect multiplies, and no other column has any."""

    frequency: float = 0.085
    severity: float = 1800.0
    # The frequency's relativity at each of the ages 18, 24, 32, 45, 65 and 85.
    driver_age: tuple[float, ...] = (3.0, 1.8, 1.15, 1.0, 0.85, 1.3)
    # The frequency's relativity in each region, in alphabetical order.
    region: tuple[float, ...] = (1.6, 1.0, 1.0, 0.7, 1.6, 0.7, 0.7, 1.0)
    diesel: float = 1.2
    business: float = 1.35
    power_on_frequency: float = 0.45  # an elasticity, about 80 kW
    power_on_severity: float = 0.5
    vehicle_age_on_severity: float = -0.035  # for each year, about 6 years

    def rates(self, frame: pd.DataFrame) -> tuple[Floats, Floats]:
        """Return each row's true frequency and true severity."""
        power = frame["power"].to_numpy(dtype=float) / 80
        regions = dict(zip(_REGIONS, self.region, strict=True))
        frequency = (
            self.frequency
            * np.exp(np.interp(frame["driver_age"], _AGE_KNOTS, np.log(self.driver_age)))
            * frame["region"].map(regions).to_numpy(dtype=float)
            * np.where(frame["fuel"] == "diesel", self.diesel, 1)
            * np.where(frame["use"] == "business", self.business, 1)
            * power**self.power_on_frequency
        )
        years = frame["vehicle_age"].to_numpy(dtype=float) - 6
        wear = np.exp(self.vehicle_age_on_severity * years)
        return frequency, self.severity * power**self.power_on_severity * wear

    def described(self) -> dict[str, str]:
        """Say in words what each rating column does."""
        ages = ", ".join(
            f"{f:.2f} at {a}" for a, f in zip(_AGE_KNOTS, self.driver_age, strict=True)
        )
        regions = ", ".join(f"{r} {f:.2f}" for r, f in zip(_REGIONS, self.region, strict=True))
        return {
            "driver_age": f"Frequency × {ages}, changing smoothly between.",
            "region": f"Frequency × {regions}.",
            "power": f"Frequency × (power / 80) to the {self.power_on_frequency:.2f}, "
            f"severity × (power / 80) to the {self.power_on_severity:.2f}.",
            "vehicle_age": f"Severity {np.expm1(self.vehicle_age_on_severity):+.1%} a year.",
            "fuel": f"Frequency × {self.diesel:.2f} for diesel.",
            "use": f"Frequency × {self.business:.2f} for business use.",
            "parking": "None. It only seems to matter, as the riskiest regions park on the street.",
            "colour": "None.",
        }


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedPortfolio:
    """A policy file, and the truth behind it.

    Attributes
    ----------
    policies : pandas.DataFrame
        One row for each policy. The columns `exposure`, `claims` and `amount` hold its
        experience, `year` its period and `premium` what a crude tariff charged it. Among the
        rest are an identifier, a constant and a column that leaks the claims.
    truth : pandas.DataFrame
        Each policy's true `frequency`, `severity` and `pure-premium`.
    effects : mapping
        What each rating column truly does, in words.
    """

    policies: pd.DataFrame
    truth: pd.DataFrame
    effects: Mapping[str, str]

    def __repr__(self) -> str:
        return f"<SimulatedPortfolio of {len(self.policies):,} policies>"


def _drawn_effects(rng: np.random.Generator) -> Effects:
    usual = Effects()
    ages = np.array(usual.driver_age) ** rng.uniform(0.6, 1.3)
    ages[-1] = rng.uniform(0.9, 1.8)
    return Effects(
        frequency=rng.uniform(0.07, 0.11),
        severity=rng.uniform(1400, 2400),
        driver_age=tuple(ages.tolist()),
        region=tuple((rng.permutation(usual.region) ** rng.uniform(0.7, 1.2)).tolist()),
        diesel=rng.choice([0.8, 1.0, 1.25]),
        business=rng.choice([1.0, 1.3, 1.6]),
        power_on_frequency=rng.uniform(0.2, 0.7),
        power_on_severity=rng.uniform(0.3, 0.7),
        vehicle_age_on_severity=rng.uniform(-0.05, -0.02),
    )


def _rating_columns(size: int, effects: Effects, rng: np.random.Generator) -> pd.DataFrame:
    age = np.floor(18 + 68 * rng.beta(1.7, 2.6, size)).astype(int)
    region = rng.choice(len(_REGIONS), size, p=_REGION_SHARES)
    urban = np.array(effects.region)[region] == max(effects.region)
    business = rng.random(size) < np.where((age >= 25) & (age < 65), 0.15, 0.03)
    # The young drive small old cars, which hides part of the effect of power in a one-way table.
    young = np.clip((35 - age) / 17, 0, 1)
    power = 82 * np.exp(0.3 * rng.standard_normal(size) - 0.35 * young + 0.15 * business)
    return pd.DataFrame(
        {
            "policy_id": np.arange(100_001, 100_001 + size),
            "product": "motor",
            "year": rng.integers(2020, 2025, size),
            "driver_age": age,
            "vehicle_age": np.minimum(rng.gamma(2.2, 2.8 + 1.5 * young), 25).astype(int),
            "power": np.clip(power, 30, 250).round().astype(int),
            "region": np.array(_REGIONS)[region],
            "fuel": np.where(rng.random(size) < 0.3 + 0.35 * business, "diesel", "petrol"),
            "use": np.where(business, "business", "private"),
            "parking": np.where(rng.random(size) < 0.25 + 0.5 * urban, "street", "garage"),
            "colour": rng.choice(_COLOURS, size),
            "exposure": np.where(rng.random(size) < 0.7, 1, rng.uniform(0.05, 1, size)).round(3),
        }
    )


def _claim_sizes(count: int, rng: np.random.Generator) -> Floats:
    """Draw sizes with a mean of 1: lognormal for the most part, with a few from a Pareto law."""
    ordinary = rng.lognormal(-(0.9**2) / 2, 0.9, count)
    large = _LARGE_MEAN * (_LARGE_TAIL - 1) / _LARGE_TAIL * (1 + rng.pareto(_LARGE_TAIL, count))
    mean = 1 - _LARGE_SHARE + _LARGE_SHARE * _LARGE_MEAN
    return np.where(rng.random(count) < _LARGE_SHARE, large, ordinary) / mean


def simulate_portfolio(
    size: int = 100_000, *, seed: int, vary_effects: bool = False
) -> SimulatedPortfolio:
    """Simulate five years of a motor portfolio whose true rates are known.

    Parameters
    ----------
    size : int, default 100,000
        The number of policies.
    seed : int
        One seed always gives the same portfolio.
    vary_effects : bool, default False
        Let the seed choose the true effects too. They do not depend on `size`.

    Returns
    -------
    SimulatedPortfolio
        The policies, the true rates of each, and the effects in words.

    Notes
    -----
    Claim counts are Poisson. Sizes are lognormal, but for one in fifty from a Pareto law. The
    rating columns are correlated, so that one-way tables mislead.

    Examples
    --------
    >>> portfolio = simulate_portfolio(1_000, seed=1)
    >>> list(portfolio.truth.columns)
    ['frequency', 'severity', 'pure-premium']
    >>> portfolio.effects["fuel"]
    'Frequency × 1.20 for diesel.'
    """
    if size < 1 or seed < 0:
        raise InputError("A portfolio needs at least one policy, and a seed of 0 or more.")
    for_effects, rng = np.random.default_rng(seed).spawn(2)
    effects = _drawn_effects(for_effects) if vary_effects else Effects()
    policies = _rating_columns(size, effects, rng)
    frequency, severity = effects.rates(policies)
    exposure = policies["exposure"].to_numpy()
    claims = rng.poisson(frequency * exposure)
    owner = np.repeat(np.arange(size), claims.astype(np.intp))
    amount = np.bincount(owner, severity[owner] * _claim_sizes(len(owner), rng), size)
    # The tariff in force knows only of power and young drivers, and aims at a 70% loss ratio.
    crude = np.where(policies["driver_age"] < 25, 1.5, 1) * np.sqrt(policies["power"]) * exposure
    premium = crude * (frequency * severity @ exposure) / crude.sum() / 0.7
    policies = policies.assign(
        premium=premium.round(2),
        claims=claims,
        amount=amount.round(2),
        at_fault=rng.binomial(claims, 0.6),
    )
    truth = {"frequency": frequency, "severity": severity, "pure-premium": frequency * severity}
    return SimulatedPortfolio(policies, pd.DataFrame(truth), effects.described())
