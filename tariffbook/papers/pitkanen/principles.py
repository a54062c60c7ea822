"""Chapter I: the collective premium and the four premium principles. It prints no number."""

from collections.abc import Callable
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
from scipy import stats

from tariffbook._core.arrays import Flags, Floats
from tariffbook.ledger.claim import Claim, equal, in_every_case, theorem
from tariffbook.principles import (
    ExponentialUtility,
    expected_value_premium,
    standard_deviation_premium,
    utility_premium,
    variance_premium,
)

# Each risk is a list of equally likely totals, so a sum of two can be listed pair by pair.
RISKS = [np.array(totals, float) for totals in ([0, 0, 0, 400], [0, 50, 900], [100, 200])]
PAIRS = list(combinations_with_replacement(RISKS, 2))
LISTED = "Every pair of outcomes of two small risks listed and priced, against the two premiums."
LOADING = 0.2

Premium = Callable[[Floats], float]


def claims() -> list[Claim]:
    return [*_collective(), *_moments(), *_normal(), *_utility()]


def _both(first: Floats, second: Floats) -> Floats:
    return np.add.outer(first, second).ravel()


def _additive(premium: Premium, apart: Premium | None = None) -> Flags:
    """Price each pair together, and apart: by the paper's formula, if one is given."""
    apart = apart or premium
    return equal([premium(_both(a, b)) for a, b in PAIRS], [apart(a) + apart(b) for a, b in PAIRS])


def _collective() -> list[Claim]:
    discs, drums = np.array([0, 0, 0, 300.0]), np.array([0, 0, 0, 500.0])
    premiums = [
        expected_value_premium(np.concatenate([discs] * n + [drums] * (4 - n)), loading=0)
        for n in range(5)
    ]
    return [
        in_every_case(
            "collective",
            "I 3",
            "A collective premium moves with the mix of an unused factor",
            "always",
            np.diff(premiums) < 0,
            method="A class of cars with two kinds of brake, priced as the safer kind spreads. "
            "That follows from the definition of a mean.",
            kind="bookkeeping",
        )
    ]


def _moments() -> list[Claim]:
    by_deviation = partial(standard_deviation_premium, loading=LOADING)
    formula = [a.mean() + b.mean() + LOADING * np.sqrt(a.var() + b.var()) for a, b in PAIRS]
    matched = [variance_premium(risk, loading=LOADING / risk.std()) for risk in RISKS]
    return [
        in_every_case(
            "expected-value-additive",
            "I 4",
            "The expected value principle is additive",
            "always",
            _additive(
                partial(expected_value_premium, loading=LOADING),
                lambda risk: (1 + LOADING) * risk.mean(),
            ),
            method=LISTED,
        ),
        in_every_case(
            "deviation-of-sum",
            "I 4",
            "The standard deviation premium of a sum adds variances",
            "equal",
            equal([by_deviation(_both(a, b)) for a, b in PAIRS], formula),
            method="Every pair of outcomes listed and priced, against the printed formula.",
            equation="deviation-of-sum",
        ),
        in_every_case(
            "deviation-not-additive",
            "I 4",
            "The standard deviation principle is not additive",
            "always",
            ~_additive(by_deviation),
            method=LISTED,
            equation="deviation-of-sum",
        ),
        in_every_case(
            "variance-additive",
            "I 4",
            "The variance principle is additive",
            "always",
            _additive(
                partial(variance_premium, loading=LOADING),
                lambda risk: risk.mean() + LOADING * risk.var(),
            ),
            method=LISTED,
        ),
        in_every_case(
            "loadings-equivalent",
            "I 4",
            "A variance loading can match a deviation loading",
            "equivalent",
            equal(matched, [by_deviation(risk) for risk in RISKS]),
            method="Read as a statement about one risk, with β = α/σ. No single β matches α on "
            "risks with different variances, so the two principles are not the same.",
            kind="reading",
        ),
    ]


def _normal() -> list[Claim]:
    normal = [stats.norm(100, 10), stats.norm(5000, 2000), stats.norm(3, 0.1)]
    margins = (0.0, 1.0)
    safety = [
        [
            risk.cdf(standard_deviation_premium(risk, loading=LOADING) + k * risk.std())
            for k in margins
        ]
        for risk in normal
    ]
    skewed = [stats.gamma(shape) for shape in (0.1, 1, 100)]
    chances = [risk.cdf(standard_deviation_premium(risk, loading=LOADING)) for risk in skewed]
    return [
        in_every_case(
            "normal-safety",
            "I 4",
            "A deviation loading makes all normal risks equally safe",
            "equal",
            equal(safety, stats.norm.cdf(np.add(LOADING, margins))),
            method="Three normal risks priced, for two values of k.",
        ),
        theorem(
            "skewed-safety",
            "I 4",
            "The same loading leaves skewed risks unequal",
            printed="not constant",
            computed=f"a chance of loss from {1 - max(chances):.0%} to {1 - min(chances):.0%}",
            holds=not equal(min(chances), max(chances)),
            method="Read as a warning that real claims are not normal: the chance of a loss on "
            "three gamma risks, with one loading.",
            kind="reading",
        ),
    ]


def _utility() -> list[Claim]:
    def kinked(profit: Floats) -> Floats:
        return np.minimum(profit, 2 * profit)

    averse = ExponentialUtility(1e-3)
    exponential = _additive(partial(utility_premium, utility=averse))
    bent = _additive(partial(utility_premium, utility=kinked))
    linear = [utility_premium(risk, lambda profit: 3 * profit, required=0) for risk in RISKS]
    loaded = [
        utility_premium(risk, utility, required=10) > utility_premium(risk, utility, required=0)
        for risk in RISKS
        for utility in (averse, kinked)
    ]
    return [
        theorem(
            "utility-additive",
            "I 4",
            "Whether the utility principle is additive depends on u",
            printed="depends",
            computed=f"additive in {exponential.sum()} of {len(PAIRS)} pairs if exponential, "
            f"{bent.sum()} if kinked",
            holds=bool(exponential.all() and not bent.all()),
            method=LISTED,
        ),
        in_every_case(
            "linear-utility",
            "I 4",
            "A linear utility gives the expected claims",
            "equal",
            equal(linear, [risk.mean() for risk in RISKS]),
            method="The equation solved numerically, with the usual γ = 0, which the result needs.",
        ),
        in_every_case(
            "required-utility",
            "I 4",
            "A positive γ acts as a safety loading",
            "always",
            loaded,
            method="The premium with γ = 10 against that with γ = 0, for two utilities.",
        ),
    ]
