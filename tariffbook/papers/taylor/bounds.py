"""Sections 1 to 3: the points system, the exact discount and its bounds."""

from itertools import product

import numpy as np

from tariffbook.excess import PointsSystem, class_discounts, discount_bounds, excess_discount
from tariffbook.ledger.claim import Claim, Why, equal, in_every_case
from tariffbook.papers.taylor.cases import (
    DIRECT,
    STEP,
    Pairs,
    RiskClass,
    by_integration,
    integral,
    pairs,
    usual_excess,
)


def claims() -> list[Claim]:
    # Class j always has the smaller claims and the lower frequency, as in the paper.
    cases = pairs((usual_excess(), 1.0), (0.3, 0.8))
    return [*_points(), *_discount(cases), *_bounds(cases), *_equality()]


def _points() -> list[Claim]:
    ages, zones = {"young": 1.7, "old": 0.8}, {"town": 1.3, "suburb": 1.0, "village": 0.6}
    system = PointsSystem.from_relativities(90, {"age": ages, "zone": zones}, step=STEP)
    risks = list(product(ages, zones))
    by_points = [system.premium({"age": age, "zone": zone}) for age, zone in risks]
    return [
        in_every_case(
            "points",
            "(2.1) to (2.4)",
            "Adding points gives the multiplicative premium",
            "equal",
            equal(by_points, [90 * ages[age] * zones[zone] for age, zone in risks]),
            method="The premium from the total score, against the product of the relativities.",
        )
    ]


def _discount(cases: Pairs) -> list[Claim]:
    classes = [j for j, _ in cases]
    frequency, alpha, mean, premium, discount = (
        np.array([getattr(j, name) for j in classes])
        for name in ("frequency", "alpha", "mean", "premium", "discount")
    )
    shape_mean = np.array([j.shape.scaled(1).mean() for j in classes])
    area = np.array([j.area(j.excess * j.alpha) for j in classes])
    tail = [integral(j.shape.survival, j.excess * j.alpha) / j.alpha for j in classes]
    counts = np.arange(40)
    poisson = [np.exp(-f) * np.cumprod(np.append(1, f / counts[1:])) for f in frequency]
    by_count = [chance @ (counts * j.payment) for chance, j in zip(poisson, classes, strict=True)]
    ours = [excess_discount(j.claims, j.excess, frequency=j.frequency) for j in classes]
    rescaled = [
        class_discounts(k.claims, j.excess, frequency=j.frequency, severity=j.mean).discount[0]
        for j, k in cases
    ]
    amounts = np.array([0.1, 1, 5]) / alpha[0]
    smaller = [all(j.claims.sf(amounts) < k.claims.sf(amounts)) for j, k in cases]
    return [
        in_every_case(
            "premium",
            "(3.1)",
            "The premium is the frequency times the mean payment",
            "equal",
            equal(frequency * tail, by_count),
            method="This is his definition. It agrees with the expected payments, summed over a "
            "Poisson number of claims.",
            kind="bookkeeping",
        ),
        by_integration(
            "payment",
            "(3.2)",
            "The mean payment is the area under H beyond the excess",
            "equal",
            equal(tail, [j.payment for j in classes]),
        ),
        by_integration(
            "discount",
            "(3.3)",
            "The discount is the frequency times the area up to the excess",
            "equal",
            equal(ours, discount),
        ),
        in_every_case(
            "smaller",
            "Assumption 2",
            "A larger α means stochastically smaller claims",
            "always",
            smaller,
            method="The two survival functions compared at three amounts. This restates "
            "the assumption.",
            kind="bookkeeping",
        ),
        by_integration(
            "mean",
            "(3.4)",
            "The mean claim is inversely proportional to α",
            "equal",
            equal(shape_mean / alpha, mean),
            equation="mean",
        ),
        by_integration(
            "scaled-premium",
            "(3.5)",
            "The premium is proportional to frequency over α",
            "equal",
            equal(shape_mean * frequency / alpha, premium),
            equation="mean",
        ),
        by_integration(
            "scaled-discount",
            "(3.6)",
            "The discount, integrating H to the excess times α",
            "equal",
            equal(frequency / alpha * area, discount) & equal(rescaled, discount),
            equation="scaled-discount",
        ),
        by_integration(
            "share",
            "(3.7)",
            "The discount as a share of the premium, with that limit",
            "equal",
            equal(premium * area / shape_mean, discount),
            equation="scaled-discount",
        ),
    ]


