"""Pitkänen's selection and sequential tariff, out of sample, on two Swedish portfolios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tariffbook.errors import without_notes
from tariffbook.experience import Experience
from tariffbook.papers.retests import outcome
from tariffbook.papers.retests.outcome import FOLDS, Outcome, is_clear, with_error
from tariffbook.selection import select_by_chi_square
from tariffbook.tariff import fit_tariff
from tariffbook.validation import Estimate, deviance_gain

STOPPED = {"P2": "multiplicative", "P5": "shortcut"}


@dataclass(frozen=True)
class SwedishPortfolio:
    """Rows with the factors, of which one is `bonus`, and `exposure`, `claims` and `amount`."""

    name: str
    rows: pd.DataFrame
    are_cells: bool

    @property
    def factors(self) -> list[str]:
        return list(self.rows.columns.drop(["exposure", "claims", "amount"]))


def sweden(cells: pd.DataFrame) -> SwedishPortfolio:
    """Prepare the cells of 1977."""
    names = ["distance", "zone", "bonus", "make", "exposure", "claims", "amount"]
    return SwedishPortfolio("Sweden", cells.set_axis(names, axis=1), are_cells=True)


def wasa(policies: pd.DataFrame) -> SwedishPortfolio:
    """Prepare the motorcycle policies."""
    rows = pd.DataFrame(
        {
            "owner's age": np.digitize(policies["OwnerAge"], [25, 35, 45, 55]),
            "sex": policies["Gender"],
            "zone": policies["Area"],
            "power": policies["RiskClass"],
            "vehicle's age": np.digitize(policies["VehAge"], [2, 5]),
            "bonus": policies["BonusClass"],
            "exposure": policies["Exposure"],
            "claims": policies["ClaimNb"],
            "amount": policies["ClaimAmount"],
        }
    )
    return SwedishPortfolio("Wasa", rows[rows["exposure"] > 0], are_cells=False)


def _folds(portfolio: SwedishPortfolio) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    rows = portfolio.rows
    if not portfolio.are_cells:
        yield from outcome.policy_folds(rows)
        return
    dealt = np.random.default_rng(outcome.SEED).multinomial(rows["claims"], [1 / FOLDS] * FOLDS)
    share = rows["exposure"] / FOLDS
    for claims in dealt.T:
        rest = rows.assign(exposure=rows["exposure"] - share, claims=rows["claims"] - claims)
        yield rest, rows.assign(exposure=share, claims=claims)


def experience_of(
    rows: pd.DataFrame, factors: Sequence[str], amount: str | None = None
) -> Experience:
    return Experience.from_frame(rows, factors, exposure="exposure", claims="claims", amount=amount)


def selected(portfolio: SwedishPortfolio, target: str) -> tuple[str, ...]:
    """Select on the whole portfolio."""
    with without_notes():
        experience = experience_of(portfolio.rows, portfolio.factors, "amount")
        return select_by_chi_square(experience, target).selected


def out_of_sample(portfolio: SwedishPortfolio) -> pd.DataFrame:
    """Return each fold's exposure and claims, with the rates of tariffs made without that fold."""
    rated = []
    for learning, test in _folds(portfolio):
        with without_notes():
            experience = experience_of(learning, portfolio.factors)
            chosen = select_by_chi_square(experience).selected
            tariffs = {
                "sequential": (chosen, {"method": "sequential"}),
                "reversed": (chosen[::-1], {"method": "sequential"}),
                "multiplicative": (chosen, {}),
                "additive": (chosen, {"structure": "additive"}),
                "shortcut": (select_by_chi_square(experience, shortcut=True).selected, {}),
                "all variables": (tuple(portfolio.factors), {}),
            }
            rates = {
                name: fit_tariff(experience_of(learning, factors), **how).rate(test)  # type: ignore[arg-type]
                for name, (factors, how) in tariffs.items()
            }
        flat = learning["claims"].sum() / learning["exposure"].sum()
        rated.append(test[["exposure", "claims"]].assign(flat=flat, **rates))
    return pd.concat(rated)


def gain(rated: pd.DataFrame, tariff: str, rival: str = "flat") -> Estimate:
    """Return the fall in deviance from one tariff of `out_of_sample` to another."""
    mean = rated["claims"].sum() / rated["exposure"].sum()
    rates, rivals = (outcome.floored(rated[name].to_numpy(), mean) for name in (tariff, rival))
    return deviance_gain(rated["claims"], rated["exposure"], rates, rivals)


def first_outcome(portfolio: SwedishPortfolio) -> Outcome:
    """Judge P1."""
    count, amount = (selected(portfolio, target) for target in ("frequency", "pure-premium"))
    evidence = f"Number: {', '.join(count)}. Amount: {', '.join(amount) or 'none'}."
    return Outcome("P1", count[:1] == amount[:1] == ("bonus",), evidence, portfolio.name)


def stopping_outcome(name: str, rated: pd.DataFrame, finding: str) -> Outcome:
    """Judge P2 or P5."""
    tariff = STOPPED[finding]
    if np.allclose(rated[tariff], rated["all variables"]):
        return Outcome(finding, True, "All are selected, so a tariff meets itself.", name)
    more = gain(rated, "all variables", tariff)
    evidence = f"The other variables gain {with_error(more)}."
    return Outcome(finding, not is_clear(more), evidence, name)


def structure_outcome(name: str, rated: pd.DataFrame) -> Outcome:
    """Judge P3."""
    times, plus = (gain(rated, rival, "sequential") for rival in ("multiplicative", "additive"))
    evidence = f"Multiplicative gains {with_error(times)} on it, and additive {with_error(plus)}."
    return Outcome("P3", not (is_clear(times) or is_clear(plus)), evidence, name)


def order_outcome(name: str, rated: pd.DataFrame) -> Outcome:
    """Judge P4."""
    change = gain(rated, "reversed", "sequential")
    share = abs(change.value) / gain(rated, "sequential").value
    differs = abs(change.value) > 2 * change.error and share > 1 / 20
    evidence = f"Reversing gains {with_error(change)}, or {share:.1%} of the gain over a flat rate."
    return Outcome("P4", not differs, evidence, name)


def outcomes(portfolio: SwedishPortfolio, rated: pd.DataFrame) -> Iterator[Outcome]:
    """Judge P1 to P4, and P5 where there are variables enough for the shortcut to matter."""
    yield first_outcome(portfolio)
    yield stopping_outcome(portfolio.name, rated, "P2")
    yield structure_outcome(portfolio.name, rated)
    yield order_outcome(portfolio.name, rated)
    if not np.allclose(rated["shortcut"], rated["multiplicative"]):
        yield stopping_outcome(portfolio.name, rated, "P5")
