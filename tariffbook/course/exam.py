"""Two ways to sit the exam. Each has only the file and what the brief says, as a student does."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tariffbook.course.case import Case, automatic_study, unquotable
from tariffbook.course.exam_portfolio import FORBIDDEN, UNKNOWN, Homes, Plan, draw_homes, draw_plan
from tariffbook.course.pack import notebook_text, page
from tariffbook.experience import Experience
from tariffbook.study import SimulatedPortfolio
from tariffbook.tariff import Tariff, fit_tariff

_STRONG_CORRELATION = 0.5


def thoughtless_fit(export: pd.DataFrame, columns: Sequence[str]) -> Tariff:
    """Fit all the columns to all the rows, with each number cut at its quintiles."""
    numbers = export[list(columns)].select_dtypes("number").columns
    bands = {name: sorted(set(export[name].quantile([0.2, 0.4, 0.6, 0.8]))) for name in numbers}
    return fit_tariff(
        Experience.from_frame(
            export, columns, bands=bands, exposure="exposure", claims="claims", amount="amount"
        )
    )


def careful_solution(
    export: pd.DataFrame, *, overwritten: Collection[str], reported: Mapping[int, float]
) -> Tariff:
    """Mend the file as the brief allows, and leave the rest to the study.

    `overwritten` are the columns read after the claims, and `reported` is the share of each
    year's claims that the insurer knows of.
    """
    policies = export.drop_duplicates()
    share = policies["year"].map(reported)
    policies = policies.assign(
        exposure=policies["exposure"] * share, premium=policies["premium"] * share
    )

    pairs = policies.loc[:, policies.nunique() == 2].apply(lambda column: pd.factorize(column)[0])
    likeness = pairs.corr()[FORBIDDEN].abs()
    unlawful = likeness.index[likeness > _STRONG_CORRELATION]
    lawful = policies.drop(columns=[*unlawful, *overwritten])
    return automatic_study(lawful, "pure-premium")


class Exam(Case):
    """The exam that a seed gives."""

    bands: ClassVar[Mapping[str, Sequence[int]]] = {
        "holder_age": [35, 50, 65, UNKNOWN],
        "building_age": [20, 40, 60, 90, UNKNOWN],
        "sum_insured": [20_000, 35_000, 50_000, 75_000],
    }
    barred: ClassVar[Mapping[str, str]] = {
        **unquotable("policy", "year", "exposure", "premium", "claims", "amount"),
        FORBIDDEN: "which the brief forbids",
    }
    targets = ("pure-premium",)
    standard, points_a_mark, folder = "careful solution", 2, "exam"

    @cached_property
    def plan(self) -> Plan:
        return draw_plan(np.random.default_rng([self.seed, 0]))

    @cached_property
    def homes(self) -> Homes:
        return draw_homes(self.plan, np.random.default_rng([self.seed, 1]))

    @property
    def portfolio(self) -> SimulatedPortfolio:
        return self.homes.portfolio

    @property
    def drivers(self) -> dict[str, tuple[str, ...]]:
        effects = self.portfolio.effects
        return {"pure-premium": tuple(name for name in effects if effects[name] != "None.")}

    @cached_property
    def groups(self) -> dict[str, "pd.Series[str]"]:
        groups: dict[str, pd.Series[Any]] = dict(super().groups)
        for name, cuts in self.bands.items():
            if cuts[-1] == UNKNOWN:
                *lower, _, _ = groups[name].cat.categories
                labels = [*lower, f"{cuts[-2]} and over", "unknown"]
                groups[name] = groups[name].cat.rename_categories(labels)
        return groups

    @property
    def overwritten(self) -> list[str]:
        """The columns that the brief says were read on the day of the export."""
        return ["newsletter", *filter(None, [self.plan.traps.leak])]

    def rivals(self, target: str) -> dict[str, Callable[[], Tariff]]:
        export, reported = self.homes.export, self.plan.traps.reported
        # Both careless rivals are spared the forbidden column, for which they would be refused.
        return {
            "thoughtless fit": partial(thoughtless_fit, export, list(self.portfolio.effects)),
            "automatic study": partial(automatic_study, export.drop(columns=FORBIDDEN), target),
            "careful solution": partial(
                careful_solution, export, overwritten=self.overwritten, reported=reported
            ),
        }

    def notes(self, tariff: Tariff) -> list[str]:
        faults = {
            self.plan.traps.leak: "which the file records after the claims",
            self.plan.traps.proxy: f"which only stands in for {FORBIDDEN!r}",
        }
        return [
            f"It rates by {name!r}, {faults[name]}." for name in tariff.factors if name in faults
        ]

    def handouts(self) -> dict[str, str]:
        export, traps = self.homes.export, self.plan.traps
        brief = page(
            "exam-brief.md",
            overwritten=self.overwritten,
            accounts=self.homes.accounts.to_dict("index"),
            reported=traps.reported,
            exported="15 January 2025" if "immature last year" in traps.names else "1 March 2028",
        )
        return {
            "brief.md": brief,
            "policies.csv": export.to_csv(index=False, lineterminator="\n"),
            "starter.ipynb": notebook_text(page("exam-starter.md", brief=brief)),
        }

    def answers(self) -> dict[str, str]:
        truth = page(
            "exam-truth.md",
            seed=self.seed,
            plan=self.plan,
            traps=self.plan.traps,
            effects=self.portfolio.effects,
            copies=len(self.homes.export) - len(self.portfolio.policies),
        )
        return {"truth.md": truth, "truth.csv": self.truth_csv("policy")}
