"""An exam's homes: what the seed decides, what really happened, and what the insurer exports.

A stored seed must give the same exam in every release, so keep the draws and their order.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import special

from tariffbook._core.arrays import Floats
from tariffbook._core.draws import chosen, lognormal, poisson
from tariffbook.study import SimulatedPortfolio

YEARS = {2020: 0.1, 2021: 0.13, 2022: 0.17, 2023: 0.24, 2024: 0.36}
DISTRICTS = ("Ash", "Beech", "Cedar", "Elm", "Hazel", "Larch", "Maple", "Oak", "Rowan", "Yew")
PROPERTIES = {"flat": 0.28, "terrace": 0.27, "semi": 0.27, "detached": 0.18}
FORBIDDEN = "credit"
# Each column's usual level, and then the one that may cost more. Any one may be the trap.
MAY_LEAK = {
    "grade": ("standard", "watch"),
    "survey": ("none", "ordered"),
    "bonus": ("full", "part"),
}
MAY_STAND_IN = {
    "payment": ("yearly", "monthly"),
    "billing": ("online", "paper"),
    "tenure": ("owner", "tenant"),
}
TWO_LEVELS = MAY_LEAK | MAY_STAND_IN
# Each interaction is two conditions, in the language of `DataFrame.eval`.
_INTERACTIONS = (
    ("holder_age < 35", "property == 'flat'"),
    ("building_age >= 60", "property == 'detached'"),
    ("holder_age >= 60", "building_age >= 60"),
    ("sum_insured >= 50000", "property == 'terrace'"),
)
_NEED_THE_BRIEF = ("leak", "doubled join", "immature last year", "proxy")
_SHOW_IN_THE_DATA = ("code for unknown", "interaction")
_Option = TypeVar("_Option")


@dataclass(frozen=True)
class Traps:
    """The traps of one exam. An empty field is a trap that is not set."""

    leak: str
    leak_chance: float
    doubled: tuple[str, ...]
    reported: Mapping[int, float]
    proxy: str
    unknown: str
    interaction: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        is_immature = min(self.reported.values()) < 1
        fields = (self.leak, self.doubled, is_immature, self.proxy, self.unknown, self.interaction)
        every = _NEED_THE_BRIEF + _SHOW_IN_THE_DATA
        return [name for name, is_set in zip(every, fields, strict=True) if is_set]


@dataclass(frozen=True)
class Plan:
    """The true effects, which multiply, and the traps."""

    frequency: float
    severity: float
    holder_age: float  # on the log frequency, for each year above 50
    building_age: float  # the same, for each year above 40
    sum_insured: float  # an elasticity of the severity, about 35,000
    levels: Mapping[str, Mapping[str, float]]  # relativities of the frequency
    poor_credit: float
    surcharge: float
    traps: Traps

    def lawful_rates(self, homes: pd.DataFrame) -> tuple[Floats, Floats]:
        """Return each row's frequency, averaged over the credit ratings, and its severity."""
        frequency = self.frequency * np.exp(
            self.holder_age * (homes["holder_age"].to_numpy() - 50)
            + self.building_age * (homes["building_age"].to_numpy() - 40)
        )
        for column, relativities in self.levels.items():
            frequency *= homes[column].map(relativities).to_numpy(dtype=float)
        if self.traps.interaction:
            both = homes.eval(" and ".join(self.traps.interaction), engine="python")
            frequency *= np.where(np.asarray(both), self.surcharge, 1)
        size = homes["sum_insured"].to_numpy() / 35_000
        return frequency, self.severity * size**self.sum_insured

    def described(self) -> dict[str, str]:
        """Say in words what each column that may be rated by truly does."""
        words = {
            "holder_age": f"Frequency {np.expm1(self.holder_age):+.1%} a year.",
            "building_age": f"Frequency {np.expm1(self.building_age):+.1%} a year.",
            "sum_insured": f"Severity × (sum insured / 35,000) to the {self.sum_insured:.2f}.",
        }
        for column, relativities in self.levels.items():
            each = ", ".join(f"{level} {value:.2f}" for level, value in relativities.items())
            words[column] = (
                f"Frequency × {each}." if len(set(relativities.values())) > 1 else "None."
            )
        return words | {"channel": "None.", "newsletter": "None."}


