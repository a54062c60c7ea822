"""Schmitter and Straub's rule on the French panel, scored on later years."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.credibility import fit_credibility
from tariffbook.errors import without_notes
from tariffbook.experience import Experience
from tariffbook.papers.retests import outcome
from tariffbook.papers.retests.outcome import Outcome, is_clear, with_error
from tariffbook.subdivision import subdivide
from tariffbook.validation import Estimate, deviance_gain

SUBDIVIDED = {
    "use": ["Usage"],
    "type": ["VehType"],
    "power": ["VehPower"],
    "all three": ["Usage", "VehType", "VehPower"],
}
_LAST_YEAR = 2004
_RANDOM = [f"random {draw}" for draw in range(199)]

Merges = Mapping[str, Mapping[str, str]]


class ClassYears:
    """The panel's cells in some factors, with the totals of the earlier and the later years."""

    def __init__(self, panel: pd.DataFrame, factors: Sequence[str]) -> None:
        self.factors = list(factors)
        rows = panel.astype(dict.fromkeys(self.factors, str))
        past = rows[rows["Year"] <= _LAST_YEAR]
        self.past, later = (
            years.groupby(self.factors)[["Expo", "NbClaim"]].sum().reset_index()
            for years in (past, rows[rows["Year"] > _LAST_YEAR])
        )
        self.later = later[later["Expo"] > 0].reset_index(drop=True)
        both = pd.concat([self.past, self.later])
        self._codes = {factor: pd.factorize(both[factor].to_numpy()) for factor in self.factors}
        with without_notes():
            self.years = Experience.from_frame(
                past, [*self.factors, "Year"], exposure="Expo", claims="NbClaim"
            )

    def merges(self, level: float = 0.05) -> Merges:
        """Return the class that the rule gives to each code."""
        with without_notes():
            return subdivide(self.years, period="Year", significance=level).merges

    def charged(self, rates: Floats) -> Floats:
        """Give a later cell with no rate the mean, and scale the rates to the later claims."""
        mean = self.past["NbClaim"].sum() / self.past["Expo"].sum()
        floored = outcome.floored(np.where(np.isnan(rates), mean, rates), mean)
        return np.asarray(floored * self.later["NbClaim"].sum() / (self.later["Expo"] @ floored))

    def own_frequency(self, merges: Merges) -> tuple[Floats, int]:
        """Charge each class its past frequency, and count the classes."""
        classes = np.zeros(len(self.past) + len(self.later), np.intp)
        for factor, (places, codes) in self._codes.items():
            # A code that the earlier years lack is a class of its own.
            names = [merges.get(factor, {}).get(code, code) for code in codes]
            classes = classes * len(codes) + np.unique(names, return_inverse=True)[1][places]
        past, later = np.split(classes, [len(self.past)])
        years, claims = (
            np.bincount(past, self.past[name], classes.max() + 1) for name in ("Expo", "NbClaim")
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.charged((claims / years)[later]), len(np.unique(past))

    def at_random(self, merges: Merges, rng: np.random.Generator) -> Floats:
        """Deal the codes out at random among the same classes, and charge those."""
        dealt = {
            factor: dict(zip(to, rng.permutation(list(to.values())).tolist(), strict=True))
            for factor, to in merges.items()
        }
        return self.own_frequency(dealt)[0]


def later_years(panel: pd.DataFrame, factors: Sequence[str]) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return the later years of each cell with its rates from the earlier, and each way's classes.

    The ways are `flat`, `unmerged`, `merged` (by the rule), `merged at 20%`, `credibility`, and
    the rule's classes with the codes dealt out at random, as `random 0`, `random 1` and so on.
    """
    cells = ClassYears(panel, factors)
    later, merges = cells.later, cells.merges()
    groupings = {"unmerged": {}, "merged": merges, "merged at 20%": cells.merges(0.2)}
    ways = {name: cells.own_frequency(grouping) for name, grouping in groupings.items()}
    with without_notes():
        credibility = fit_credibility(cells.years, period="Year")
    premiums = pd.Series(credibility.premiums, credibility.classes, name="rate")
    found = later.join(premiums, on=cells.factors)["rate"].to_numpy()
    ways["credibility"] = cells.charged(found), len(premiums)

    rng = np.random.default_rng(outcome.SEED)
    rates = {name: rates for name, (rates, _) in ways.items()}
    rates |= {name: cells.at_random(merges, rng) for name in _RANDOM}
    flat = later[["Expo", "NbClaim"]].assign(flat=later["NbClaim"].sum() / later["Expo"].sum())
    return flat.join(pd.DataFrame(rates)), {name: classes for name, (_, classes) in ways.items()}


def gain(rated: pd.DataFrame, way: str, rival: str = "flat") -> Estimate:
    """Return the fall in deviance from one way of `later_years` to another."""
    return deviance_gain(rated["NbClaim"], rated["Expo"], rated[way], rated[rival])


def outcomes(name: str, rated: pd.DataFrame) -> Iterator[Outcome]:
    """Judge S1 to S3."""
    ahead, behind = gain(rated, "merged"), gain(rated, "unmerged", "merged")
    yield Outcome("S1", is_clear(ahead), f"It gains {with_error(ahead)} on a flat rate.", name)
    yield Outcome("S2", not is_clear(behind), f"Not merging gains {with_error(behind)}.", name)
    # Every way is scaled to the same total, so the likelihoods differ in this term alone.
    likelihoods = rated["NbClaim"].to_numpy() @ np.log(rated[["merged", *_RANDOM]].to_numpy())
    as_good = int(np.sum(likelihoods[1:] >= likelihoods[0] - 1e-6))
    holds = (1 + as_good) / (1 + len(_RANDOM)) <= outcome.LEVEL
    yield Outcome("S3", holds, f"Of {len(_RANDOM)} random merges, {as_good} did as well.", name)
