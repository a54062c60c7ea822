"""Who would pay more and who less: against today's premiums, or against an earlier tariff."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import DataWarning, InputError, counted
from tariffbook.experience.columns import numbers
from tariffbook.experience.grouping import sum_by
from tariffbook.study.evaluate.scores import level_codes
from tariffbook.study.findings import Finding, note
from tariffbook.study.fit import atoms_of
from tariffbook.study.rows import Rows
from tariffbook.tariff import Tariff
from tariffbook.terms.fit import Fit
from tariffbook.validation import gini

_CHANGE_STEPS = (-0.25, -0.05, 0.05, 0.25)
CHANGES = ("Over 25% less", "5% to 25% less", "Within 5%", "5% to 25% more", "Over 25% more")
_MOVE_STEPS = (-0.25, -0.1, -0.05, 0.05, 0.1, 0.25)
MOVES = (
    "Over 25% less",
    "10% to 25% less",
    "5% to 10% less",
    "Within 5%",
    "5% to 10% more",
    "10% to 25% more",
    "Over 25% more",
)


@dataclass(frozen=True, eq=False)
class Impact:
    """The new tariff beside the current premium, scaled to bring in the same total.

    Attributes
    ----------
    changes : pandas.DataFrame
        For each size of change, its `share` of the exposure. Then, from the test set, its
        `loss_ratio` on the current premium, relative to that of all, with its standard `error`.
    classes : mapping of str to pandas.DataFrame
        For each variable, each class's `current` and `proposed` premium for a unit of exposure,
        and the `change`.
    current_gini : float
        The current premium's Gini index on the test set. Like the loss ratios, it is NaN if no
        claim there has a premium.
    per_unit : bool
        True if the column was read as the premium for a unit of exposure, and False if as the
        premium earned over the row's exposure.
    """

    changes: pd.DataFrame
    classes: Mapping[str, pd.DataFrame]
    current_gini: float
    per_unit: bool


def _is_per_unit(premium: Floats, exposure: Floats) -> bool:
    """An earned premium grows in step with the exposure, and a rate does not."""
    across = np.log(exposure) - np.log(exposure).mean()
    return bool(across @ across > 1e-12 and across @ np.log(premium) < 0.5 * (across @ across))


def _priced(rows: Rows, name: str, rates: Floats) -> tuple[Rows, Floats, Floats]:
    premium = numbers(rows.frame[name])
    known = premium > 0
    return rows.take(known), premium[known], rates[known]


def _proposed(current: Floats, charged: Floats) -> tuple[Floats, Ints]:
    proposed = charged * current.sum() / charged.sum()
    return proposed, np.searchsorted(_CHANGE_STEPS, np.round(proposed / current - 1, 10))


def measure_impact(
    name: str, tariff: Tariff, whole: tuple[Rows, Floats], test: tuple[Rows, Floats]
) -> tuple[Impact, list[Finding]]:
    """Compare the premiums in column `name` with the rates of all rows, and of the test rows."""
    rows, premium, rates = _priced(whole[0], name, whole[1])
    if not len(rows):
        raise InputError(
            f"Column {name!r} has no premium above zero to compare with. Fill it in, or leave "
            "--current-premium out."
        )
    per_unit = _is_per_unit(premium, rows.exposure)
    current = premium * rows.exposure if per_unit else premium
    proposed, change = _proposed(current, rates * rows.exposure)
    share = np.bincount(change, rows.exposure, len(CHANGES)) / rows.exposure.sum()
    classes = {}
    for factor, levels in tariff.levels.items():
        code = level_codes(tariff, factor, rows)
        sums = {"exposure": rows.exposure, "current": current, "proposed": proposed}
        table = pd.DataFrame(
            {k: np.bincount(code, x, len(levels)) for k, x in sums.items()}, levels
        )
        table = table[["current", "proposed"]].div(table["exposure"], axis=0)
        classes[factor] = table.assign(change=table["proposed"] / table["current"] - 1)
    notes = []
    if unpriced := len(whole[0]) - len(rows):
        text = (
            f"Column {name!r} is blank or zero in {counted(unpriced, 'row')} with exposure. "
            "They are left out of the comparison of premiums, and of nothing else."
        )
        unknown = ~(numbers(whole[0].frame[name]) > 0)
        notes.append(whole[0].found(note("no-premium", text, name), unknown))

    rows, premium, rates = _priced(test[0], name, test[1])
    if rows.total.sum() <= 0:
        text = (
            f"No paid claim of the test set has a premium in {name!r}, so the changes of premium "
            "could not be tested."
        )
        notes.append(note("premium-untested", text, name))
        untested = {"share": share, "loss_ratio": np.nan, "error": np.nan}
        return Impact(pd.DataFrame(untested, pd.Index(CHANGES)), classes, np.nan, per_unit), notes
    current = premium * rows.exposure if per_unit else premium
    proposed, change = _proposed(current, rates * rows.exposure)
    cost = rows.total * current.sum() / rows.total.sum()
    paid, lost, squares = (
        np.bincount(change, x, len(CHANGES)) for x in (current, cost, (cost - proposed) ** 2)
    )
    paid = np.where(paid > 0, paid, np.nan)
    changes = {"share": share, "loss_ratio": lost / paid, "error": np.sqrt(squares) / paid}
    ranking = gini(rows.total, rows.exposure, current / rows.exposure)
    return Impact(pd.DataFrame(changes, pd.Index(CHANGES)), classes, ranking, per_unit), notes


@dataclass(frozen=True, eq=False)
class Movement:
    """The change from an earlier tariff to the delivered one, over the rows of the file.

    Attributes
    ----------
    overall : float
        The change in the total charged.
    shares : pandas.DataFrame
        For each size of change, its share of the exposure: as the rates `stand`, and once the
        earlier tariff is `rebalanced` to the same total.
    classes : mapping of str to pandas.DataFrame
        For each term, each class's average rate `before` and `after`, and the `change`.
    """

    overall: float
    shares: pd.DataFrame
    classes: Mapping[str, pd.DataFrame]


def against_earlier(
    earlier: Tariff, fit: Fit, rows: Rows, frame: pd.DataFrame
) -> tuple[Movement, list[Finding]]:
    """Compare with an earlier tariff. It rates `frame`: the rows, with all their columns."""
    if earlier.target != rows.target:
        raise InputError(
            f"The earlier tariff is for the {earlier.target}, and this study for the "
            f"{rows.target}. Compare like with like, by adding or leaving out --amount."
        )
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", DataWarning)
        try:
            rates = earlier.rate(frame, unseen="base")
        except InputError as error:
            raise InputError(f"The earlier tariff cannot rate this file. {error}") from None
    movement = measure_movement(fit, atoms_of(fit.classings, rows), rows.exposure, rates)
    return movement, [
        note("earlier-tariff", f"The earlier tariff: {each.message}") for each in issued
    ]


def measure_movement(
    fit: Fit, atoms: Mapping[str, Ints], exposure: Floats, before: Floats
) -> Movement:
    """Compare earlier rates for some rows with those of a fit."""
    codes = fit.level_codes(atoms)
    after = fit.tariff._rates(codes, len(exposure))
    overall = float(exposure @ after / (exposure @ before))
    with np.errstate(divide="ignore"):
        ratios = {"stand": after / before.clip(0), "rebalanced": after / before.clip(0) / overall}
    shares = {
        name: sum_by(np.searchsorted(_MOVE_STEPS, (ratio - 1).round(10)), exposure, len(MOVES))
        for name, ratio in ratios.items()
    }
    classes, charged = {}, (exposure, exposure * before, exposure * after)
    for term in fit.tariff.terms:
        sums = term._sums(codes, *charged)
        table = pd.DataFrame({"before": sums[1], "after": sums[2]}, pd.Index(term.classes))
        table = table.div(np.where(sums[0] > 0, sums[0], np.nan), axis=0)
        classes[term.name] = table.assign(change=table["after"] / table["before"] - 1)
    return Movement(overall - 1, pd.DataFrame(shares, pd.Index(MOVES)) / exposure.sum(), classes)
