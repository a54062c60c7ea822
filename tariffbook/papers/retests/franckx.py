"""Are real counts Poisson? Franckx's model prompts the question, but he claims no answer to it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from tariffbook.experience import Experience
from tariffbook.papers.retests.outcome import LEVEL, Outcome, p_text
from tariffbook.papers.retests.taylor import BELGIAN_AGES
from tariffbook.tariff import fit_tariff


@dataclass(frozen=True)
class Dispersion:
    """Pearson's statistic and its degrees of freedom. Their ratio is 1 for Poisson counts."""

    statistic: float
    df: int

    @property
    def ratio(self) -> float:
        return self.statistic / self.df

    @property
    def p(self) -> float:
        return float(stats.chi2.sf(self.statistic, self.df))


def within_classes(claims: "pd.Series[int]", classes: list["pd.Series[int]"]) -> Dispersion:
    """Measure how the counts of policies with equal exposure scatter about their class's mean."""
    mean = claims.groupby(classes).transform("mean")[lambda means: means > 0]
    counted = claims[mean.index]
    df = len(counted) - counted.groupby(classes).ngroups
    return Dispersion(float(((counted - mean) ** 2 / mean).sum()), df)


def belgian_policies(belgium: pd.DataFrame) -> Dispersion:
    """Measure the dispersion of a year's counts, given the age band and bonus-malus level."""
    policies = belgium[belgium["expo"] == 1]
    age = pd.Series(np.digitize(policies["ageph"], BELGIAN_AGES), policies.index)
    return within_classes(policies["nclaims"], [age, policies["bm"]])


def yearly_totals(panel: pd.DataFrame) -> pd.DataFrame:
    """Return the large classes' years, with the claims `expected` from the class and the year."""
    rows = panel.assign(cell=panel.groupby(["Usage", "VehType", "VehPower"]).ngroup())
    cells = rows.groupby("cell")
    frequency = cells["NbClaim"].transform("sum") / cells["Expo"].transform("sum")
    large_years = (frequency * rows["Expo"] >= 5).groupby(rows["cell"]).transform("sum")
    rows = rows[large_years == rows["Year"].nunique()]
    experience = Experience.from_frame(rows, ["cell", "Year"], exposure="Expo", claims="NbClaim")
    return rows.assign(expected=rows["Expo"] * fit_tariff(experience).rate(rows))


def of_yearly_totals(totals: pd.DataFrame) -> Dispersion:
    """Measure how the yearly totals scatter about those expected."""
    statistic = ((totals["NbClaim"] - totals["expected"]) ** 2 / totals["expected"]).sum()
    df = (totals["cell"].nunique() - 1) * (totals["Year"].nunique() - 1)
    return Dispersion(float(statistic), df)


def poisson_outcome(finding: str, found: Dispersion) -> Outcome:
    """Judge F1 or F2."""
    evidence = f"The variance is {found.ratio:.2f} times the mean; {p_text(found.p)}."
    return Outcome(finding, found.p >= LEVEL, evidence, {"F1": "Belgium", "F2": "France"}[finding])


def outcomes(policies: Dispersion, totals: Dispersion) -> Iterator[Outcome]:
    """Judge F1 and F2."""
    yield poisson_outcome("F1", policies)
    yield poisson_outcome("F2", totals)
