"""Lemaire (1977), on selecting rating variables by regression."""

from tariffbook.ledger import MainClaim
from tariffbook.papers.lemaire import one_way, regressions, surcharges, text
from tariffbook.papers.lemaire.portfolio import (
    repeat_selection,
    simulate_belgian_portfolio,
    simulate_independence,
)

__all__ = ["repeat_selection", "simulate_belgian_portfolio", "simulate_independence"]

simulate_portfolio = simulate_belgian_portfolio  # as the released notebooks call it

PARTS = {
    "data": text.data_claims,
    "independence": one_way.independence_claims,
    "one_way": one_way.one_way_claims,
    "selection": regressions.selection_claims,
    "surcharges": surcharges.claims,
    "total_amount": regressions.total_amount_claims,
    "scan": text.scan_claims,
}

TABLES_AND_FITS = {
    "The table of costs by number of claims": ["independence.claims-*"],
    "One-way table 1": ["one-way.age.*"],
    "One-way table 2": ["one-way.class.*"],
    "One-way table 3": ["one-way.power.*", "one-way.cylinder.*", "one-way.price.*"],
    "One-way table 4": ["one-way.car-age.*"],
    "One-way table 5": ["one-way.premium.*"],
    "One-way table 6": ["one-way.type.*", "one-way.use.*", "one-way.sex.*"],
    # The rise that the text quotes for full cover rests on the same slip as the table's row.
    "One-way table 7": [
        *("one-way.territory.*", "one-way.language.*", "one-way.cover.*"),
        "text.cover-rise",
    ],
    "The selection for the number of claims": ["count.step.*"],
    "The regression for the number of claims, with its surcharges": [
        "count.coefficient.*",
        "text.effect-*",
    ],
    "The selection and the regression for the amount": ["amount.step-*", "amount.coefficient.*"],
}

MAIN = (
    MainClaim(
        "The size of a claim is not independent of the number of claims.",
        ["independence.pooled", "independence.welch", "independence.first-claims"],
        "He does not name his test. The pooled test does not reject. Welch's does, which is our "
        "only reason to think that he used it, and it overstates the evidence on skewed claims.",
        leading=True,
    ),
    MainClaim(
        "Claims in towns are more frequent and less severe than in villages.",
        ["text.towns", "one-way.territory.mean", "one-way.territory.*.premium"],
    ),
    MainClaim(
        "A few very large claims make up about a third of the amount.",
        ["text.large-amount-share"],
        "This is only a bound: the printed variances allow a share from a tenth to a third.",
    ),
    MainClaim(
        "Partial correlations and the partial F test isolate the effect of each variable.",
        ["formula.*"],
        "The F law is exact only for normal errors with one variance.",
    ),
    MainClaim(
        "Three procedures choose the same nine variables for the number of claims.",
        ["count.nine", "count.agreement"],
        "His multiple correlations give the nine. That the procedures agree needs the policies.",
        leading=True,
    ),
    MainClaim(
        "Sedentary use, sports cars and sex add nothing once power and bonus-malus are known.",
        [
            "text.partial.*",
            "text.sedentary-significant",
            *(f"count.step.{variable}.significance" for variable in ("x7", "x8", "x18")),
        ],
        "This is about the number of claims.",
    ),
    MainClaim(
        "His regression implies the surcharges and discounts that his text quotes.",
        ["text.effect-*"],
        "More than half of them do not follow for the driver whom he describes.",
        leading=True,
    ),
    MainClaim(
        "French speakers claim more often than Dutch speakers, other things being equal.",
        ["text.language", "text.effect-x20"],
        "The size follows. The printed sign says the opposite, unless the variable was coded "
        "otherwise than it is defined.",
    ),
    MainClaim(
        "The nine variables explain over half as much variance again as the statutory tariff.",
        ["text.gain-over"],
        "He does not print the statutory tariff's R, so we approximate it from his steps.",
    ),
    MainClaim(
        "Only four variables matter for the amount, and age and territory are not among them.",
        ["amount.step-3.x*", "amount.agreement"],
    ),
)
