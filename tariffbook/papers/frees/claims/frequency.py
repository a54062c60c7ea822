"""The Poisson model of the number of claims, and its fit beside two others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import optimize, stats

from tariffbook import datasets
from tariffbook._core.arrays import Floats
from tariffbook.experience import Experience
from tariffbook.ledger import Claim, Rounded, derived
from tariffbook.papers.frees.coefficients import PROVENANCE, coefficient_claims
from tariffbook.papers.tables import printed_table
from tariffbook.tariff import Tariff, fit_tariff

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


def claims() -> Iterator[Claim]:
    """Yield the claims of this part."""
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
                provenance=PROVENANCE,
            )
