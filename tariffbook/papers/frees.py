"""Frees (2010), chapter 20: frequency and severity GLMs on the Swedish cells of 1977."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import optimize, stats

from tariffbook import datasets
from tariffbook._core.arrays import Floats
from tariffbook.experience import Experience
from tariffbook.ledger.claim import Claim, Rounded, Why, derived, theorem
from tariffbook.papers.registry import printed_table
from tariffbook.tariff import Tariff, fit_tariff


def coefficient_claims(tariff: Tariff, model: str, where: str, method: str) -> Iterator[Claim]:
    """Compare each coefficient: the log of a rate over that with every factor at level 1."""

    def log_rate(**levels: int) -> float:
        risk = dict.fromkeys(tariff.factors, 1) | levels
        return float(np.log(tariff.rate(pd.DataFrame([risk]))[0]))

    printed = printed_table("frees", model).query("term != 'dispersion'")
    for term, level, coefficient in printed.itertuples(index=False):
        yield derived(
            f"{model}.{term.lower()}{level}",
            where,
            f"Coefficient of {term} {level}" if level else term,
            coefficient,
            Rounded.exact(log_rate(**{term: int(level)}) - log_rate() if level else log_rate()),
            method=method,
        )


_FACTORS = ["Kilometres", "Zone", "Bonus", "Make"]


def _marginal_totals(cells: pd.DataFrame, weights: Floats | float = 1.0) -> Tariff:
    weighted = cells.assign(w=weights * cells["Insured"], y=weights * cells["Claims"])
    return fit_tariff(Experience.from_frame(weighted, _FACTORS, exposure="w", amount="y"))


def _negative_binomial(cells: pd.DataFrame, expected: Floats) -> Floats:
    """Maximise the likelihood in the shape and in the relativities, by turns.

    For a given shape, the relativities balance the marginal totals once each cell is weighted by
    its mean over its variance.
    """

    def misfit(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return -float(stats.nbinom.logpmf(cells["Claims"], shape, shape / (shape + expected)).sum())

    for _ in range(100):
        shape = np.exp(optimize.minimize_scalar(misfit, bracket=(3, 5)).x)
        tariff, before = _marginal_totals(cells, shape / (shape + expected)), expected
        expected = cells["Insured"].to_numpy() * tariff.rate(cells)
        if np.allclose(expected, before, rtol=1e-7, atol=0):
            return expected
    raise ArithmeticError("The negative binomial fit did not converge.")


def _frequency() -> Iterator[Claim]:
    """The Poisson model of the number of claims, and its fit beside two others."""
    cells = datasets.load("sweden")
    tariff = _marginal_totals(cells)
    yield from coefficient_claims(tariff, "poisson", "Table 20.3", "Fitted by marginal totals.")

    counts, exposure = cells["Claims"].to_numpy(), cells["Insured"].to_numpy()
    expected = {"flat": exposure * counts.sum() / exposure.sum()}
    expected["Poisson"] = exposure * tariff.rate(cells)
    expected["negative binomial"] = _negative_binomial(cells, expected["Poisson"])
    for model, plain, weighted in printed_table("frees", "pearson").itertuples(index=False):
        terms = (counts - expected[model]) ** 2 / expected[model]
        for suffix, words, printed, ours in [
            ("", "", plain, terms.sum()),
            (".weighted", ", weighted by millions of years", weighted, terms @ exposure / 1e6),
        ]:
            yield derived(
                f"pearson.{model.lower().replace(' ', '-')}{suffix}",
                "Table 20.5",
                f"Pearson's statistic of the {model} model{words}",
                printed,
                Rounded.exact(ours),
            )


_WHERE = "Table 20.4"


def _gamma(cells: pd.DataFrame, power: float) -> Tariff:
    """Fit the mean payment, with each cell weighted by its claims to this power."""
    weights = cells["Claims"] ** power
    weighted = cells.assign(w=weights, y=weights * cells["Payment"] / cells["Claims"])
    experience = Experience.from_frame(weighted, ["Zone", "Make"], exposure="w", amount="y")
    return fit_tariff(experience, method="gamma")


def _severity() -> Iterator[Claim]:
    """The gamma model of the mean payment."""
    cells = datasets.load("sweden").query("Claims > 0")
    tariff = _gamma(cells, -0.5)
    method = "Weighted by one over the root of the claims, as in the online edition's R code."
    coefficients = list(coefficient_claims(tariff, "gamma", _WHERE, method))
    yield from coefficients

    residuals = cells["Payment"] / cells["Claims"] / tariff.rate(cells) - 1
    pearson = (cells["Claims"] ** -0.5 * residuals**2).sum()
    yield derived(
        "gamma.dispersion",
        _WHERE,
        "Dispersion",
        printed_table("frees", "gamma").set_index("term")["coefficient"]["dispersion"],
        Rounded.exact(pearson / (len(cells) - len(coefficients))),
        method=method,
    )

    as_described = list(coefficient_claims(_gamma(cells, 0.5), "gamma", _WHERE, ""))
    matched = sum(bool(claim.agrees) for claim in as_described)
    yield theorem(
        "weights",
        "Text before table 20.4",
        "The table's fit weights each cell by the root of its number of claims",
        printed="more claims, more weight",
        computed=f"{matched} of {len(as_described)} coefficients follow",
        holds=matched == len(as_described),
        method="Refitted with those weights.",
        why=Why(
            "The table follows from the reciprocal weights, which the online edition's code uses. "
            "They give the most weight to the cells with the fewest claims.",
            "The online edition is no scan. We have not seen the printed book.",
        ),
    )


PARTS = {"frequency": _frequency, "severity": _severity}
