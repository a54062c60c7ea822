"""Sections 4 and 5: the rule for the discount, its approximations, and the estimate of beta."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, stats

from tariffbook._core.arrays import Flags, Floats
from tariffbook.excess import estimate_beta, rule_discount
from tariffbook.experience import Experience
from tariffbook.ledger.claim import Claim, Why, equal, in_every_case, theorem, unverifiable
from tariffbook.papers.registry import printed_table
from tariffbook.papers.taylor.cases import (
    BETA,
    DIRECT,
    SHAPE_NAMES,
    STEP,
    Pairs,
    RiskClass,
    by_integration,
    pairs,
    score,
    usual_excess,
)


def claims() -> list[Claim]:
    cases = pairs((usual_excess(),), (0.3, 0.8, 2.5))
    return [
        *_structure(cases),
        *_rule(cases),
        *_approximations(cases),
        *_inside(cases),
        *_estimation(),
    ]


def _by_rule(cases: Pairs, gamma: str) -> Floats:
    rule = partial(rule_discount, step=STEP, beta=BETA, gamma=gamma)
    return np.array(
        [rule(k.claims, k.excess, score(j, k), base_premium=k.premium) for j, k in cases]
    )


def _gamma(j: RiskClass, k: RiskClass) -> float:
    return j.excess / k.mean * j.area(j.excess * j.alpha) / (j.excess * j.alpha)


def _structure(cases: Pairs) -> list[Claim]:
    frequency = np.array([j.frequency / k.frequency for j, k in cases])
    premium = np.array([j.premium / k.premium for j, k in cases])
    power = np.array([score(j, k) for j, k in cases]) / (1 + BETA)

    # Solve each cell of a multiplicative table for its frequency, knowing only Assumption 3.
    rows, columns = np.array([-6.0, 4, 11]), np.array([-3.0, 7])
    table = np.outer((1 + STEP) ** rows, (1 + STEP) ** columns)
    solved = np.vectorize(lambda p: optimize.brentq(lambda f: f * f**BETA - p, 0, 9))(table)
    by_factor = np.outer(*((1 + STEP) ** (points / (1 + BETA)) for points in (rows, columns)))
    logs = np.log(table / solved)
    additive = logs.mean(axis=0) + logs.mean(axis=1, keepdims=True) - logs.mean()
    table_method = "Each cell of a 3 by 2 multiplicative tariff solved for its frequency."
    return [
        by_integration(
            "premium-power",
            "(4.1)",
            "The premium ratio is the frequency ratio to the 1 + β",
            "equal",
            equal(frequency ** (1 + BETA), premium),
            equation="premium-power",
        ),
        by_integration(
            "frequency-power",
            "(4.2), (4.3)",
            "The frequency ratio is a power of 1 + r",
            "equal",
            equal((1 + STEP) ** power, frequency),
            equation="premium-power",
        ),
        in_every_case(
            "frequency-multiplicative",
            "(4.4)",
            "The frequency is multiplicative",
            "always",
            equal(solved, by_factor),
            method=table_method,
            equation="multiplicative",
        ),
        in_every_case(
            "severity-multiplicative",
            "After (4.4)",
            "The mean claim is multiplicative",
            "always",
            equal(table / solved, np.exp(additive)),
            method=f"{table_method} The text cites Assumption 2, but it is Assumption 3, or "
            "Assumption 1, that gives the result.",
            equation="multiplicative",
        ),
    ]


def _rule(cases: Pairs) -> list[Claim]:
    discount = [j.discount for j, _ in cases]
    # (4.5) holds for any standard class, so here that class scores seven points, not none.
    standard = (1 + STEP) ** 7
    general = [
        _gamma(j, k) * k.premium * ((1 + STEP) ** (7 + score(j, k)) / standard) ** (1 / (1 + BETA))
        for j, k in cases
    ]
    return [
        in_every_case(
            "discount-by-points",
            "(4.5), (4.6)",
            "The discount from the points and γ",
            "equal",
            equal(general, discount),
            method=f"{DIRECT} It needs Assumption 2, which comes in with (3.6).",
            equation="four-steps",
        ),
        by_integration(
            "four-steps",
            "(4.9), section 4.3",
            "The four-step rule, with the exact γ",
            "equal",
            equal(_by_rule(cases, "exact"), discount),
            equation="four-steps",
        ),
    ]


def _ratios(cases: Pairs, gamma: str) -> tuple[Floats, Floats, Floats]:
    """Return each cheaper class's premium, discount by the rule, and frequency, over k's."""
    cheaper = [(j, k) for j, k in cases if j.premium < k.premium]
    return (
        np.array([j.premium / k.premium for j, k in cheaper]),
        _by_rule(cheaper, gamma) / _by_rule([(k, k) for _, k in cheaper], gamma),
        np.array([j.frequency / k.frequency for j, k in cheaper]),
    )


def _inside(cases: Pairs) -> list[Claim]:
    def strictly(gamma: str) -> Flags:
        premium, discount, frequency = _ratios(cases, gamma)
        return (premium < discount) & (discount < frequency) & ~equal(discount, frequency)

    on_the_bound = [equal(*_ratios(cases, gamma)[1:]) for gamma in ("midpoint", "whole-excess")]
    method = f"Each cheaper class against the standard one, for {SHAPE_NAMES}."
    ours = "He says it of the form (4.5), which has the exact γ. The wider reading is ours."
    return [
        in_every_case(
            "inside-exact",
            "Section 4.3",
            "In the form of (4.5), the discount satisfies (3.13)",
            "always",
            strictly("exact"),
            method=method,
            equation="bounds-in-sympathy",
        ),
        in_every_case(
            "inside-slope",
            "Section 4.3",
            "With (4.2.1) the rule also satisfies (3.13)",
            "not stated",
            strictly("slope-printed"),
            method=f"{method} {ours}",
            kind="reading",
        ),
        in_every_case(
            "inside-constant",
            "Section 4.3",
            "With a constant γ the rule stays in the region, on its edge",
            "not stated",
            on_the_bound,
            kind="reading",
            method=f"{method} {ours} A constant γ makes the discount proportional to the "
            "frequency, which is the case of equality that he notes after (3.11).",
        ),
    ]


def _variation_on_a_line(gamma: str) -> Floats:
    """Return how far a form's γ moves between classes, over how far it should.

    The claims are uniform from 0 to 2. H is then straight, and its mean up to x is 1 - x / 4.
    """
    excess, points = usual_excess(), np.array([0.0, -20, 10, 20])
    frequency = (1 + STEP) ** (points / (1 + BETA))
    found = (
        rule_discount(
            stats.uniform(0, 2), excess, points, base_premium=1, step=STEP, beta=BETA, gamma=gamma
        )
        / frequency
    )
    exact = excess * (1 - excess / frequency**BETA / 4)
    return np.asarray((found[1:] - found[0]) / (exact[1:] - exact[0]))


def _approximations(cases: Pairs) -> list[Claim]:
    discount = np.array([j.discount for j, _ in cases])
    whole, midpoint, printed, corrected = (
        _by_rule(cases, gamma) / discount - 1
        for gamma in ("whole-excess", "midpoint", "slope-printed", "slope-corrected")
    )
    last_line = []
    for j, k in cases:
        share, rise = k.excess / k.mean, (1 + STEP) ** (score(j, k) / (1 + BETA))
        slope = -k.mean * k.alpha * j.shape.density(j.excess * j.alpha / 2)
        last_line.append(share * k.premium * rise * (1 + slope * share / rise**BETA))
    at_half = [k.shape.survival(k.excess * k.alpha / 2) for _, k in cases]
    usual = printed_table("taylor", "text").set_index("name")["value"]["usual-excess"]
    at = f"At an excess of {usual}% of the standard mean claim, for {SHAPE_NAMES}."
    moves, halved = map(_variation_on_a_line, ("slope-printed", "slope-corrected"))

    def worst(errors: Floats) -> str:
        return f"{np.abs(errors).max():.1%}"

    return [
        unverifiable(
            "usual-excess",
            "Section 4.1",
            "An excess as a share of the mean claim (%)",
            usual,
            missing="The paper gives no excesses and no mean claims.",
        ),
        in_every_case(
            "whole-excess",
            "(4.1.2)",
            "Taking the whole excess overstates the discount",
            "always",
            (whole > 0) & equal((1 + whole) * discount, [j.frequency * j.excess for j, _ in cases]),
            method=f"{at} The largest error is {worst(whole)}.",
        ),
        in_every_case(
            "midpoint",
            "(4.1.1)",
            "The midpoint form is closer than (4.1.2)",
            "preferable",
            (np.abs(midpoint) < np.abs(whole)) & equal((1 + midpoint) / (1 + whole), at_half),
            method=f"{at} The largest error is {worst(midpoint)}.",
        ),
        in_every_case(
            "slope-algebra",
            "(4.2.1)",
            "The last line of (4.2.1) follows from the first",
            "equal",
            equal(last_line, (1 + printed) * discount),
            method="The last line written out, against the package, which uses the first.",
            kind="cross-check",
        ),
        theorem(
            "slope",
            "(4.2.1)",
            "The second approximation follows γ from class to class",
            printed="takes it into account",
            computed=f"{moves.mean():.2f} times the true change",
            holds=bool(equal(moves, 1).all()),
            method="He claims no order of accuracy, so we try the kindest case: uniform claims, "
            "where H is straight and its slope tells all. With the correction halved, γ changes "
            f"{halved.mean():.2f} times as much as it should. {at[:-1]}, the largest error in the "
            f"discount is {worst(printed)} as printed and {worst(corrected)} when halved.",
            why=Why(
                "It approximates H at the excess, not the mean of H up to the excess, so its "
                "correction is twice too large.",
                "The scan could have lost a factor of one half, but would have had to lose it "
                "from three lines running while keeping the half inside H′.",
            ),
        ),
    ]


def _estimation(years: int = 200) -> list[Claim]:
    rng = np.random.default_rng(0)
    frequency, counts = np.array(list(product(np.geomspace(0.04, 0.3, 5), (5, 20, 100, 500)))).T
    classes = pd.DataFrame({"id": range(len(counts)), "years": counts / frequency, "n": counts})
    slopes = []
    for paid in rng.gamma(counts, frequency**BETA, (years, len(counts))):
        estimate = estimate_beta(
            Experience.from_frame(
                classes.assign(paid=paid), ["id"], exposure="years", claims="n", amount="paid"
            )
        )
        # The frequencies are exact here, so the correction for their noise is taken out again.
        slopes.append((estimate.least_squares, estimate.beta * estimate.reliability))
    least_squares, likelihood = np.var(slopes, axis=0)
    return [
        theorem(
            "efficiency",
            "Section 5",
            "Maximum likelihood is more efficient than least squares",
            printed="smaller variance",
            computed=f"{likelihood / least_squares:.2f} of the variance",
            holds=likelihood < least_squares,
            method=f"The package's two slopes in {years} simulated years of {len(counts)} classes, "
            "with 5 to 500 exponential claims each and known frequencies. The gain is smaller "
            "where the classes are alike in size. He names no likelihood, so the design is ours.",
            kind="reading",
        ),
    ]
