"""The work's claims. Each module in `PARTS` has a function `claims`."""

from tariffbook.ledger import MainClaim

PARTS = ("losses",)

TABLES_AND_FITS = {
    "The flat rate": ["null.*"],
    "GLM3": ["glm3.*"],
    "The losses on the Belgian policies": ["belgium.*"],
    "The other losses on the French policies": ["*.learning", "*.test"],
}

MAIN = (
    MainClaim(
        "On the French claims that have an amount, a Poisson GLM beats the flat rate.",
        ["null.*", "glm3.*"],
        "We have not seen the book's own account of the split or of the GLM.",
    ),
    MainClaim(
        "A GAM does better still, and networks better again.",
        ["gam.*", "fnn*", "cafft*", "credibility*", "pin*", "deep*"],
        "The transformers and the PIN are later authors', on the same split.",
    ),
    MainClaim("Networks also beat a GLM on the Belgian policies.", ["belgium.*"]),
)
