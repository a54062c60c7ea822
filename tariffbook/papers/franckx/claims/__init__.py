"""The paper's claims. Each module in `PARTS` has a function `claims`."""

from tariffbook.ledger import MainClaim

PARTS = ("theory",)

MAIN = (
    MainClaim(
        "Claims that come singly and without memory follow the Poisson law.",
        ["poisson-law"],
        "A steady rate, which he takes for granted, is needed too.",
    ),
    MainClaim(
        "However mixed a class of Poisson risks is, one Poisson parameter describes its total.",
        ["sum", "endowment", "budget"],
        "The policies must be independent, and the composition fixed.",
        leading=True,
    ),
    MainClaim(
        "Any partition with the same expected claims may stand in for the true one.",
        ["equivalence", "homogeneous", "invariant"],
    ),
    MainClaim(
        "The observed frequency estimates that parameter, whatever the mixture.",
        ["large-numbers", "estimator", "heterogeneity"],
    ),
    MainClaim(
        "A rating is admissible when its premiums balance the claims in total.",
        ["premium", "compatibility", "admissible"],
    ),
    MainClaim(
        "Real tariff classes follow the Poisson model, to a first approximation.",
        ["first-approximation"],
        "He gives no data, and himself asks that it be tested.",
        leading=True,
    ),
)
