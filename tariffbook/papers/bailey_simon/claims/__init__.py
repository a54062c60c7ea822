"""The work's claims. Each module in `PARTS` has a function `claims`."""

from tariffbook.ledger import MainClaim

PARTS = ("methods", "iteration")

TABLES_AND_FITS = {
    "The product of one-way relativities": ["one-way.*"],
    "The multiplicative fit": ["multiplicative.*"],
    "The additive fit": ["additive.*"],
    "The mixed fit": ["mixed.*"],
    "Berquist's rounds of the iteration": ["iteration.*"],
}

MAIN = (
    MainClaim("The product of one-way relativities fits the Canadian cells badly.", ["one-way.*"]),
    MainClaim(
        "Multiplicative relativities of least chi-square fit much better.", ["multiplicative.*"]
    ),
    MainClaim("Additive relativities fit better still.", ["additive.*"]),
    MainClaim("A form between the two, three times the product less two, fits best.", ["mixed.*"]),
    MainClaim(
        "Bailey's iteration of 1963 settles in three rounds.",
        ["iteration.*"],
        "The rounds are Berquist's, in his discussion of that paper.",
    ),
)
