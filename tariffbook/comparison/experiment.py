"""Try the methods on the scenarios' portfolios: in a quick trial, or in the full run's parts.

Each part tries a few methods on one portfolio, and `record` keeps it on its own. It returns its
figures under the headings of its file: "measure: method". Errors are in per cent, and a selection
is a number with one bit for each candidate.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from itertools import combinations
from typing import TypeAlias

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.comparison.boosting import Setting, boost, tune, tune_fully
from tariffbook.comparison.glms import (
    Models,
    RidgePenalty,
    cross_validated,
    indicators,
    main_effects,
    ridge,
    tune_ridge,
)
from tariffbook.comparison.lasso import WIDE_PENALTIES, lasso_path
from tariffbook.comparison.scenarios import (
    CANDIDATES,
    REAL,
    SCENARIOS,
    SHAPE,
    SHARES,
    DrawnPortfolio,
    Scenario,
    codes_of,
    draw_portfolio,
    margin,
    pricing_error,
    shape_of,
)
from tariffbook.errors import InputError, without_notes
from tariffbook.experience.cells import Cells
from tariffbook.selection import CrossProducts, select_by_chi_square, select_by_regression
from tariffbook.selection.design import Factor, Number, centred_products
from tariffbook.study import run_study
from tariffbook.tariff import fit_tariff

# The level of every single test, so that the three testing methods differ in the test alone.
LEVEL = 0.05


def cross_products(portfolio: DrawnPortfolio) -> CrossProducts:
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
    with without_notes():
        # One huge claim can leave every cell too thin to test. Choosing nothing is then a result.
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


OLD = {
    "One-way": "one-way",
    "Sequential": "sequential",
    "Minimum chi-square": "chi-square",
    "Marginal totals": "marginal-totals",
}
PAIRS = frozenset(combinations(REAL, 2))


def library_glm(portfolio: DrawnPortfolio) -> Floats:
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
    with without_notes():
        # Negative rates are among the results, and are counted there.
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


QUICK_PILOTS = 3


@dataclass(frozen=True, eq=False)
class Results:
    """The study's records. Each row begins with its scenario's conditions.

    `selection` and `tariffs` have a row for each replicate and method, with its pricing `error`.
    `selection` adds a flag for each candidate. `tariffs` adds the `balance`, which is the premium
    charged over the portfolio's own claims, and the share of the market with a `negative` rate.
    `settings` has the tuning of boosting in each scenario.
    """

    selection: pd.DataFrame
    tariffs: pd.DataFrame
    settings: pd.DataFrame


def replicate(scenario: Scenario, number: int, *, seed: int, pilot: bool = False) -> DrawnPortfolio:
    """Draw one portfolio from a stream of its own, so that it can be drawn again alone."""
    conditions = (scenario.size, scenario.correlated, scenario.interacting, scenario.heavy, pilot)
    return draw_portfolio(scenario, seed=(seed, *map(int, conditions), number))


def portfolios(
    scenario: Scenario, count: int, *, seed: int, pilot: bool = False
) -> list[DrawnPortfolio]:
    """Draw a scenario's first `count` replicates, or pilots."""
    return [replicate(scenario, number, seed=seed, pilot=pilot) for number in range(count)]


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep scikit-learn to one thread and spare its checks, which cost more than a small fit."""
    import_module("sklearn.ensemble")  # Only threads already loaded can be limited.
    checks = import_module("sklearn").config_context(
        assume_finite=True, skip_parameter_validation=True
    )
    with checks, ExitStack() as limits:
        if sys.platform != "emscripten":  # A browser has one thread, and threadpoolctl warns there.
            limits.enter_context(import_module("threadpoolctl").threadpool_limits(1))
        yield


def run_experiment(
    replicates: int, *, seed: int, scenarios: Sequence[Scenario] = SCENARIOS
) -> Results:
    """Try the methods of selection, the unpenalised tariffs and a short boosting, in seconds."""
    if replicates < 2:
        raise InputError(f"A Monte Carlo error needs two replicates or more, not {replicates}.")
    chosen, priced, settings = [], [], []
    with one_thread():
        for scenario in scenarios:
            conditions = {**asdict(scenario), "effective": scenario.effective_claims}
            setting = tune(scenario, portfolios(scenario, QUICK_PILOTS, seed=seed, pilot=True))
            settings.append(conditions | asdict(setting))
            market = margin(scenario.shares, REAL)
            for number, portfolio in enumerate(portfolios(scenario, replicates, seed=seed)):
                models, key = Models(portfolio), conditions | {"replicate": number}
                for method, (selected, rates) in selections(models).items():
                    error = pricing_error(scenario, portfolio.floored(rates))
                    flags = {name: name in selected for name in CANDIDATES}
                    chosen.append({**key, "method": method, "error": error, **flags})
                total, weight = portfolio.table(REAL)
                fitted = tariffs(models) | {"Boosting": boost(portfolio, setting)}
                for method, rates in fitted.items():
                    outcome = {
                        "error": pricing_error(scenario, portfolio.floored(rates)),
                        "balance": (weight.reshape(market.shape) * rates).sum() / total.sum(),
                        "negative": (market * (rates <= 0)).sum(),
                    }
                    priced.append({**key, "method": method, **outcome})
    return Results(pd.DataFrame(chosen), pd.DataFrame(priced), pd.DataFrame(settings))


Figures: TypeAlias = dict[str, float]
Tuning: TypeAlias = Callable[[Scenario], Mapping[str, float]]

# By effective claims: thin portfolios scatter most, so they get the most replicates and pilots.
REPLICATES = {100: 300, 1_000: 100, 10_000: 40, 100_000: 20}
PILOTS = {100: 30, 1_000: 10, 10_000: 4, 100_000: 2}


def tuned(scenario: Scenario, *, seed: int) -> Figures:
    """Tune boosting and the ridges on the same pilots, against the truth."""
    pilots = portfolios(scenario, PILOTS[scenario.effective_claims], seed=seed, pilot=True)
    setting, (alone, both) = tune_fully(scenario, pilots), tune_ridge(scenario, pilots)
    return {
        "depth": setting.depth,
        "trees": setting.trees,
        "learning rate": setting.learning_rate,
        "ridge": alone.levels,
        "ridge on levels": both.levels,
        "ridge on pairs": both.pairs,
    }


def _setting(chosen: Mapping[str, float]) -> Setting:
    return Setting(int(chosen["depth"]), int(chosen["trees"]), chosen["learning rate"])


def _errors(scenario: Scenario, portfolio: DrawnPortfolio, fitted: Mapping[str, Floats]) -> Figures:
    return {
        f"error: {method}": 100 * pricing_error(scenario, portfolio.floored(rates))
        for method, rates in fitted.items()
    }


def _bits(selected: tuple[str, ...]) -> int:
    return sum(1 << CANDIDATES.index(name) for name in selected)


def _selection(scenario: Scenario, portfolio: DrawnPortfolio, tuning: Tuning) -> Figures:
    found = selections(Models(portfolio))
    errors = _errors(scenario, portfolio, {method: rates for method, (_, rates) in found.items()})
    lassos = ("Lasso", "Lasso, one standard error", "Cautious lasso")
    choosers = ("Pitkänen", "Lemaire", "Likelihood ratio", *lassos)
    return errors | {f"chosen: {method}": _bits(found[method][0]) for method in choosers}


def _tariffs(scenario: Scenario, portfolio: DrawnPortfolio, tuning: Tuning) -> Figures:
    fitted = tariffs(Models(portfolio))
    total, weight = portfolio.table(REAL)
    charged = weight @ fitted["Minimum chi-square"].ravel()
    negative = margin(scenario.shares, REAL) * (fitted["Sequential"] <= 0)
    return _errors(scenario, portfolio, fitted) | {
        "overcharge: Minimum chi-square": 100 * (charged / total.sum() - 1),
        "negative: Sequential": int(negative.any()),
    }


def _ridge(scenario: Scenario, portfolio: DrawnPortfolio, tuning: Tuning) -> Figures:
    chosen = tuning(scenario)
    penalties = {
        "Ridge": RidgePenalty(chosen["ridge"]),
        "Ridge with pairs": RidgePenalty(chosen["ridge on levels"], chosen["ridge on pairs"]),
        "Ridge, cross-validated": cross_validated(portfolio),
    }
    return _errors(scenario, portfolio, {m: ridge(portfolio, k) for m, k in penalties.items()})


def _boosting(scenario: Scenario, portfolio: DrawnPortfolio, tuning: Tuning) -> Figures:
    return _errors(scenario, portfolio, {"Boosting": boost(portfolio, _setting(tuning(scenario)))})


def _counts(scenario: Scenario, portfolio: DrawnPortfolio, tuning: Tuning) -> Figures:
    """Try the study's rivals. It sees the numbers of claims, so they do too."""
    models = Models(portfolio.counted)
    model = models.stepwise(main_effects(CANDIDATES), level=LEVEL)
    if pairs := frozenset(combinations([name for name in CANDIDATES if (name,) in model], 2)):
        model = models.stepwise(pairs, given=model, level=LEVEL / len(pairs))
    setting = _setting(tuning(replace(scenario, heavy=False)))
    fitted = {
        "Stepwise GLM on counts": models.fit(model).rates,
        "Boosting on counts": boost(portfolio.counted, setting),
    }
    return _errors(scenario, portfolio, fitted)


