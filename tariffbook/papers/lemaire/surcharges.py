"""Section 4: what the text reads from the regression for the number of claims."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from tariffbook.ledger.claim import Claim, Rounded, Why, carry, printed, theorem
from tariffbook.papers.lemaire import printed as paper
from tariffbook.papers.lemaire.portfolio import LEVELS
from tariffbook.papers.lemaire.text import follows, just_exceeded, repeats, with_the_rest

WHERE = "Section 4"
_METHOD = (
    "From the coefficients, for the driver of his footnote. We take class 10 at a premium level of "
    "100, which he does not print. No difference hangs on that: the same percentages differ if the "
    "driver's frequency is worked back from the surcharge for a claim without fault."
)
_STATUTORY = ["x7", "x8", "x10", "x12"]
_NO_AGE = Why(
    "Both percentages for power follow if the terms for age and language are left out of the "
    "reference driver's frequency.",
    "The scan is not to blame, since one slip explains both.",
)
_UNEXPLAINED = "No reference driver that gives the neighbouring percentages gives this one."
_DIGIT = "A misread digit in the scan could cause this."


def reference_driver() -> dict[str, float]:
    """Return the values of the variables for the driver of the paper's footnote."""
    return {
        "constant": 1,
        "x9": paper.number("example-age"),
        "x10": LEVELS[int(paper.number("example-class")) - 1],
        "x12": paper.number("example-power"),
        "x20": 1,
    }


def change(variable: str, step: float, driver: Mapping[str, float]) -> Rounded:
    """Return the size, in per cent, of the change in a driver's frequency from one step."""
    coefficients = paper.coefficients("count")

    def percent(*values: float) -> float:
        slope = dict(zip(coefficients, values, strict=True))
        return 100 * abs(step * slope[variable]) / sum(slope[x] * driver[x] for x in driver)

    return carry(percent, *coefficients.values())


def _effects() -> list[Claim]:
    driver, step = reference_driver(), paper.number("power-step")
    powerful = {**driver, "x12": paper.number("high-power")}
    young = {**driver, "x9": paper.number("young-age")}
    mean_frequency = Why(
        "It matches the coefficient over the portfolio's mean frequency, and not over the "
        "reference driver's.",
        "That match makes a fault of the scan unlikely.",
    )
    years = paper.number("old-age") - paper.number("young-age")
    effects = {
        "x10": (change("x10", 1, driver), mean_frequency),
        "x2": (change("x2", 1, driver), None),
        "x12-low": (change("x12", step, driver), _NO_AGE),
        "x12-high": (change("x12", step, powerful), _NO_AGE),
        "x14": (change("x14", 1, driver), Why(_UNEXPLAINED, _DIGIT)),
        "x9": (change("x9", years, young), None),
        "x22": (change("x22", 1, driver), None),
        "x20": (change("x20", 1, driver), None),
        "x25": (change("x25", 1, driver), Why(_UNEXPLAINED, "The scan may have 21.5 for 20.5.")),
    }
    return [
        follows(f"effect-{name}", value, _METHOD, why, equation="power" if why is _NO_AGE else "")
        for name, (value, why) in effects.items()
    ]


def _language() -> Claim:
    french = "French" if paper.coefficients("count")["x20"].value > 0 else "Dutch"
    return theorem(
        "text.language",
        WHERE,
        "The worse risk, by the coefficient of x20 as it is defined",
        printed="French",
        computed=french,
        holds=french == "French",
        method="Section 1 defines x20 as 1 for French and 0 for Dutch.",
        why=Why(
            "The regression seems to code French as 1 and Dutch as 2. That gives the printed sign, "
            "keeps x20 = 1 for the French reference driver, and makes the equation pass through "
            "the portfolio's mean frequency.",
            "The scan has the sign right, as both regressions and their intervals show, but it "
            "may have garbled the definition.",
        ),
        kind="cross-check",
    )


def _sedentary() -> list[Claim]:
    rates = [paper.frequency("use", level) for level in ("Sedentaries", "Non-sedentaries")]

    def p_value(low: float, high: float, percent: float) -> float:
        spread = paper.number("policies") * percent * (100 - percent) / 100**2
        return float(2 * special.ndtr((low - high) * math.sqrt(spread / paper.count_moments()[1])))

    p = carry(p_value, *rates, paper.rounded("share-x8"))
    return [
        follows(
            "sedentary-fall",
            carry(lambda a, b: 100 * (1 - a / b), *rates),
            "From table 6.",
            equation="use",
        ),
        theorem(
            "text.sedentary-significant",
            WHERE,
            "Sedentary use alone goes with fewer claims",
            printed="significant",
            computed=f"p = {p.value:.3f}",
            holds=p.low < paper.number("confidence-alpha") / 100,
            method="From table 6, the share of section 1 and the variance of the counts, at 5%.",
            kind="cross-check",
        ),
    ]


def _gain() -> Claim:
    steps = paper.table("count_steps").set_index("variable")
    gains = pd.Series(np.diff(steps["correlation"].astype(float) ** 2, prepend=0), steps.index)
    ratio = gains[list(paper.chosen("count"))].sum() / gains[_STATUTORY].sum()
    return just_exceeded(
        "gain-over",
        round(100 * (ratio - 1), 1),
        "The statutory tariff's own R is not printed, so we add up the gains that its four "
        "variables made in his selection. That is exact only if their gains do not depend on the "
        "order. The result must lie within a point above the printed figure.",
        within=1,
        kind="reading",
    )


def claims() -> list[Claim]:
    """Return the claims of section 4's running text."""
    last = paper.table("count_steps").query("entered != ''")["correlation"].iloc[-1]
    slopes = paper.coefficients("count")
    repeated = [repeats("slope-x12", slopes["x12"]), repeats("count-correlation", printed(last))]
    ratio = slopes["x24"].value / slopes["x25"].value
    halfway = theorem(
        "text.suburbs",
        WHERE,
        "Where the suburbs lie, from town (0) to village (1)",
        printed="about half-way",
        computed=round(ratio, 3),
        holds=round(ratio, 1) == 0.5,
        method="The ratio of the two coefficients, with half-way read as 0.5 to one decimal.",
        kind="reading",
    )
    checked = [*_effects(), halfway, _language(), *_sedentary(), _gain(), *repeated]
    return with_the_rest(checked, "4")
