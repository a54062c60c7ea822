"""Taylor's beta, bounds and rule on the Australian and Belgian claims."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from tariffbook._core.arrays import Floats
from tariffbook.errors import without_notes
from tariffbook.excess import BetaEstimate, estimate_beta, excess_discount, rule_discount
from tariffbook.experience import Experience
from tariffbook.papers.retests import outcome
from tariffbook.papers.retests.outcome import Outcome, is_clear, p_text, with_error
from tariffbook.tariff import fit_tariff
from tariffbook.validation import Estimate, deviance_gain

BELGIAN_AGES = [30, 40, 50, 60]
CLASS = ["age", "other"]
RIVALS = {"T3": "amount", "T6": "share"}
_STEP = 0.05  # any step gives the same discounts


@dataclass(frozen=True)
class ClaimsPortfolio:
    """Policies with a class (`age` by `other`), `exposure`, `claims` and `amount`."""

    name: str
    policies: pd.DataFrame
    excess: float


def _portfolio(name: str, columns: list[object], excess: float) -> ClaimsPortfolio:
    names = [*CLASS, "exposure", "claims", "amount"]
    return ClaimsPortfolio(name, pd.DataFrame(dict(zip(names, columns, strict=True))), excess)


def australia(policies: pd.DataFrame) -> ClaimsPortfolio:
    """Class the Australian policies by the ages of the driver and of the car."""
    names = ["DrivAge", "VehAge", "Exposure", "ClaimNb", "ClaimAmount"]
    return _portfolio("Australia", [policies[name] for name in names], excess=500)


def belgium(policies: pd.DataFrame) -> ClaimsPortfolio:
    """Class the Belgian policies by the driver's age and the bonus-malus level."""
    bands = [np.digitize(policies["ageph"], BELGIAN_AGES), np.digitize(policies["bm"], [1, 5, 10])]
    totals = [policies[name] for name in ("expo", "nclaims", "amount")]
    return _portfolio("Belgium", [*bands, *totals], excess=250)


def _experience(policies: pd.DataFrame) -> Experience:
    return Experience.from_frame(
        policies, CLASS, exposure="exposure", claims="claims", amount="amount"
    )


def _single_claims(policies: pd.DataFrame) -> Floats:
    return policies.loc[policies["claims"] == 1, "amount"].to_numpy()


def beta(policies: pd.DataFrame) -> BetaEstimate:
    """Estimate beta from the classes."""
    with without_notes():
        return estimate_beta(_experience(policies))


def claims_and_savings(portfolio: ClaimsPortfolio) -> pd.DataFrame:
    """Return each single claim's `severity` and the `saving` on it, indexed by class."""
    single = portfolio.policies.query("claims == 1").set_index(CLASS)["amount"]
    return pd.DataFrame({"severity": single, "saving": single.clip(upper=portfolio.excess)})


def _against_bounds(claims: pd.DataFrame) -> pd.DataFrame:
    claims = claims / claims.mean()
    by_class = claims.assign(gap=claims["saving"] - claims["severity"]).groupby(CLASS)
    means, errors = by_class.mean(), by_class.sem()
    # The mean claim is much noisier than the saving, so each distance has an error of its own.
    above_one, above_severity = (
        (means["saving"] - 1) / errors["saving"],
        means["gap"] / errors["gap"],
    )
    nearer = np.minimum(above_one.abs(), above_severity.abs())
    return means.drop(columns="gap").assign(
        severity_error=errors["severity"],
        saving_error=errors["saving"],
        outside=np.where(above_one * above_severity > 0, nearer, 0),
    )


def classes(portfolio: ClaimsPortfolio) -> pd.DataFrame:
    """Return each class's mean claim and saving on a claim, over the portfolio's.

    The discount lies between Taylor's bounds just when `saving` lies between 1 and `severity`.
    `outside` is by how many standard errors it lies beyond both, or 0 if it does not.
    """
    return _against_bounds(claims_and_savings(portfolio))


def _saved(policies: pd.DataFrame, excess: float) -> "pd.Series[float]":
    return policies["amount"].clip(upper=excess * policies["claims"])


