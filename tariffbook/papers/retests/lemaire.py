"""Lemaire's Belgium of 1975 and 1976 against Belgium in 1997."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from tariffbook._core.arrays import Flags, Floats
from tariffbook.papers.retests.outcome import LEVEL, SEED, Outcome, p_text
from tariffbook.selection import RegressionSelection, select_by_regression
from tariffbook.validation import actual_to_expected

HIS_ORDER = ("bonus-malus", "power", "car's age", "driver's age", "full cover", "town", "Flanders")
HIS_RATIO = 0.40
_DRAWS = 1999


def candidates(belgium: pd.DataFrame) -> pd.DataFrame:
    """Return the policies of a whole year, with variables as near to Lemaire's as the file has."""
    policies = belgium[belgium["expo"] == 1]
    postcode = policies["postcode"]
    variables = {
        "bonus-malus": policies["bm"],
        "power": policies["power"],
        "car's age": policies["agec"],
        "driver's age": policies["ageph"],
        "full cover": policies["coverage"] == "TPL++",
        "town": (postcode < 1300) | postcode.isin([2000, 4000, 6000, 9000]),
        "Flanders": postcode.between(1500, 3999) | (postcode >= 8000),
        "woman": policies["sex"] == "female",
        "use for work": policies["use"] == "work",
        "diesel": policies["fuel"] == "diesel",
        "fleet": policies["fleet"],
    }
    return pd.DataFrame(variables).astype(float).join(policies[["nclaims", "amount"]])


def select(policies: pd.DataFrame, response: str) -> RegressionSelection:
    """Select stepwise for "nclaims" or "amount"."""
    numeric = list(policies.columns.drop(["nclaims", "amount"]))
    return select_by_regression(policies, numeric=numeric, amount=response)


def slopes(selection: RegressionSelection) -> "pd.Series[float]":
    """Return the coefficient of each selected variable."""
    return selection.coefficients.set_index("term")["estimate"]


def _signs(finding: str, count: RegressionSelection, his: dict[str, int]) -> Outcome:
    ours = {name: int(np.sign(slopes(count).get(name, 0))) for name in his}
    words = {1: "more claims", -1: "fewer claims", 0: "not selected"}
    evidence = "; ".join(f"{name}: {words[sign]}" for name, sign in ours.items())
    return Outcome(finding, ours == his, f"{evidence[0].upper()}{evidence[1:]}.")


def _explained(finding: str, count: RegressionSelection, name: str, by: str) -> Outcome:
    alone, given = (count.products.partial_f(name, given=model).p for model in ((), (by,)))
    holds = False if given < LEVEL else True if alone < LEVEL else None
    return Outcome(finding, holds, f"Alone, {p_text(alone)}; given {by}, {p_text(given)}.")


def count_outcomes(count: RegressionSelection) -> Iterator[Outcome]:
    """Judge L1 to L7."""
    first = count.selected[0]
    yield Outcome("L1", first == HIS_ORDER[0], f"The first to enter is {first}.")
    yield _signs("L2", count, {"power": 1, "driver's age": -1})
    yield _signs("L3", count, {"car's age": 1, "full cover": 1})
    yield _signs("L4", count, {"town": 1, "Flanders": -1})
    order = [name for name in count.selected if name in HIS_ORDER[1:]]
    yield Outcome("L5", order == sorted(order, key=HIS_ORDER.index), f"Now: {', '.join(order)}.")
    yield _explained("L6", count, "use for work", "power")
    yield _explained("L7", count, "woman", "bonus-malus")


def amount_outcome(amount: RegressionSelection) -> Outcome:
    """Judge L8."""
    his = set(amount.selected) & set(HIS_ORDER) - {"full cover"}
    selected = f"Selected: {', '.join(amount.selected)}."
    return Outcome("L8", his == {"bonus-malus", "power", "Flanders"}, selected)


def agreement_outcome(*stepwise: RegressionSelection) -> Outcome:
    """Judge L12, by selecting again forwards and backwards."""
    disputed: set[str] = set()
    for selection in stepwise:
        for method in ("forward", "backward"):
            again = select_by_regression(selection.products, method=method)
            disputed |= set(again.selected) ^ set(selection.selected)
    evidence = f"They differ on {', '.join(sorted(disputed))}." if disputed else "They agree."
    return Outcome("L12", not disputed, evidence)


