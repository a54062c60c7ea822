"""A simulated Finnish motor portfolio, with Pitkänen's 19 candidates.

From the paper come the candidates, their numbers of classes, the four that matter and the rates
of the bonus classes. All else is our design. Finding any of it again is parameter recovery, and
no evidence for the paper.

The one-way influences were not matched to his. The age of the vehicle misses most: it is among
the strongest candidates at the first step here, and the weakest but one in his table.
"""

import numpy as np
import pandas as pd
from scipy import special

from tariffbook._core.arrays import Floats, Ints
from tariffbook.papers.pitkanen.printed import chosen, selection_table, tariff_table

MEAN_CLAIM = 1_500.0
# The standard deviation of a claim over its mean.
CLAIM_VARIATION = 2.0

# Each candidate is a noisy reading of some hidden traits, cut into classes. The traits are how
# urban the home is, how big and how old the car, how seasoned the driver, and business use.
_TRAITS = ("urban", "big", "old", "seasoned", "business")
_LOADINGS = {
    "x4": {"business": 0.85, "urban": 0.2},
    "x5": {"urban": 0.15},
    "x6": {"business": 0.6, "seasoned": -0.4},
    "x7": {"urban": 0.7},
    "x8": {"urban": 0.65},
    "x9": {"urban": 0.85},
    "x10": {"urban": 0.85},
    "x11": {"urban": 0.95},
    "x12": {"big": 0.5, "old": 0.2},
    "x13": {"old": 0.9, "urban": -0.15, "business": -0.2},
    "x14": {"big": 0.5, "business": 0.5},
    "x15": {"business": 0.85},
    "x16": {"big": 0.6, "business": 0.2},
    "x17": {"old": 0.5, "seasoned": 0.55},
    "x18": {"seasoned": 0.85, "urban": -0.2, "business": -0.25, "big": 0.1},
    "x19": {"big": 0.92, "business": 0.2, "old": -0.15},
    "x20": {"big": -0.2, "old": -0.2},
    "x21": {"big": 0.92, "business": 0.15},
    "x22": {"big": 0.9, "business": 0.15, "old": -0.1},
}
# Relative sizes of the classes. A candidate that is not listed has classes of equal size.
_SIZES = {
    "x4": [9, 1],
    "x5": [13, 1],
    "x6": [4, 1],
    "x9": [4, 1, 5],
    "x11": [8, 11, 14, 16, 16, 17, 18],
    "x12": [18, 16, 14, 12, 10, 8, 6, 5, 4, 3, 2, 2],
    "x13": [10, 10, 10, 9, 8, 8, 8, 8, 7, 6, 5, 4, 3, 2, 1, 1],
    "x14": [30, 1],
    "x15": [94, 3, 2, 1],
    "x16": [2, 8, 30, 52, 5, 2, 1],
    "x18": [13, 11, 9, 8, 7, 6, 5, 5, 4, 4, 4, 14, 2, 0.4, 0.8, 1.5, 1.3, 4],
    "x19": [5, 9, 13, 16, 16, 13, 9, 7, 4, 3, 2, 1.5, 1, 0.5],
}
# The surcharged bonus classes, 14 to 17, and then class 18 hold the least seasoned drivers.
_LEAST_SEASONED = 5
# The slope and intercept of the lowest and highest class, before they are centred.
_LINES = {
    "x19": ((0.6, 2.2), (-8.0, 20.0)),
    "x11": ((0.7, 1.4), (6.0, -6.0)),
    "x13": ((1.25, 0.35), (-4.0, 14.0)),
}


def _shares(variable: str, classes: int) -> Floats:
    sizes: Floats = np.array(_SIZES.get(variable, np.ones(classes)), dtype=float)
    return sizes / float(sizes.sum())


def planted_tariff() -> pd.DataFrame:
    """Return the true tariff: `factor`, `level`, `alpha`, `beta` and the level's `share`.

    After the first factor, slopes average 1 and intercepts 0. A sequential fit is centred in
    that way when the factors are independent, so its parameters can be compared with these.
    """
    classes = selection_table(1, "count")["classes"]
    tables = []
    for factor in chosen():
        share = _shares(factor, int(classes[factor]))
        if factor in _LINES:
            alpha, beta = (np.linspace(*ends, len(share)) for ends in _LINES[factor])
            alpha, beta = alpha / (share @ alpha), beta - share @ beta
        else:
            alpha, beta = tariff_table(1)["alpha"].to_numpy(dtype=float), np.zeros(len(share))
        level = np.arange(1, len(share) + 1)
        columns = {"factor": factor, "level": level, "alpha": alpha, "beta": beta, "share": share}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def simulate_finnish_portfolio(
    vehicles: int = 700_000, *, seed: int, correlated: bool = True
) -> pd.DataFrame:
    """Simulate a year of third-party motor insurance.

    Parameters
    ----------
    vehicles : int
        The default leaves about 100,000 after Pitkänen's one-in-ten sampling.
    seed : int
        Seeds every draw.
    correlated : bool
        If false, the candidates are independent of each other.

    Returns
    -------
    pandas.DataFrame
        The candidates `x4` to `x22`, with classes numbered from 1, and `exposure`, `claims`,
        `amount` in marks, and `true_rate`, the expected amount for a year. Counts are Poisson
        and sizes lognormal, with one mean for all.

    Examples
    --------
    >>> simulate_finnish_portfolio(1_000, seed=1).shape
    (1000, 23)
    """
    rng = np.random.default_rng(seed)
    traits = {trait: rng.standard_normal(vehicles, dtype=np.float32) for trait in _TRAITS}
    codes: dict[str, Ints] = {}
    classes = selection_table(1, "count")["classes"].to_dict()
    for variable, loadings in _LOADINGS.items():
        score = rng.standard_normal(vehicles, dtype=np.float32)
        if correlated:
            score *= (1 - sum(loading**2 for loading in loadings.values())) ** 0.5
            for trait, loading in loadings.items():
                score += loading * traits[trait]
        order = np.arange(classes[variable], dtype=np.int8)
        order = np.roll(order, _LEAST_SEASONED) if variable == "x18" else order
        cuts = special.ndtri(_shares(variable, len(order))[order].cumsum()[:-1])
        rank = np.zeros(vehicles, dtype=np.int8)
        for cut in cuts.tolist():
            rank += score > cut
        codes[variable] = order[rank]

    rate = np.ones(vehicles)
    for factor, lines in planted_tariff().groupby("factor", sort=False):
        level = codes[str(factor)]
        rate = lines["alpha"].to_numpy()[level] * rate + lines["beta"].to_numpy()[level]

    # One vehicle in five is insured for only part of the year.
    exposure = np.minimum(rng.uniform(0.05, 4.8, vehicles), 1.0)
    claims = rng.poisson(exposure * rate / MEAN_CLAIM)
    log_variance = np.log1p(CLAIM_VARIATION**2)
    sizes = MEAN_CLAIM * rng.lognormal(-log_variance / 2, log_variance**0.5, claims.sum())
    amount = np.bincount(np.arange(vehicles).repeat(claims.astype(np.intp)), sizes, vehicles)
    candidates = {
        variable: pd.Categorical.from_codes(code, pd.RangeIndex(1, classes[variable] + 1))
        for variable, code in codes.items()
    }
    measures = {"exposure": exposure, "claims": claims, "amount": amount, "true_rate": rate}
    return pd.DataFrame({**candidates, **measures})


simulate_portfolio = simulate_finnish_portfolio  # as the released notebooks call it
