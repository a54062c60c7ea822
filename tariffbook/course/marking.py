"""Score a tariff against a case study's truth, beside its benchmarks."""

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.course.case import Case
from tariffbook.errors import DataWarning, InputError, counted, listed, suggestion, without_notes
from tariffbook.tariff import Tariff
from tariffbook.validation import deviance

FULL_MARKS = 40
_TOTALS = {"pure-premium": "amount", "frequency": "claims"}
# A rate of zero has an infinite deviance, so this share of the flat rate is the least charged.
_FLOOR = 0.01


@dataclass(frozen=True)
class Accuracy:
    """How near some rates come to the true ones. No claim's luck enters the comparison.

    `score` is the percentage of a flat rate's deviance from the truth that they remove.
    `mispricing` is the sum of all over- and undercharges, and `level` the sum of all charges,
    each as a share of the true cost.
    """

    score: float
    mispricing: float
    level: float


@dataclass(frozen=True, eq=False)
class Mark:
    """A submitted tariff's accuracy, and where it went wrong.

    `missed` are the columns that matter and are not in it, and `needless` the reverse. `groups`
    has what it charges each group of policies, over that group's true cost. `standard` is the score
    that earns full marks, and only a tariff for the pure premium has `marks`.
    """

    target: str
    accuracy: Accuracy
    standard: float
    marks: int | None
    missed: tuple[str, ...]
    needless: tuple[str, ...]
    groups: pd.DataFrame
    notes: tuple[str, ...]


def _flat_rate(case: Case, target: str) -> float:
    policies = case.portfolio.policies
    return float(policies[_TOTALS[target]].sum() / policies["exposure"].sum())


def accuracy(case: Case, target: str, rates: Floats) -> Accuracy:
    """Compare a rate for each of the file's policies with its true rate."""
    exposure = case.portfolio.policies["exposure"].to_numpy()
    true = case.portfolio.truth[target].to_numpy()
    cost, flat = true * exposure, _flat_rate(case, target)
    distance = deviance(cost, exposure, np.maximum(rates, _FLOOR * flat))
    return Accuracy(
        score=100 * (1 - distance / deviance(cost, exposure, np.full(len(cost), flat))),
        mispricing=float(np.abs(rates - true) @ exposure / cost.sum()),
        level=float(rates @ exposure / cost.sum()),
    )


def _rated(case: Case, tariff: Tariff) -> tuple[Floats, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        # A tariff fitted to a part of the file may not have met every level.
        rates = tariff.rate(case.portfolio.policies, unseen="base")
    return rates, [str(note.message) for note in caught]


@lru_cache(maxsize=4)
def rival_accuracy(case: Case, target: str, name: str) -> Accuracy:
    """Fit one of the case's rivals, and score it."""
    with without_notes():
        tariff = case.rivals(target)[name]()
    return accuracy(case, target, _rated(case, tariff)[0])


def benchmarks(case: Case, target: str) -> dict[str, Accuracy]:
    """Score a flat rate, the tariff in force, the case's rivals and the truth."""
    policies = case.portfolio.policies
    in_force = (policies["premium"] / policies["exposure"]).to_numpy()
    scale = policies[_TOTALS[target]].sum() / policies["premium"].sum()
    return {
        "flat rate": accuracy(case, target, np.full(len(policies), _flat_rate(case, target))),
        "tariff in force": accuracy(case, target, in_force * scale),
        **{name: rival_accuracy(case, target, name) for name in case.rivals(target)},
        "truth": accuracy(case, target, case.portfolio.truth[target].to_numpy()),
    }


def marks_for(case: Case, score: float, standard: float) -> int:
    """Give full marks for the standard's score, less one for each whole step below it."""
    lost = (standard - score) // case.points_a_mark
    return int(np.clip(FULL_MARKS - lost, 0, FULL_MARKS))


def _check_can_quote(case: Case, tariff: Tariff) -> None:
    if tariff.target not in case.targets:
        raise InputError(
            f"It is a tariff for the {tariff.target}. Fit one for the pure premium, with "
            "--target pure-premium."
        )
    for factor in tariff.factors:
        if factor in case.barred:
            raise InputError(
                f"It rates by {factor!r}, {case.barred[factor]}. Fit it again with factors among "
                f"{listed(case.portfolio.effects)}."
            )
        if factor not in case.portfolio.policies:
            raise InputError(
                f"It rates by {factor!r}, which is not a column of the case study's file."
                f"{suggestion(factor, case.portfolio.effects)} Fit it to the columns as they "
                "stand, and make classes with bands and merges."
            )


def _notes(case: Case, tariff: Tariff, rates: Floats) -> list[str]:
    notes = []
    if tariff.target != "pure-premium":
        notes.append(
            "The brief asks for the pure premium. This tariff is scored against the true "
            "frequency, which is easier."
        )
    notes += case.notes(tariff)
    if low := int((rates < _FLOOR * _flat_rate(case, tariff.target)).sum()):
        notes.append(
            f"Its rate is under {_FLOOR:.0%} of the flat rate in {counted(low, 'row')}. The score "
            "counts those rates as that much."
        )
    return notes


def _groups(case: Case, target: str, rates: Floats) -> pd.DataFrame:
    exposure = case.portfolio.policies["exposure"]
    money = pd.DataFrame(
        {"charged": rates * exposure, "true": case.portfolio.truth[target] * exposure}
    )
    rows = [
        (name, str(group), sums["charged"] / sums["true"])
        for name, groups in case.groups.items()
        for group, sums in money.groupby(groups, observed=True).sum().iterrows()
    ]
    return pd.DataFrame(rows, columns=["column", "group", "charged_to_true"])


def mark(case: Case, tariff: Tariff) -> Mark:
    """Score a submitted tariff. Raises `InputError` if it could not quote for a new customer."""
    _check_can_quote(case, tariff)
    rates, warned = _rated(case, tariff)
    drivers = case.drivers[tariff.target]
    found = accuracy(case, tariff.target, rates)
    standard = rival_accuracy(case, tariff.target, case.standard).score
    return Mark(
        target=tariff.target,
        accuracy=found,
        standard=standard,
        marks=marks_for(case, found.score, standard) if tariff.target == "pure-premium" else None,
        missed=tuple(name for name in drivers if name not in tariff.factors),
        needless=tuple(name for name in tariff.factors if name not in drivers),
        groups=_groups(case, tariff.target, rates),
        notes=(*warned, *_notes(case, tariff, rates)),
    )
