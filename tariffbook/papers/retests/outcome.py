"""The protocol, the outcome of one test, and the ways of scoring that the tests share."""

import tomllib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.validation import Estimate

LEVEL = 0.05
FOLDS = 5
SEED = 0
POWER = 0.8  # the usual standard for a planned experiment
VERDICTS = {True: "holds", False: "does not hold", None: "cannot tell"}


@dataclass(frozen=True)
class Outcome:
    """What one test said of one finding on one portfolio. `holds` is None where it cannot tell."""

    finding: str
    holds: bool | None
    evidence: str
    portfolio: str = ""

    @property
    def verdict(self) -> str:
        return VERDICTS[self.holds]


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / name).read_text(encoding="utf-8"))


@cache
def protocol() -> dict[str, Any]:
    """Return each paper's `design` and `findings`, as they were fixed beforehand."""
    return _read("protocol.toml")


@cache
def _findings() -> pd.DataFrame:
    planned = {paper: part.get("findings", {}) for paper, part in protocol().items()}
    rows = [
        (id, paper, id + mark, texts["finding"], texts["against"])
        for mark, papers in (("", planned), ("†", _read("later.toml")))
        for paper, some in papers.items()
        for id, texts in some.items()
    ]
    columns = ["id", "paper", "No.", "Finding", "What would count against it"]
    return pd.DataFrame(rows, columns=columns).set_index("id")


def findings(paper: str) -> pd.DataFrame:
    """List a paper's findings and what would count against each. A dagger marks a later one."""
    return _findings().query("paper == @paper").drop(columns="paper").reset_index(drop=True)


@cache
def recorded_controls() -> pd.DataFrame:
    """Return the runs of the controls, by finding and portfolio: see `controls.py`."""
    with (files(__package__) / "controls.csv").open(encoding="utf-8") as stream:
        record = pd.read_csv(stream, keep_default_na=False)
    return record.set_index(["finding", "portfolio"])


def control_of(found: Outcome) -> dict[str, Any]:
    """Return the record of the control on which a test's verdict would be wrong."""
    control = dict(recorded_controls().loc[[(found.finding, found.portfolio)]].iloc[0])
    if found.holds == control["is_true"]:
        raise ValueError(
            f"{found.finding} {found.verdict}, as it does in its control. Add another."
        )
    return control


def controlled(found: Outcome) -> Outcome:
    """Withdraw a verdict whose test seldom tells its control from the real data."""
    control = control_of(found)
    return found if control["caught"] >= POWER * control["runs"] else replace(found, holds=None)


def outcomes_frame(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """Lay outcomes out in order, each with its control, and its first verdict if that differs."""
    known, rows, worded = _findings(), [], set()
    for found in sorted(outcomes, key=lambda found: list(known.index).index(found.finding)):
        verdict, control = controlled(found).verdict, control_of(found)
        if verdict != found.verdict:
            verdict += f" (first: {found.verdict})"
        label = ", ".join(filter(None, [str(known.at[found.finding, "No."]), found.portfolio]))
        words = "" if found.finding in worded else str(known.at[found.finding, "Finding"])
        worded.add(found.finding)
        caught = "{control} Caught **{caught}** times in {runs}.".format_map(control)
        rows.append((verdict, f"**{label}.** {words}".strip(), found.evidence, caught))
    return pd.DataFrame(rows, columns=["Verdict", "Finding", "Evidence", "Control"])


def by_verdict(outcomes: Iterable[Outcome]) -> dict[str, str]:
    """List the findings under their verdicts, each once, however many portfolios it was tried on.

    A finding is mixed if it holds on one portfolio and does not hold on another.
    """
    told: dict[str, set[bool | None]] = defaultdict(set)
    for found in outcomes:
        told[found.finding].add(controlled(found).holds)
    lists: dict[str, list[str]] = {name: [] for name in ("holds", "mixed", *VERDICTS.values())}
    for id, number in _findings()["No."].items():
        if id in told:
            said = told[str(id)] - {None} or {None}
            lists["mixed" if len(said) > 1 else VERDICTS[said.pop()]].append(number)
    return {verdict.capitalize(): ", ".join(numbers) for verdict, numbers in lists.items()}


def is_clear(gain: Estimate) -> bool:
    """Tell whether a gain lies more than two standard errors above zero."""
    return gain.value > 2 * gain.error


def with_error(gain: Estimate, digits: int = 0) -> str:
    """Write an estimate and its standard error."""
    return f"{gain.value:,.{digits}f} ± {gain.error:,.{digits}f}"


def p_text(p: float) -> str:
    """Write a p-value."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def floored(rates: Floats, mean: float) -> Floats:
    """Raise rates to a twentieth of the mean, since the deviance has no value at zero or below."""
    return np.maximum(rates, mean / 20)


def policy_folds(policies: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Yield the policies outside each random fold, and those in it."""
    fold = np.random.default_rng(SEED).permutation(len(policies)) % FOLDS
    for at in range(FOLDS):
        yield policies[fold != at], policies[fold == at]
