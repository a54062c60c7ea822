"""A simulated Belgian portfolio, calibrated to what Lemaire prints, and his procedures on it.

Its shares, means and correlations match his because they were made to, and its true effects
are his coefficients. Nothing read back from it is evidence for the paper.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special, stats

from tariffbook._core.arrays import Flags, Floats
from tariffbook.errors import InputError
from tariffbook.one_way import f_of_groups
from tariffbook.papers.lemaire import printed
from tariffbook.papers.lemaire.printed import number
from tariffbook.selection import CrossProducts, select_by_regression
from tariffbook.selection.regression import METHODS

# Each variable is a rising function of a standard normal score, which leans on earlier scores
# with these loadings. The paper has no correlation matrix: the loadings of the variables in
# his regression, and of the indicators, were fitted to his nine multiple correlations and his
# one-way frequencies. That of x21 gives his 0.88, and those of x11, x13 and x16 are assumed.
LOADINGS: dict[str, dict[str, float]] = {
    "x9": {},
    "town": {},
    "x20": {"town": -0.3},
    "x12": {"x9": -0.04, "town": 0.07},
    "x10": {"x9": -0.42, "town": 0.05, "x12": 0.02},
    "x14": {"x9": 0.05, "x12": -0.07, "x10": 0.01, "x20": -0.04},
    "x2": {"x10": 0.01, "x12": 0.18},
    "x22": {"x9": -0.09, "town": 0.14, "x12": 0.32, "x14": -0.11, "x10": 0.03},
    "x7": {"x12": 0.17},
    "x6": {"x12": 0.18},
    "x8": {"x12": -0.21},
    "x19": {"x12": 0.16},
    "x18": {"x10": 0.11},
    "x11": {"x12": 0.8},
    "x13": {"x12": 0.9},
    "x16": {"x13": 0.4},
    "x21": {"x12": 0.885},
}
# What follows is assumed, since the paper does not print it.
RANGES = {
    "x9": (18, 85),
    "x11": (50_000, 500_000),
    "x12": (15, 300),
    "x13": (400, 6_000),
    "x14": (0, 25),
    "x21": (5_000, 25_000),
}
# The premium level of each class: the paper's example needs 100 in class 10.
LEVELS = (60, 65, 70, 75, 80, 85, 90, 95, 100, 100, 105, 110, 115, 120, 130, 140, 160, 200)
DIESEL_SHARE = 0.03
# Claims without fault a year, at which the interval of their coefficient has its printed width.
FAULTLESS_FREQUENCY = 0.034
# A straight line goes below zero for a few old villagers, and a Poisson mean cannot.
LEAST_FREQUENCY = 0.01


def _scores(
    loadings: Mapping[str, Mapping[str, float]], size: int, rng: np.random.Generator
) -> dict[str, Floats]:
    names = list(loadings)
    root = np.zeros((len(names), len(names)))
    for place, name in enumerate(names):
        for earlier, loading in loadings[name].items():
            root[place] += loading * root[names.index(earlier)]
        root[place, place] = np.sqrt(1 - root[place] @ root[place])
    return dict(zip(names, root @ rng.standard_normal((len(names), size)), strict=True))


def _top(score: Floats, share: float, *, besides: Flags | bool = False) -> Flags:
    """Mark the given share of all policies, taking the highest scores not marked already."""
    score = np.where(besides, -np.inf, score)
    below = len(score) - 1 - round(share * len(score))
    return np.asarray(score > np.partition(score, below)[below])


def _quantity(name: str, score: Floats) -> Floats:
    """Give a score a beta distribution on its range, with the printed mean and deviation."""
    (low, high), mean, deviation = RANGES[name], number(f"mean-{name}"), number(f"sd-{name}")
    total = (mean - low) * (high - mean) / deviation**2 - 1
    a = total * (mean - low) / (high - low)
    grid = np.linspace(-5, 5, 81)
    values = np.interp(score, grid, special.betaincinv(a, total - a, special.ndtr(grid)))
    return np.asarray(np.maximum(mean + deviation * (values - values.mean()) / values.std(), low))


def _counted(score: Floats, probabilities: Floats) -> Floats:
    """Give a score the distribution on 0, 1, 2, ... that has these probabilities."""
    cuts = np.quantile(score, np.minimum(np.cumsum(probabilities[:-1]), 1))
    return np.searchsorted(cuts, score).astype(float)


def _classes(score: Floats) -> Floats:
    """Give a score a beta-binomial class, with the printed mean and deviation."""
    steps = len(LEVELS) - 1
    chance = (number("mean-class") - 1) / steps
    inflation = number("sd-class") ** 2 / (steps * chance * (1 - chance))
    total = (steps - inflation) / (inflation - 1)
    shares = stats.betabinom.pmf(np.arange(steps + 1), steps, total * chance, total * (1 - chance))
    return 1 + _counted(score, shares)


def _line(response: str, policies: pd.DataFrame, mean: float) -> Floats:
    """Evaluate a printed regression, with the constant that gives the portfolio this mean."""
    slopes = {name: printed.coefficients(response)[name].value for name in printed.chosen(response)}
    # His tables and his text both make French the worse risk, whatever the printed sign.
    slopes["x20"] = abs(slopes["x20"])
    line = policies[list(slopes)].to_numpy() @ np.array(list(slopes.values()))
    return np.asarray(line - line.mean() + mean)


def draw_policies(size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw the policyholders, with the true `frequency` and `pure_premium` of each."""
    score = _scores(LOADINGS, size, rng)

    def marked(name: str, values: Floats, besides: Flags | bool = False) -> Flags:
        return _top(values, number(f"share-{name}") / 100, besides=besides)

    flag = {name: marked(name, score[name]) for name in ("x7", "x8", "x19", "x22")}
    flag |= {"x23": marked("x23", score["town"]), "x25": marked("x25", -score["town"])}
    flag["x6"] = marked("x6", score["x6"], flag["x7"])
    flag["x18"] = marked("x18", score["x18"], flag["x19"])
    flag["x16"] = _top(score["x16"], DIESEL_SHARE)
    flag["x20"] = _top(score["x20"], printed.french_share())
    for rest, one, other in [("x5", "x6", "x7"), ("x17", "x18", "x19"), ("x24", "x23", "x25")]:
        flag[rest] = ~(flag[one] | flag[other])

    columns: dict[str, Floats] = {name: values.astype(float) for name, values in flag.items()}
    columns |= {name: _quantity(name, score[name]) for name in RANGES}
    columns["x2"] = _counted(score["x2"], stats.poisson.pmf(np.arange(4), FAULTLESS_FREQUENCY))
    classes = _classes(score["x10"])
    columns["x10"] = np.array(LEVELS, dtype=float)[classes.astype(int) - 1]
    policies = pd.DataFrame({**{name: columns[name] for name in printed.NAMES}, "class": classes})
    frequency = np.maximum(_line("count", policies, number("frequency")), LEAST_FREQUENCY)
    pure_premium = _line("amount", policies, number("frequency") * number("mean-cost"))
    return policies.assign(frequency=frequency, pure_premium=pure_premium)


