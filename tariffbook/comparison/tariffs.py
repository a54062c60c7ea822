"""Fit each kind of tariff to the real factors of one portfolio."""

import warnings
from itertools import combinations

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.comparison.design import REAL
from tariffbook.comparison.likelihood import Models, indicators, main_effects
from tariffbook.comparison.portfolio import Portfolio, codes_of, shape_of
from tariffbook.comparison.selectors import LEVEL
from tariffbook.errors import DataWarning
from tariffbook.experience.cells import Cells
from tariffbook.tariff import fit_tariff

OLD = {
    "One-way": "one-way",
    "Sequential": "sequential",
    "Minimum chi-square": "chi-square",
    "Marginal totals": "marginal-totals",
}
PAIRS = frozenset(combinations(REAL, 2))


def library_glm(portfolio: Portfolio) -> Floats:
    """Return the rates of scikit-learn's Poisson GLM, which shares no fitting code with ours."""
    from sklearn.linear_model import PoissonRegressor

    x = indicators(main_effects(REAL))[1][1:].T
    total, weight = portfolio.table(REAL)
    held = weight > 0
    model = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-9)
    model.fit(x[held], total[held] / weight[held] / portfolio.mean, sample_weight=weight[held])
    return np.reshape(portfolio.mean * model.predict(x), shape_of(REAL))


def tariffs(models: Models) -> dict[str, Floats]:
    """Return each method's rate in every cell, before any minimum premium."""
    portfolio = models.portfolio
    experience = portfolio.experience.collapse(REAL)
    rows = np.ones(np.prod(shape_of(REAL)))
    every_cell = Cells(experience.levels, codes_of(REAL), experience.codings, {"rows": rows})
    with warnings.catch_warnings():
        # Negative rates are among the results, and are counted there.
        warnings.simplefilter("ignore", DataWarning)
        rates = {
            name: fit_tariff(experience, method=method).rate_cells(every_cell)
            for name, method in OLD.items()
        }
    with_pairs = models.stepwise(PAIRS, given=main_effects(REAL), level=LEVEL / len(PAIRS))
    return {
        "Flat rate": models.fit(frozenset()).rates,
        **{name: values.reshape(shape_of(REAL)) for name, values in rates.items()},
        "GLM": library_glm(portfolio),
        "GLM with pairs": models.fit(with_pairs).rates,
    }
