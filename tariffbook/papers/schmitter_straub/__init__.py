"""Schmitter and Straub (1975), with Grünig's example: the right subdivision into classes."""

from tariffbook.ledger import MainClaim
from tariffbook.papers.schmitter_straub import example, theory

PARTS = {
    "introduction": theory.introduction_claims,
    "moments": theory.moments_claims,
    "theorem": theory.theorem_claims,
    "example": example.claims,
    "scan": example.scan_claims,
}

TABLES_AND_FITS = {
    "Grünig's column W": ["w.*"],
    "Grünig's column T": ["t.*"],
    "Grünig's five-year loss ratios": ["ratio.*"],
}

MAIN = (
    MainClaim(
        "A class for each type of risk is better than one class, than a class for each risk, and "
        "than classes that mix the types.",
        ["intro.undivided", "intro.finest", "intro.mixed"],
        remark="The paper appeals to intuition here. To judge by its own T and W is our reading.",
    ),
    MainClaim(
        "Volume averages away the noise of a class, and mixing averages away its real differences.",
        ["moments.*"],
    ),
    MainClaim(
        "Their statistic T has its greatest expectation for the natural subdivision into classes, "
        "and for those that split it.",
        ["theorem.expected-*", "theorem.least-v", "theorem.purity", "theorem.greatest-t"],
        leading=True,
    ),
    MainClaim(
        "Among those, the natural subdivision has the greatest expected W.",
        ["theorem.splitting-lowers-w", "theorem.greatest-w"],
    ),
    MainClaim(
        "Apart from a factor, the best T is an unbiased estimate of the variance between risks.",
        ["theorem.maximum", "theorem.unbiased"],
    ),
    MainClaim(
        "Grünig's loss ratios and premiums give his column W.",
        ["w.*"],
        remark="One row differs. A misread digit could explain it, and it plays no part in his "
        "choice.",
        leading=True,
    ),
    MainClaim(
        "His yearly loss ratios give his column T.",
        ["t.*"],
        remark="They are not printed. We simulated them, and tested the column as a whole.",
    ),
    MainClaim(
        "In his example the highest W among the high T belongs to the natural subdivision.",
        ["comment.*", "count.natural-row"],
        remark="That is one sample. The authors only hope that the rule comes close, and in "
        "repeats of the example it often misses.",
    ),
)