def _study(scenario: Scenario, portfolio: DrawnPortfolio, tuning: Tuning) -> Figures:
    """Run the study with its defaults. Like boosting, it is told the order of the bands."""
    banded = [name for name in CANDIDATES if len(SHARES[name]) > 2]
    with without_notes():
        # Nobody reads its notes here, so whatever they warn of shows in the error.
        study = run_study(
            portfolio.to_frame().assign(exposure=1.0),
            exposure="exposure",
            claims="claims",
            amount="amount",
            factors=[name for name in CANDIDATES if name not in banded],
            numeric=banded,
        )
        rates = np.reshape(study.tariff.rate(pd.DataFrame(codes_of(CANDIDATES))), SHAPE)
    return _errors(scenario, portfolio, {"The study": rates})


@dataclass(frozen=True)
class Trial:
    """Some methods, and how many of a scenario's replicates they are tried on."""

    run: Callable[[Scenario, DrawnPortfolio, Tuning], Figures]
    replicates: Callable[[Scenario], int] = lambda scenario: REPLICATES[scenario.effective_claims]


# By policies. The study reads every policy, and takes far longer than a fit to cells.
STUDY_REPLICATES = {10_000: 30, 100_000: 12, 1_000_000: 4}

PARTS = {
    "selection": Trial(_selection),
    "tariffs": Trial(_tariffs),
    "ridge": Trial(_ridge),
    "boosting": Trial(_boosting),
    "counts": Trial(_counts, lambda scenario: STUDY_REPLICATES[scenario.size]),
    "study": Trial(_study, lambda scenario: STUDY_REPLICATES[scenario.size]),
}