def _discounts(learning: pd.DataFrame, policies: pd.DataFrame, excess: float) -> pd.DataFrame:
    """Give policies their discounts, up to a constant, by rules made from the learning rows."""
    experience = _experience(learning)
    premium = fit_tariff(experience).rate(policies)
    base = learning["amount"].sum() / learning["exposure"].sum()
    scores, score_of = np.unique(np.log(premium / base) / np.log1p(_STEP), return_inverse=True)
    by_score = rule_discount(
        _single_claims(learning),
        excess,
        scores,
        base_premium=base,
        step=_STEP,
        beta=beta(learning).beta,
    )
    frequency = fit_tariff(experience, "frequency").rate(policies)
    rules = {"rule": by_score[score_of], "amount": 1.0, "share": premium, "frequency": frequency}
    return pd.DataFrame(rules, index=policies.index)


def out_of_sample(portfolio: ClaimsPortfolio) -> pd.DataFrame:
    """Return what the excess saves on each policy, and four discounts made without its fold.

    They are Taylor's `rule`, one `amount`, one `share` of the premium, and a discount that goes as
    the `frequency`.
    """
    policies, excess, rated = portfolio.policies, portfolio.excess, []
    for learning, test in outcome.policy_folds(policies):
        rules = _discounts(learning, policies, excess)
        given_away = learning["exposure"] @ rules.loc[learning.index]
        scaled = rules.loc[test.index] * _saved(learning, excess).sum() / given_away
        # Counted in excesses, a saving is near a count of claims, whatever the money.
        in_excesses = scaled.assign(saved=_saved(test, excess)) / excess
        rated.append(in_excesses.assign(exposure=test["exposure"]))
    return pd.concat(rated)


def gain(rated: pd.DataFrame, rule: str, rival: str = "amount") -> Estimate:
    """Return the fall in deviance from one discount of `out_of_sample` to another."""
    return deviance_gain(rated["saved"], rated["exposure"], rated[rule], rated[rival])


def beta_outcome(portfolio: ClaimsPortfolio) -> Outcome:
    """Judge T1."""
    estimate = beta(portfolio.policies)
    reach = stats.norm.isf(outcome.LEVEL / 2) * estimate.standard_error
    low, high = estimate.beta - reach, estimate.beta + reach
    evidence = f"Beta is {estimate.beta:.2f}, from {low:.2f} to {high:.2f}."
    return Outcome("T1", True if low > 0 else False if high < 0 else None, evidence, portfolio.name)


def bounds_outcome(name: str, claims: pd.DataFrame) -> Outcome:
    """Judge T2 on the `claims_and_savings`."""
    outside = _against_bounds(claims)["outside"]
    evidence = (
        f"Of {len(outside)} classes, {(outside > 0).sum()} are outside, and "
        f"{(outside > 2).sum()} clearly."
    )
    return Outcome("T2", bool((outside > 2).mean() <= 0.1), evidence, name)


def rule_outcome(name: str, rated: pd.DataFrame, finding: str) -> Outcome:
    """Judge T3 or T6."""
    ahead, behind = gain(rated, "rule", RIVALS[finding]), gain(rated, RIVALS[finding], "rule")
    holds = True if is_clear(ahead) else False if is_clear(behind) else None
    return Outcome(finding, holds, f"The rule gains {with_error(ahead)} in deviance.", name)


def midpoint_error(sizes: Floats, excess: float) -> float:
    """Return by what share the midpoint form overstates the discount."""
    return float(excess * np.mean(sizes > excess / 2) / excess_discount(sizes, excess) - 1)


def midpoint_outcome(name: str, sizes: Floats, excess: float) -> Outcome:
    """Judge T4."""
    error = midpoint_error(sizes, excess)
    return Outcome("T4", abs(error) <= 0.1, f"It is out by {error:+.1%}.", name)


def shape_outcome(name: str, sizes: "pd.Series[float]") -> Outcome:
    """Judge T5 on claims indexed by class. A change of scale only shifts their logarithms."""
    p = stats.levene(*(np.log(some) for _, some in sizes.groupby(CLASS))).pvalue
    return Outcome("T5", bool(p >= outcome.LEVEL), f"For equal spreads, {p_text(p)}.", name)


def outcomes(portfolio: ClaimsPortfolio, rated: pd.DataFrame) -> Iterator[Outcome]:
    """Judge T1 to T6."""
    name, claims = portfolio.name, claims_and_savings(portfolio)
    yield beta_outcome(portfolio)
    yield bounds_outcome(name, claims)
    yield from (rule_outcome(name, rated, finding) for finding in RIVALS)
    yield midpoint_outcome(name, claims["severity"].to_numpy(), portfolio.excess)
    yield shape_outcome(name, claims["severity"])
