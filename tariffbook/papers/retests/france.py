"""The study on the two published splits of the French policies, in the protocol's four runs."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import without_notes
from tariffbook.papers.french_glms import VARIABLES, PublishedSplit, loss
from tariffbook.study import run_study
from tariffbook.tariff import Tariff
from tariffbook.validation import Estimate, deviance_gain

_OPTIONS: dict[str, dict[str, Any]] = {
    "free": {},
    "nine bands": {"bands": {"BonusMalus": [51, 60, 70, 80, 90, 100, 101, 120]}},
    "monotone": {"monotone": {"BonusMalus": "up"}},
    "no copies": {},
}
RUNS = tuple(_OPTIONS)


@dataclass(frozen=True)
class Run:
    """A study's tariff, with its rates and its loss on the test rows."""

    tariff: Tariff
    rates: Floats
    loss: float

    @property
    def numbers(self) -> int:
        """How many numbers the printed tariff has."""
        return len(self.tariff.to_frame()) + 1


def has_copy(policies: pd.DataFrame, others: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the policies that agree with one of `others` in all nine rating variables."""
    known = others[VARIABLES].drop_duplicates().assign(known=True)
    return policies[VARIABLES].merge(known, how="left")["known"].notna().set_axis(policies.index)


def run(split: PublishedSplit, name: str) -> Run:
    """Run the study on a split's learning rows, and score it on the test rows."""
    learning = split.learning
    if name == "no copies":
        learning = learning[~has_copy(learning, split.test)]
    with without_notes():
        columns = learning[[*VARIABLES, "Exposure", "ClaimNb"]]
        tariff = run_study(columns, exposure="Exposure", claims="ClaimNb", **_OPTIONS[name]).tariff
        rates = tariff.rate(split.test)
    return Run(tariff, rates, loss(split.test, rates))


def lead(split: PublishedSplit, rates: Floats, rival: Floats) -> Estimate:
    """Return by how much the loss of some rates on the test rows lies below a rival's."""
    gain = deviance_gain(split.test["ClaimNb"], split.test["Exposure"], rates, rival)
    return Estimate(100 * gain.value / len(rates), 100 * gain.error / len(rates))
