"""The parts of the full run. Each tries a few methods on one portfolio, and is kept on its own.

A part returns its figures under the headings of its file: "measure: method". Errors are in per
cent, and a selection is a number with one bit for each candidate.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TypeAlias

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.comparison.boosting import Setting, boost, tune_fully
from tariffbook.comparison.design import (
    CANDIDATES,
    REAL,
    SHAPE,
    SHARES,
    Scenario,
    margin,
    pricing_error,
)
from tariffbook.comparison.experiment import portfolios
from tariffbook.comparison.likelihood import Models, main_effects
from tariffbook.comparison.portfolio import Portfolio, codes_of
from tariffbook.comparison.ridge import Penalty, cross_validated, ridge, tune_ridge
from tariffbook.comparison.selectors import LEVEL, selections
from tariffbook.comparison.tariffs import tariffs
from tariffbook.errors import DataWarning
from tariffbook.study import run_study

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


def _errors(scenario: Scenario, portfolio: Portfolio, fitted: Mapping[str, Floats]) -> Figures:
    return {
        f"error: {method}": 100 * pricing_error(scenario, portfolio.floored(rates))
        for method, rates in fitted.items()
    }


def _bits(selected: tuple[str, ...]) -> int:
    return sum(1 << CANDIDATES.index(name) for name in selected)


def _selection(scenario: Scenario, portfolio: Portfolio, tuning: Tuning) -> Figures:
    found = selections(Models(portfolio))
    errors = _errors(scenario, portfolio, {method: rates for method, (_, rates) in found.items()})
    lassos = ("Lasso", "Lasso, one standard error", "Cautious lasso")
    choosers = ("Pitkänen", "Lemaire", "Likelihood ratio", *lassos)
    return errors | {f"chosen: {method}": _bits(found[method][0]) for method in choosers}


def _tariffs(scenario: Scenario, portfolio: Portfolio, tuning: Tuning) -> Figures:
    fitted = tariffs(Models(portfolio))
    total, weight = portfolio.table(REAL)
    charged = weight @ fitted["Minimum chi-square"].ravel()
    negative = margin(scenario.shares, REAL) * (fitted["Sequential"] <= 0)
    return _errors(scenario, portfolio, fitted) | {
        "overcharge: Minimum chi-square": 100 * (charged / total.sum() - 1),
        "negative: Sequential": int(negative.any()),
    }


def _ridge(scenario: Scenario, portfolio: Portfolio, tuning: Tuning) -> Figures:
    chosen = tuning(scenario)
    penalties = {
        "Ridge": Penalty(chosen["ridge"]),
        "Ridge with pairs": Penalty(chosen["ridge on levels"], chosen["ridge on pairs"]),
        "Ridge, cross-validated": cross_validated(portfolio),
    }
    return _errors(scenario, portfolio, {m: ridge(portfolio, k) for m, k in penalties.items()})


def _boosting(scenario: Scenario, portfolio: Portfolio, tuning: Tuning) -> Figures:
    return _errors(scenario, portfolio, {"Boosting": boost(portfolio, _setting(tuning(scenario)))})


def _counts(scenario: Scenario, portfolio: Portfolio, tuning: Tuning) -> Figures:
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


def _study(scenario: Scenario, portfolio: Portfolio, tuning: Tuning) -> Figures:
    """Run the study with its defaults. Like boosting, it is told the order of the bands."""
    banded = [name for name in CANDIDATES if len(SHARES[name]) > 2]
    with warnings.catch_warnings():
        # Nobody reads its notes here, so whatever they warn of shows in the error.
        warnings.simplefilter("ignore", DataWarning)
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
class Part:
    """Some methods, and how many of a scenario's replicates they are tried on."""

    run: Callable[[Scenario, Portfolio, Tuning], Figures]
    replicates: Callable[[Scenario], int] = lambda scenario: REPLICATES[scenario.effective_claims]


# By policies. The study reads every policy, and takes far longer than a fit to cells.
STUDY_REPLICATES = {10_000: 30, 100_000: 12, 1_000_000: 4}

PARTS = {
    "selection": Part(_selection),
    "tariffs": Part(_tariffs),
    "ridge": Part(_ridge),
    "boosting": Part(_boosting),
    "counts": Part(_counts, lambda scenario: STUDY_REPLICATES[scenario.size]),
    "study": Part(_study, lambda scenario: STUDY_REPLICATES[scenario.size]),
}
