"""What the marking needs of a case study, whether it is the practice case or an exam."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import pandas as pd

from tariffbook.errors import InputError, without_notes
from tariffbook.study import SimulatedPortfolio, run_study
from tariffbook.tariff import Tariff


@dataclass(frozen=True)
class Case(ABC):
    """The portfolio that a seed gives. The seed draws the true effects as well as the policies."""

    seed: int
    # The cuts by which each numeric column is reported on.
    bands: ClassVar[Mapping[str, Sequence[int]]]
    # The columns that a tariff may not use, each with the end of a sentence that says why.
    barred: ClassVar[Mapping[str, str]]
    targets: ClassVar[tuple[str, ...]]
    # The rival whose score earns full marks, and the points of score that cost one mark.
    standard: ClassVar[str]
    points_a_mark: ClassVar[int]
    folder: ClassVar[str]

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError(f"The seed must be a whole number, 0 or more, not {self.seed}.")

    @property
    @abstractmethod
    def portfolio(self) -> SimulatedPortfolio:
        """The policies on which a tariff is scored, and their true rates."""

    @property
    @abstractmethod
    def drivers(self) -> dict[str, tuple[str, ...]]:
        """For each target, the columns that matter."""

    @abstractmethod
    def rivals(self, target: str) -> dict[str, Callable[[], Tariff]]:
        """Return, by name, what fits each of the tariffs that a student's is set beside."""

    @abstractmethod
    def notes(self, tariff: Tariff) -> list[str]:
        """Say what the marker should know of a tariff, beyond its score."""

    @abstractmethod
    def handouts(self) -> dict[str, str]:
        """Return the text of each file for the student. None tells the seed."""

    @abstractmethod
    def answers(self) -> dict[str, str]:
        """Return the text of each file for the instructor."""

    def files(self, student: str = "") -> dict[str, str]:
        """Return every file by its place in the pack, where a named student has a folder."""
        sides = {"student": self.handouts(), "instructor": self.answers()}
        return {
            "/".join(filter(None, [side, self.folder, student, name])): text
            for side, texts in sides.items()
            for name, text in texts.items()
        }

    @cached_property
    def groups(self) -> dict[str, "pd.Series[str]"]:
        """For each rating column, the name of every policy's group, to report on."""
        policies, groups = self.portfolio.policies, {}
        for name in self.portfolio.effects:
            column = policies[name]
            if cuts := self.bands.get(name):
                between = [f"{low} to {high - 1}" for low, high in pairwise(cuts)]
                labels = [f"under {cuts[0]}", *between, f"{cuts[-1]} and over"]
                column = pd.cut(column, [0, *cuts, float("inf")], right=False, labels=labels)
            groups[name] = column
        return groups

    def truth_csv(self, key: str) -> str:
        """Return each policy's true rates, under its number in the column `key`."""
        truth = self.portfolio.truth.set_index(self.portfolio.policies[key])
        return truth.to_csv(float_format="%.6g", lineterminator="\n")


def automatic_study(policies: pd.DataFrame, target: str) -> Tariff:
    """Run the study on a case's file, telling it only which column plays which role."""
    with without_notes():
        return run_study(
            policies,
            exposure="exposure",
            claims="claims",
            amount="amount" if target == "pure-premium" else None,
            period="year",
            current_premium="premium",
        ).tariff


def unquotable(*columns: str) -> dict[str, str]:
    """Bar the columns that are not known when a customer asks for a price."""
    return dict.fromkeys(columns, "so it cannot quote for a new customer next year")
