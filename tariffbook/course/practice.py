"""The practice case: a motor portfolio whose columns and traps are the same for every seed."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import ClassVar

import pandas as pd

from tariffbook.course.case import Case, automatic_study, unquotable
from tariffbook.course.marking import FULL_MARKS, mark
from tariffbook.course.pack import page
from tariffbook.course.submissions import scoresheet
from tariffbook.errors import InputError
from tariffbook.study import SimulatedPortfolio, simulate_portfolio
from tariffbook.tariff import Tariff

POLICIES = 100_000


class CaseStudy(Case):
    """The practice case that a seed gives."""

    bands: ClassVar[Mapping[str, Sequence[int]]] = {
        "driver_age": [25, 35, 50, 70],
        "power": [60, 80, 100, 130],
        "vehicle_age": [3, 7, 12],
    }
    barred = unquotable("policy_id", "year", "exposure", "premium", "claims", "amount", "at_fault")
    targets = ("pure-premium", "frequency")
    standard, points_a_mark, folder = "automatic study", 1, "case-study"

    @cached_property
    def portfolio(self) -> SimulatedPortfolio:
        return simulate_portfolio(POLICIES, seed=self.seed, vary_effects=True)

    @cached_property
    def drivers(self) -> dict[str, tuple[str, ...]]:
        """For each target, the columns that matter.

        A column matters if policies that are alike in all the others can differ in true rate.
        """
        policies, truth = self.portfolio.policies, self.portfolio.truth
        differs = {}
        for name in self.portfolio.effects:
            alike = truth.groupby([policies[c] for c in self.portfolio.effects if c != name])
            differs[name] = (alike.max() > alike.min() * (1 + 1e-9)).any()
        return {target: tuple(c for c in differs if differs[c][target]) for target in truth.columns}

    def rivals(self, target: str) -> dict[str, Callable[[], Tariff]]:
        return {"automatic study": partial(automatic_study, self.portfolio.policies, target)}

    def notes(self, tariff: Tariff) -> list[str]:
        exposure = self.portfolio.policies["exposure"].sum()
        fitted = next((weights.sum() for weights in tariff.weights.values()), exposure)
        if abs(fitted - exposure) <= 0.01:
            return []
        return [
            f"It was fitted to {fitted:,.1f} policy-years, and the file of seed {self.seed} has "
            f"{exposure:,.1f}. Unless its author left rows out, it belongs to another --seed."
        ]

    def handouts(self) -> dict[str, str]:
        policies = self.portfolio.policies
        totals = policies[["exposure", "claims", "amount"]].sum()
        years = policies["year"].agg(["min", "max"])
        return {
            "brief.md": page("brief.md", size=len(policies), totals=totals, years=years),
            "policies.csv": policies.to_csv(index=False, lineterminator="\n"),
        }

    def answers(self) -> dict[str, str]:
        policies, drivers = self.portfolio.policies, self.drivers["pure-premium"]
        effects = {
            name: words if name in drivers or words.startswith("None") else "None."
            for name, words in self.portfolio.effects.items()
        }
        truth = page(
            "truth.md",
            seed=self.seed,
            effects=effects,
            totals=policies[["claims", "amount"]].sum(),
            true_cost=self.portfolio.truth["pure-premium"] @ policies["exposure"],
            largest=policies["amount"].max(),
        )
        return {"truth.md": truth, "truth.csv": self.truth_csv("policy_id")}


_case = lru_cache(maxsize=1)(CaseStudy)


def practice_policies(*, seed: int) -> pd.DataFrame:
    """Return the policy file of the practice case, as `tariffbook course` writes it.

    >>> practice_policies(seed=0).shape
    (100000, 16)
    """
    return _case(seed).portfolio.policies.copy()


def print_score(tariff: Tariff, *, seed: int) -> None:
    """Print what `tariffbook score` would say of a tariff for the practice case, and its marks.

    The first call for a seed runs the automatic study, which sets the standard.
    """
    if not hasattr(tariff, "rate"):
        raise InputError(
            f"Pass a tariff, such as fit_tariff(experience) or study.tariff, and not a "
            f"{type(tariff).__name__}."
        )
    found = mark(_case(seed), tariff)
    lines = [scoresheet(_case(seed), {"your tariff": found})]
    lines += [f"note: {note}" for note in found.notes]
    if found.marks is not None:
        lines.append(f"Marks for the tariff: {found.marks} of {FULL_MARKS}")
    print(*lines, sep="\n\n")
