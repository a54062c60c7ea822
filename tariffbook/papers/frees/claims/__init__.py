"""The work's claims. Each module in `PARTS` has a function `claims`."""

from tariffbook.ledger import MainClaim

PARTS = ("frequency", "severity")

TABLES_AND_FITS = {
    "The Poisson fit": ["poisson.*", "pearson.poisson*"],
    "The flat rate": ["pearson.flat*"],
    "The negative binomial fit": ["pearson.negative-binomial*"],
    "The gamma fit": ["gamma.*"],
}

MAIN = (
    MainClaim(
        "Distance, zone, bonus and make act on the frequency as a Poisson GLM gives them.",
        ["poisson.*"],
        "We fit it by marginal totals, which is the same fit.",
    ),
    MainClaim(
        "That model fits far better than a flat rate, and better than a negative binomial one.",
        ["pearson.*"],
    ),
    MainClaim(
        "Zone and make act on the severity as a gamma GLM gives them.",
        ["gamma.*"],
        "With the weights of the online edition's code.",
    ),
    MainClaim("The gamma fit gives more weight to the cells with more claims.", ["weights"]),
)
