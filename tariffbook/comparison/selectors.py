"""Run each method of selection on one portfolio."""

import warnings

from tariffbook._core.arrays import Floats
from tariffbook.comparison.design import CANDIDATES, REAL
from tariffbook.comparison.lasso import WIDE_PENALTIES, lasso_path
from tariffbook.comparison.likelihood import Models, main_effects
from tariffbook.comparison.portfolio import Portfolio
from tariffbook.errors import DataWarning
from tariffbook.selection import CrossProducts, select_by_chi_square, select_by_regression
from tariffbook.selection.design import Factor, Number, centred_products

# The level of every single test, so that the three testing methods differ in the test alone.
LEVEL = 0.05


def cross_products(portfolio: Portfolio) -> CrossProducts:
    """Return what `CrossProducts.from_frame` would make of the single policies.

    Summing into cells loses only the number of rows and the scatter within cells.
    """
    cells = portfolio.experience
    ratios, size = cells.sums["amount"] / cells.rows, float(cells.rows.sum())
    factors = [Factor.of(f, cells.codes[f], cells.levels[f], cells.rows) for f in CANDIDATES]
    means, products = centred_products(factors, [Number("amount", ratios)], cells.rows)
    products[-1, -1] += portfolio.squares.sum() - cells.rows @ ratios**2
    columns = [(f.term, f.levels[code]) for f in factors for code in f.kept]
    bases = {f.term: f.base for f in factors}
    return CrossProducts(
        CANDIDATES, "pure-premium", int(size), (), columns, bases, size, means, products
    )


def selections(models: Models) -> dict[str, tuple[tuple[str, ...], Floats]]:
    """Return what each method selects, and the rates of the tariff that follows.

    The rates are those of marginal totals on the selected factors, except for the lasso's own.
    """
    portfolio = models.portfolio
    with warnings.catch_warnings():
        # One huge claim can leave every cell too thin to test. Choosing nothing is then a result.
        warnings.simplefilter("ignore", DataWarning)
        by_influence = select_by_chi_square(portfolio.experience, fractile=1 - LEVEL, shortcut=True)
    by_regression = select_by_regression(cross_products(portfolio), significance=LEVEL)
    by_likelihood = models.stepwise(main_effects(CANDIDATES), level=LEVEL)
    path = lasso_path(portfolio, penalties=WIDE_PENALTIES)
    chosen = {
        "Pitkänen": by_influence.selected,
        "Lemaire": by_regression.selected,
        "Likelihood ratio": tuple(name for name in CANDIDATES if (name,) in by_likelihood),
        "Lasso": path.selected(path.best),
        "Lasso, one standard error": path.selected(path.one_standard_error),
        "Cautious lasso": path.selected(path.cautious),
        "All eight": CANDIDATES,
        "The real four": REAL,
    }
    found = {name: (c, models.fit(main_effects(c)).rates) for name, c in chosen.items()}
    return found | {"Lasso, own rates": (chosen["Lasso"], path.rates(path.best))}
