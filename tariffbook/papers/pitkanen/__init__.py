"""Pitkänen (1975), on the theory of tariffs."""

from tariffbook.ledger import MainClaim
from tariffbook.papers.pitkanen import construction, principles, selection, sequential

PARTS = {
    "principles": principles.claims,
    "construction": construction.claims,
    "selection": selection.claims,
    "sequential": sequential.claims,
}

TABLES_AND_FITS = {
    "The example of the degrees of influence": ["influence.x?-?"],
    **{f"The table of selection {step}": [f"selection.{step}.*"] for step in (1, 2, 5)},
    **{f"The tariff's table for step {step}": [f"sequential.{step}.*"] for step in (1, 2, 3, 4)},
}

MAIN = (
    MainClaim(
        "Loadings on the mean and on the variance add over independent risks. A loading on the "
        "standard deviation does not, and a utility premium may or may not.",
        ["expected-value-additive", "variance-additive", "deviation-*", "utility-additive"],
    ),
    MainClaim(
        "Each of four criteria for fitting a tariff can be solved by iteration. Moments balance "
        "every class, as does least squares on a sum, but a fit to logarithms need not.",
        [
            "construction.iterative",
            "construction.moments-solvable",
            "construction.least-squares-balance",
            "construction.logarithms*",
        ],
        "With empty cells the moment equations may have no solution.",
    ),
    MainClaim(
        "A variable can seem to matter on its own, and yet add nothing to one already chosen.",
        ["influence.first-degree", "influence.second-degree"],
    ),
    MainClaim(
        "Suitably scaled, a chi-square statistic tests what a variable adds to those chosen.",
        ["influence.df-*", "influence.chi-square"],
        "It assumes no structure, but needs the right constant C, for which he gives no value.",
        leading=True,
    ),
    MainClaim(
        "On his Finnish statistics, his rule picks the bonus class and then the premium class.",
        ["selection.choice-1-*", "selection.choice-2-*"],
        "The statistics themselves need his data.",
    ),
    MainClaim(
        "The commune class and the age of the vehicle come next, and then the statistics for the "
        "number of claims are too small to go on.",
        ["selection.choice-3", "selection.choice-4", "selection.stop"],
        "He prints no table for steps 3 and 4, and no degrees of freedom for step 5.",
    ),
    MainClaim(
        "A tariff built from one straight line for each class contains both the sum and the "
        "product, and with four variables fits into three tables.",
        ["sequential.contains-*", "sequential.closed-form-?", "sequential.three-tables"],
    ),
    MainClaim(
        "His tables are a tariff fitted to Finnish data and, with the signs in his own worked "
        "formulas, give his two premiums.",
        ["sequential.premium-*", "sequential.?.*"],
        "Our copy of the tables has lost minus signs, so the premiums check his arithmetic and "
        "not every sign. Every t agrees with its r². The lines themselves need his data.",
        leading=True,
    ),
    MainClaim(
        "The t beside each line of that tariff tests whether β, its intercept, is zero.",
        ["sequential.t-tests-beta", "sequential.reject-beta"],
        "It tests the slope. This is one slip, probably of a single letter.",
        leading=True,
    ),
    MainClaim(
        "In the reverse order the early steps fit worse, and the last about as well.",
        ["sequential.reversed-*"],
    ),
)
