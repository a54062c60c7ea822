"""Taylor (1979), on the discount for an excess."""

from tariffbook.ledger import MainClaim
from tariffbook.papers.taylor import bounds, rule

PARTS = {"bounds": bounds.claims, "rule": rule.claims}

MAIN = (
    MainClaim(
        "The discount for an excess is the frequency times the area under the survival function "
        "of the claims, up to the excess.",
        ["payment", "discount", "scaled-discount"],
    ),
    MainClaim(
        "If claims differ only in scale, the ratio of two classes' discounts for an excess lies "
        "between those of their premiums and of their frequencies.",
        ["bounds", "lower", "lower-strict", "upper"],
        leading=True,
    ),
    MainClaim(
        "The premium bound is met if and only if the claims leave a gap above the excess, and the "
        "frequency bound only if no claim lies below it.",
        ["lower-equality", "upper-equality"],
        "A gap is needed, but is not enough. So equality is rarer still, and his strict "
        "inequalities stand.",
    ),
    MainClaim(
        "If, besides, frequency and severity rise together, a cheaper class earns a smaller "
        "discount, and one amount for all is hard to justify.",
        ["bounds-in-sympathy", "flat"],
    ),
    MainClaim(
        "In motor insurance they commonly do rise together, yet Australian insurers tend to give "
        "every class much the same discount.",
        ["sympathy", "flat-in-practice"],
        "The paper has no data.",
    ),
    MainClaim(
        "If severity is a power of frequency, a points system gives each discount in four steps, "
        "and the exact form of the result obeys the bounds.",
        ["points", "discount-by-points", "four-steps", "inside-exact"],
    ),
    MainClaim(
        "Taking the whole excess as saved overstates the discount, and the midpoint form is "
        "better.",
        ["whole-excess", "midpoint"],
    ),
    MainClaim(
        "His second approximation to the discount, (4.2.1), allows for the change in γ from class "
        "to class.",
        ["slope", "slope-algebra"],
        "Its algebra is sound, but its correction is twice too large. Halved, it is right to first "
        "order.",
        leading=True,
    ),
    MainClaim(
        "The power can be estimated by regression, or more efficiently by maximum likelihood.",
        ["regression", "efficiency"],
        "He has no data and names no likelihood, so the trial is of our own design. With few "
        "claims in a class, both estimates are too low unless they are corrected.",
    ),
)