def selection_outcomes(
    count: RegressionSelection, amount: RegressionSelection
) -> Iterator[Outcome]:
    """Judge L1 to L8, and L12."""
    yield from count_outcomes(count)
    yield amount_outcome(amount)
    yield agreement_outcome(count, amount)


def _town_ratio(total: "pd.Series[float]", weight: "pd.Series[float]", town: Flags) -> Floats:
    """Return the towns' mean over that of other places, and the ends of its interval."""
    means = [total[at].sum() / weight[at].sum() for at in (town, ~town)]
    errors = [
        actual_to_expected(total[at], weight[at], mean).error
        for at, mean in zip((town, ~town), means, strict=True)
    ]
    reach = stats.norm.isf(LEVEL / 2) * np.linalg.norm(errors)
    return np.asarray(means[0] / means[1] * np.exp([0, -reach, reach]))


def town_outcome(policies: pd.DataFrame) -> Outcome:
    """Judge L11."""
    town, claims = policies["town"].to_numpy() == 1, policies["nclaims"]
    number = _town_ratio(claims, pd.Series(1.0, claims.index), town)
    size = _town_ratio(policies["amount"], claims, town)
    contrary = number[2] < 1 or size[1] > 1
    holds = True if number[1] > 1 > size[2] else False if contrary else None
    words = "{:.2f} times ({:.2f} to {:.2f})".format
    return Outcome("L11", holds, f"Frequency {words(*number)}; mean claim {words(*size)}.")


def _mean_claims(groups: Sequence[pd.DataFrame]) -> Floats:
    """Resample each group's policies, and return its mean claim in every draw."""
    rng, means = np.random.default_rng(SEED), []
    for group in groups:
        amount, claims = group["amount"].to_numpy(), group["claims"].to_numpy()
        draws = (rng.integers(len(group), size=len(group)) for _ in range(_DRAWS))
        means.append([amount[drawn].sum() / claims[drawn].sum() for drawn in draws])
    return np.array(means)


def sizes_by_number(claims: "pd.Series[int]", amount: "pd.Series[float]") -> pd.DataFrame:
    """Compare the mean claim of the policies with 1, 2 and 3 or more claims.

    `ratio` is a group's mean claim over the first group's, and `low` and `high` are its bootstrap
    interval.
    """
    policies = pd.DataFrame({"claims": claims, "amount": amount})[claims > 0]
    groups = policies.groupby(policies["claims"].clip(upper=3).rename("number"))
    sizes = groups.sum().assign(policies=groups.size())
    sizes["mean"] = sizes["amount"] / sizes["claims"]
    draws = _mean_claims([group for _, group in groups])
    low, high = np.quantile(draws / draws[0], [LEVEL / 2, 1 - LEVEL / 2], axis=1)
    return sizes.assign(ratio=sizes["mean"] / sizes["mean"].iloc[0], low=low, high=high)


def one_pool_p(sizes: pd.DataFrame, single_claims: Floats) -> float:
    """Return how often groups drawn from one pool of claims have means as far apart as these."""
    counts, rng = sizes["claims"].to_numpy(), np.random.default_rng(SEED)

    def spread(means: Floats) -> float:
        return float(counts @ (means - np.average(means, weights=counts)) ** 2)

    draws = [
        spread(np.array([rng.choice(single_claims, count).mean() for count in counts]))
        for _ in range(_DRAWS)
    ]
    return float(1 + np.sum(np.array(draws) >= spread(sizes["mean"].to_numpy()))) / (_DRAWS + 1)


def dependence_outcomes(sizes: pd.DataFrame, single_claims: Floats) -> Iterator[Outcome]:
    """Judge L9 and L10."""
    p = one_pool_p(sizes, single_claims)
    yield Outcome("L9", p < LEVEL, f"Against draws from one pool, {p_text(p)}.")
    ratio, low, high = sizes[["ratio", "low", "high"]].iloc[-1]
    holds = False if low > HIS_RATIO else True if high < 1 else None
    yield Outcome("L10", holds, f"The ratio is {ratio:.2f}, from {low:.2f} to {high:.2f}.")