class _Lots:
    """Choices made from uniform numbers alone, for the reason that `_draws` gives."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def between(self, low: float, high: float) -> float:
        return round(low + (high - low) * self.rng.random(), 4)

    def shuffled(self, options: Sequence[_Option]) -> list[_Option]:
        return [options[at] for at in np.argsort(self.rng.random(len(options)))]

    def one(self, options: Sequence[_Option]) -> _Option:
        return self.shuffled(options)[0]


def _traps(lots: _Lots) -> Traps:
    # Three of the four that need the brief are always set, so that no seed is an easy one.
    spared = {lots.one(_NEED_THE_BRIEF), lots.one([*_SHOW_IN_THE_DATA, ""])}
    reported = dict.fromkeys(YEARS, 1.0)
    if "immature last year" not in spared:
        reported |= {
            2023: round(lots.between(0.8, 0.9), 2),
            2024: round(lots.between(0.3, 0.45), 2),
        }
    return Traps(
        leak="" if "leak" in spared else lots.one(list(MAY_LEAK)),
        leak_chance=lots.between(0.15, 0.25),
        doubled=() if "doubled join" in spared else tuple(sorted(lots.shuffled(DISTRICTS)[:3])),
        reported=reported,
        proxy="" if "proxy" in spared else lots.one(list(MAY_STAND_IN)),
        unknown="" if "code for unknown" in spared else lots.one(["holder_age", "building_age"]),
        interaction=() if "interaction" in spared else lots.one(_INTERACTIONS),
    )


def draw_plan(rng: np.random.Generator) -> Plan:
    """Draw the effects and the traps."""
    lots = _Lots(rng)
    traps, spread = _traps(lots), lots.between(1.3, 1.55)
    districts = lots.shuffled([1 / spread] * 3 + [1.0] * 4 + [spread] * 3)
    levels = {
        "district": dict(zip(DISTRICTS, districts, strict=True)),
        "property": dict(zip(PROPERTIES, lots.shuffled([0.8, 1.0, 1.0, 1.3]), strict=True)),
    }
    # In each family one harmless column matters, so that it does not pay to drop every suspect.
    for family in (MAY_LEAK, MAY_STAND_IN):
        real = lots.one([name for name in family if name not in (traps.leak, traps.proxy)])
        for name, (usual, other) in family.items():
            levels[name] = {usual: 1.0, other: lots.between(1.4, 1.7) if name == real else 1.0}
    return Plan(
        frequency=lots.between(0.07, 0.09),
        severity=lots.between(1_200, 2_000),
        holder_age=lots.between(-0.016, -0.008),
        building_age=lots.between(0.004, 0.008),
        sum_insured=lots.between(0.35, 0.6),
        levels=levels,
        poor_credit=lots.between(2.0, 2.5),
        surcharge=lots.between(1.7, 2.1),
        traps=traps,
    )


UNKNOWN = 999
_POLICIES = 80_000
_POOR_SHARE, _UNKNOWN_SHARE, _PROXY_AGREES = 0.3, 0.12, 0.93
_LOG_SPREAD, _LOSS_RATIO = 0.9, 0.6
# The website's share of each year. It is new, so unreported claims make it look safe.
_WEBSITE = {2020: 0.02, 2021: 0.03, 2022: 0.05, 2023: 0.2, 2024: 0.65}
_SUMS_INSURED = {"flat": 26_000, "terrace": 34_000, "semi": 41_000, "detached": 54_000}


@dataclass(frozen=True, eq=False)
class Homes:
    """`portfolio` has each policy once, as it was quoted for, with all the claims it will have.

    `export` is the file that the students get, and `accounts` the right totals of what is in it.
    """

    portfolio: SimulatedPortfolio
    export: pd.DataFrame
    accounts: pd.DataFrame


def _quotes(plan: Plan, rng: np.random.Generator) -> pd.DataFrame:
    def uniform() -> Floats:
        return rng.random(_POLICIES)

    years = np.sort(chosen(uniform(), {str(y): s for y, s in YEARS.items()}).astype(np.int64))
    kind = pd.Series(chosen(uniform(), PROPERTIES))
    value = kind.map(_SUMS_INSURED).to_numpy(dtype=float) * lognormal(uniform(), 0.45)
    is_poor = uniform() < _POOR_SHARE
    quotes = pd.DataFrame(
        {
            "policy": np.arange(500_001, 500_001 + _POLICIES, dtype=np.int64),
            "year": years,
            "holder_age": (20 + 68 * special.betaincinv(1.5, 2, uniform())).astype(np.int64),
            "building_age": (130 * special.betaincinv(1.1, 2, uniform())).astype(np.int64),
            "sum_insured": 1_000 * np.clip(value / 1_000, 5, 200).round().astype(np.int64),
            "district": chosen(uniform(), dict.fromkeys(DISTRICTS, 1 / len(DISTRICTS))),
            "property": kind,
            "channel": np.where(uniform() < pd.Series(years).map(_WEBSITE), "website", "broker"),
            "newsletter": np.where(uniform() < 0.4, "subscribed", "declined"),
            FORBIDDEN: np.where(is_poor, "poor", "good"),
        }
    )
    for name, (usual, other) in TWO_LEVELS.items():
        lot = uniform()
        is_other = lot < (0.2 if name in MAY_LEAK else 1 / 3)
        if name == plan.traps.proxy:
            is_other = is_poor == (lot < _PROXY_AGREES)
        quotes[name] = np.where(is_other, other, usual)
    return quotes.assign(exposure=np.minimum(0.05 + 4 * uniform(), 1).round(2))


def _with_claims(quotes: pd.DataFrame, owner: np.ndarray, amounts: Floats) -> pd.DataFrame:
    return quotes.assign(
        claims=np.bincount(owner, minlength=_POLICIES).astype(np.int64),
        amount=np.bincount(owner, amounts, _POLICIES).astype(np.int64),
    )


def _exported(plan: Plan, known: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    traps, export = plan.traps, known.copy()
    has_claimed = known["claims"] > 0
    if traps.leak:
        is_changed = has_claimed & (rng.random(_POLICIES) < traps.leak_chance)
        export.loc[is_changed, traps.leak] = MAY_LEAK[traps.leak][1]
    copies = 1 + (has_claimed & known["district"].isin(traps.doubled))
    rows = np.repeat(np.arange(_POLICIES), copies.to_numpy(dtype=np.intp))
    # Sorted by number, the copies would stand side by side.
    return export.iloc[rows[np.argsort(rng.random(len(rows)))]].reset_index(drop=True)


def draw_homes(plan: Plan, rng: np.random.Generator) -> Homes:
    """Draw the policies and their claims, and spoil the export as the plan says."""
    quotes = _quotes(plan, rng)
    frequency, severity = plan.lawful_rates(quotes)
    credit = np.where(quotes[FORBIDDEN] == "poor", plan.poor_credit, 1)
    credit = credit / (1 + _POOR_SHARE * (plan.poor_credit - 1))
    exposure = quotes["exposure"].to_numpy()
    counts = poisson(rng.random(_POLICIES), frequency * credit * exposure)
    owner = np.repeat(np.arange(_POLICIES), counts)
    amounts = np.ceil(severity[owner] * lognormal(rng.random(len(owner)), _LOG_SPREAD))
    chance = quotes["year"].map(plan.traps.reported).to_numpy(dtype=float)
    is_reported = rng.random(len(owner)) < chance[owner]
    # The tariff in force knows only of the sum insured.
    crude = np.sqrt(quotes["sum_insured"]) * exposure
    scale = round(float(frequency * severity @ exposure / crude.sum() / _LOSS_RATIO), 2)
    quotes["premium"] = (scale * crude).round().astype(np.int64)
    if plan.traps.unknown:
        quotes.loc[rng.random(_POLICIES) < _UNKNOWN_SHARE, plan.traps.unknown] = UNKNOWN
    known = _with_claims(quotes, owner[is_reported], amounts[is_reported])
    accounts = known.groupby("year").agg(
        policies=("policy", "size"), claims=("claims", "sum"), amount=("amount", "sum")
    )
    truth = {"frequency": frequency, "severity": severity, "pure-premium": frequency * severity}
    portfolio = SimulatedPortfolio(
        _with_claims(quotes, owner, amounts), pd.DataFrame(truth), plan.described()
    )
    return Homes(portfolio, _exported(plan, known, rng), accounts)