def _bounds(cases: Pairs) -> list[Claim]:
    frequency, alpha, premium, discount = (
        np.array([getattr(j, name) / getattr(k, name) for j, k in cases])
        for name in ("frequency", "alpha", "premium", "discount")
    )
    # (3.12) asks nothing of the frequencies, so it is also tried with j's far above k's.
    unsympathetic = [(RiskClass(j.shape, 9 * j.frequency, j.alpha, j.excess), k) for j, k in cases]
    enclosed = []
    for j, k in cases + unsympathetic:
        ours = discount_bounds(
            k.claims,
            k.excess,
            frequency_ratio=j.frequency / k.frequency,
            severity_ratio=k.alpha / j.alpha,
        )
        ratio = j.discount / k.discount
        inside = ours.premium_ratio < ratio < ours.frequency_ratio
        enclosed.append(inside & equal(ours.discount_ratio, ratio))
    both_ways = cases + [(k, j) for j, k in cases]
    chain = [
        (j.premium / k.premium < j.discount / k.discount < j.frequency / k.frequency < 1)
        == (j.premium < k.premium)
        for j, k in both_ways
    ]
    return [
        by_integration(
            "lower-step",
            "(3.8)",
            "The discount ratio is at least that of frequency over α",
            "always",
            discount >= frequency / alpha,
            equation="bounds",
        ),
        by_integration(
            "lower",
            "(3.9)",
            "The discount ratio is at least the premium ratio",
            "always",
            discount >= premium,
            equation="bounds",
        ),
        by_integration(
            "lower-strict",
            "(3.10)",
            "In practice the discount ratio exceeds the premium ratio",
            "always",
            (discount > premium) & ~equal(discount, premium),
            equation="bounds",
        ),
        by_integration(
            "upper",
            "(3.11)",
            "The discount ratio is at most the frequency ratio",
            "always",
            discount <= frequency,
            equation="bounds",
        ),
        in_every_case(
            "bounds",
            "(3.12)",
            "The discount ratio lies between premium and frequency ratios",
            "strictly",
            enclosed,
            method=f"{DIRECT} The class with the smaller claims has first the lower frequency, "
            "then the higher.",
            equation="bounds",
        ),
        in_every_case(
            "order",
            "Before (3.13)",
            "In sympathy, the cheaper class has the smaller claims",
            "if and only if",
            [(j.premium < k.premium) == (j.alpha > k.alpha) for j, k in both_ways],
            method="Each pair of classes taken in both orders.",
            equation="bounds-in-sympathy",
        ),
        in_every_case(
            "bounds-in-sympathy",
            "(3.13)",
            "All three ratios are below 1 for the cheaper class",
            "if and only if",
            chain,
            method=f"{DIRECT} Each pair is taken in both orders.",
            equation="bounds-in-sympathy",
        ),
        by_integration(
            "flat",
            "After (3.13)",
            "In sympathy, two classes do not earn the same discount",
            "one discount is difficult to justify",
            ~equal(discount, 1),
            equation="bounds-in-sympathy",
        ),
    ]


def _equality() -> list[Claim]:
    """Try the conditions for equality on short lists of claims, which can leave gaps."""
    lists = [np.array(sizes) for sizes in ([1000], [100, 1000], [100, 450, 3000], [30, 90])]
    lower, corrected, upper = [], [], []
    for sizes, excess in product(lists, (12, 40, 260, 700, 4000)):
        # Class k has these claims, and class j has them halved, at the same frequency.
        ratio = np.minimum(sizes / 2, excess).sum() / np.minimum(sizes, excess).sum()
        on_lower, on_upper = equal(ratio, 1 / 2), equal(ratio, 1)
        flags = discount_bounds(sizes, excess, frequency_ratio=1, severity_ratio=1 / 2)
        lower.append(on_lower == (not any((excess < sizes) & (sizes < 2 * excess))))
        corrected.append(on_lower == flags.meets_premium_ratio[0])
        upper.append(on_upper == (sizes.min() / 2 >= excess) == flags.meets_frequency_ratio[0])
    method = "Four short lists of positive claims under five excesses, the sums done directly."
    return [
        in_every_case(
            "lower-equality",
            "After (3.9)",
            "The premium bound is met if no claim lies just above the excess",
            "if and only if",
            lower,
            method=f"{method} Our own condition is right in {sum(corrected)} of these cases.",
            why=Why(
                "The difference between the two sides is an area under H, which vanishes only if "
                "no claim at all exceeds the excess. A gap makes H flat there, not zero. His "
                "conclusion, that in practice the inequality is strict, is unharmed.",
                "The scan is not to blame: the condition is written out in words.",
            ),
        ),
        in_every_case(
            "upper-equality",
            "After (3.11)",
            "The frequency bound is met only if no claim is below the excess",
            "only if",
            upper,
            method=f"{method} The condition is also sufficient.",
        ),
    ]