def draw_claims(policies: pd.DataFrame, rng: np.random.Generator) -> dict[str, Floats]:
    """Draw a year's `claims`, `amount` and `first_claim` for each policy.

    Counts are Poisson with a gamma factor for what the variables miss, and sizes are
    lognormal. Both have the variance that section 2 prints.
    """
    frequency = policies["frequency"].to_numpy()
    severity = policies["pure_premium"].to_numpy() / frequency
    mean, variance = printed.count_moments()
    hidden = (variance - mean - frequency.var()) / np.mean(frequency**2)
    claims = rng.negative_binomial(1 / hidden, 1 / (1 + hidden * frequency))

    single = printed.claim_counts().iloc[0]
    square = single["variance"] + single["mean"] ** 2
    spread = np.sqrt(np.log(square / np.average(severity**2, weights=frequency)))
    owner = np.repeat(np.arange(len(claims)), claims.astype(np.intp))
    sizes = severity[owner] * rng.lognormal(-(spread**2) / 2, spread, len(owner))
    first = np.full(len(claims), np.nan)
    first[claims > 0] = sizes[(np.cumsum(claims) - claims)[claims > 0]]
    amount = np.bincount(owner, sizes, len(claims)).astype(float)
    return {"claims": claims.astype(float), "amount": amount, "first_claim": first}


def simulate_belgian_portfolio(*, seed: int) -> pd.DataFrame:
    """Simulate 106,974 Belgian motor policies over one year, calibrated to Lemaire's tables.

    Parameters
    ----------
    seed : int

    Returns
    -------
    DataFrame
        A row for each policy: his variables `x2` to `x25` (with `x20` 1 for French and 0 for
        Dutch), the bonus-malus `class`, the true `frequency` and `pure_premium`, and the
        year's `claims`, `amount` and `first_claim`.

    Notes
    -----
    The true frequency is linear in his nine variables and the true pure premium in his four,
    with his slopes. No value is missing, although some of his were. Lognormal sizes with his
    variance give the large claims little more than half the share of the amount that he reports.

    Examples
    --------
    >>> policies = simulate_belgian_portfolio(seed=1)
    >>> len(policies), f"{policies['x8'].mean():.1%}"
    (106974, '86.3%')
    """
    rng = np.random.default_rng(seed)
    policies = draw_policies(int(number("policies")), rng)
    return policies.assign(**draw_claims(policies, rng))


