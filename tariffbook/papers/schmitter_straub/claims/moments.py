"""Section 2, and the moments that open the proof: the means and variances of a mixed class."""

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.ledger import Claim, theorem

_METHOD = (
    "Against the exact moments of a weighted mean, from the covariance matrix of the cells' "
    "ratios, on a random portfolio."
)


def _claim(name: str, span: str, statement: str, formula: Floats, exact: Floats) -> Claim:
    """The formula for one year and that for all years are one equation, on different blocks."""
    holds = bool(np.allclose(formula, exact, rtol=1e-9, atol=0))
    return theorem(
        f"moments.{name}-{span}".rstrip("-"),
        "Section 3" if name == "square" else "Section 2",
        statement,
        printed="holds",
        computed="holds" if holds else "fails",
        holds=holds,
        method=_METHOD,
        equation=f"moments.{name}",
    )


def claims() -> list[Claim]:
    # One class of a subdivision: six cells of three natural classes, over four years.
    generator = np.random.default_rng(1975)
    member = np.repeat(np.eye(3), 2, axis=0)
    weights = generator.uniform(1, 9, (6, 4))
    means = generator.uniform(0.5, 2, 3)
    mean, within, between = generator.uniform(0.5, 2, 3)

    # Each row turns the cells' ratios into the class's: in each year, and over all years.
    picks = np.vstack([np.eye(4), np.ones(4)])
    averages = (picks[:, None, :] * weights).reshape(len(picks), -1)
    averages /= averages.sum(axis=1, keepdims=True)
    of_type = np.repeat(member, 4, axis=0)

    def variance(covariance: Floats) -> Floats:
        return np.diag(averages @ covariance @ averages.T)

    noise = variance(np.diag(within / weights.ravel()))
    signal = variance(between * of_type @ of_type.T)
    square = variance(np.diag(within / weights.ravel()) + between * of_type @ of_type.T + mean**2)

    volumes = picks @ weights.T @ member
    volume = volumes.sum(axis=1)
    mix = volumes / volume[:, None]
    purity = (mix**2).sum(axis=1)
    statement = "Mean of a class, given the risk parameters"
    found = [_claim("mean", "", statement, mix @ means, averages @ of_type @ means)]
    formulas = {
        "within": ("Expected variance of a class", within / volume, noise),
        "between": (
            "Variance of a class's mean and its bound",
            np.minimum(between * purity, between),
            signal,
        ),
        "square": (
            "Second moment of a class",
            mean**2 + between * purity + within / volume,
            square,
        ),
    }
    for span, at, words in (("year", np.s_[:-1], "one year"), ("total", np.s_[-1:], "all years")):
        for name, (statement, formula, exact) in formulas.items():
            found.append(_claim(name, span, f"{statement}, {words}", formula[at], exact[at]))
    return found