_RESPONSES = {"count": "claims", "amount": "amount"}


def repeat_selection(policies: pd.DataFrame, *, years: int, seed: int) -> pd.DataFrame:
    """Draw new years of claims for a simulated portfolio, and run the three procedures on each.

    Parameters
    ----------
    policies : DataFrame
        From `simulate_belgian_portfolio`. The policyholders stay, and only the claims change.
    years : int
        The number of independent years.
    seed : int

    Returns
    -------
    DataFrame
        Indexed by `year`, `response` ("count" or "amount") and `method`, with a column for each
        of the 18 candidates that is true where it was selected.

    Examples
    --------
    >>> from tariffbook.papers.lemaire import simulate_belgian_portfolio
    >>> found = repeat_selection(simulate_belgian_portfolio(seed=1), years=2, seed=2)
    >>> bool(found.xs("count", level="response")["x10"].all())
    True
    """
    if years < 1:
        raise InputError(f"Simulate one year or more, not {years}.")
    rng, names = np.random.default_rng(seed), printed.candidates()
    products = CrossProducts.from_frame(policies, numeric=names, claims="claims")
    centred = np.array([policies[name] - policies[name].mean() for name in names])
    rows = {}
    for year in range(1, years + 1):
        drawn = draw_claims(policies, rng)
        for response, column in _RESPONSES.items():
            # The candidates' own products do not change from year to year.
            mean = drawn[column].mean()
            deviations = drawn[column] - mean
            border = np.append(centred @ deviations, deviations @ deviations)
            this_year = products._with_response(float(mean), border)
            for method in METHODS:
                selected = select_by_regression(this_year, method=method).selected
                rows[year, response, method] = [name in selected for name in names]
    index = pd.MultiIndex.from_tuples(rows, names=["year", "response", "method"])
    return pd.DataFrame(list(rows.values()), index, names)


def simulate_independence(*, runs: int, seed: int, variation: float | None = None) -> pd.DataFrame:
    """Run the tests of independence on Lemaire's groups when number and size are independent.

    Parameters
    ----------
    runs : int
    seed : int
    variation : float, optional
        The standard deviation of a claim over its mean. The default is that of his policies
        with one claim. Claim sizes are lognormal.

    Returns
    -------
    DataFrame
        A row for each run, with the p-values `pooled` and `welch` (four groups, mean cost) and
        `first_claims` (Welch's test of one claim against three or four, on the first claim).

    Examples
    --------
    >>> p = simulate_independence(runs=200, seed=1)
    >>> bool((p["welch"] < 0.05).mean() > 0.2)
    True
    """
    groups = printed.claim_counts()
    if variation is None:
        variation = float(np.sqrt(groups["variance"][0]) / groups["mean"][0])
    if runs < 1 or not variation > 0:
        raise InputError("The number of runs and the variation must both be positive.")
    rng, spread = np.random.default_rng(seed), np.sqrt(np.log1p(variation**2))
    shapes = groups[["policies", "claims"]].astype(int).to_numpy()
    means, variances = np.empty((2, runs, len(shapes) + 1))
    for start in range(0, runs, 100):
        batch = slice(start, min(start + 100, runs))
        sizes = [np.exp(spread * rng.standard_normal((batch.stop - start, *s))) for s in shapes]
        firsts = np.hstack([size[:, :, 0] for size in sizes[2:]])
        for place, costs in enumerate([*(size.mean(axis=2) for size in sizes), firsts]):
            means[batch, place], variances[batch, place] = costs.mean(1), costs.var(1, ddof=1)
    counts = np.append(shapes[:, 0], shapes[2:, 0].sum()).astype(float)
    tests = {
        "pooled": ("pooled", [0, 1, 2, 3]),
        "welch": ("welch", [0, 1, 2, 3]),
        "first_claims": ("welch", [0, 4]),
    }
    return pd.DataFrame(
        {
            name: f_of_groups(counts[used], means[:, used], variances[:, used], method)[2]
            for name, (method, used) in tests.items()
        }
    )
