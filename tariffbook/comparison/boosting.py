"""scikit-learn's gradient boosting on a portfolio's cells, and its tuning on pilot portfolios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.comparison.scenarios import (
    REAL,
    DrawnPortfolio,
    Scenario,
    codes_of,
    pricing_error,
    shape_of,
)

_LEVELS = np.column_stack(list(codes_of(REAL).values())).astype(float)


@dataclass(frozen=True)
class Setting:
    """The depth and number of the trees, the learning rate, and the L2 penalty of a leaf.

    A leaf is corrected as if it held `ballast` more effective claims, all just as expected.
    """

    depth: int
    trees: int
    learning_rate: float
    ballast: float = 50.0


LEARNING_RATE = 0.1
DEPTHS = (1, 2, 3)
# A curve that only levels off has no least point, so stop where it comes this near to its least.
_LEVEL = 1.001

# For a quick trial, by effective claims: long steps and few trees, which handicap boosting.
GRIDS = {
    100: (Setting(1, 30, 0.5), Setting(2, 30, 0.3)),
    1_000: (Setting(1, 50, 0.5), Setting(2, 50, 0.25)),
    10_000: (Setting(1, 60, 0.9), Setting(2, 70, 0.4)),
    100_000: (Setting(1, 70, 1.0), Setting(2, 80, 0.8)),
}


def _fit(portfolio: DrawnPortfolio, setting: Setting) -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor

    total, weight = portfolio.table(REAL)
    held = weight > 0
    model = HistGradientBoostingRegressor(
        loss="poisson",
        learning_rate=setting.learning_rate,
        max_iter=setting.trees,
        max_depth=setting.depth,
        l2_regularization=setting.ballast * portfolio.dispersion(portfolio.mean),
        min_samples_leaf=1,
        early_stopping=False,
        random_state=0,
    )
    # A tree sees the policies only through sums over its leaves, so the cells give the same trees.
    return model.fit(_LEVELS[held], total[held] / weight[held], sample_weight=weight[held])


def boost(portfolio: DrawnPortfolio, setting: Setting) -> Floats:
    """Return the boosted rates of the real factors' cells."""
    return np.reshape(_fit(portfolio, setting).predict(_LEVELS), shape_of(REAL))


def learning_curves(
    scenario: Scenario, pilots: Sequence[DrawnPortfolio], setting: Setting
) -> Floats:
    """Return the true error after each tree, with a row for each pilot."""
    return np.array(
        [
            [
                pricing_error(scenario, pilot.floored(rates.reshape(shape_of(REAL))))
                for rates in _fit(pilot, setting).staged_predict(_LEVELS)
            ]
            for pilot in pilots
        ]
    )


def tune_fully(scenario: Scenario, pilots: Sequence[DrawnPortfolio]) -> Setting:
    """Return the depth and the number of trees with the least true error on the pilots.

    There is no cap: trees are added until the last third of them has brought no gain.
    """
    found = {}
    for depth in DEPTHS:
        trees = round(12 * scenario.effective_claims**0.4)
        while True:
            setting = Setting(depth, trees, LEARNING_RATE)
            curve = learning_curves(scenario, pilots, setting).mean(axis=0)
            best = int(np.argmax(curve <= _LEVEL * curve.min())) + 1
            if 3 * best <= 2 * trees:
                break
            trees *= 2
        found[replace(setting, trees=best)] = curve[best - 1]
    return min(found, key=found.__getitem__)


def tune(scenario: Scenario, pilots: Sequence[DrawnPortfolio]) -> Setting:
    """Return the best setting within the short `GRIDS`, for a quick trial."""
    curves = {
        setting: learning_curves(scenario, pilots, setting).mean(axis=0)
        for setting in GRIDS[scenario.effective_claims]
    }
    best = min(curves, key=lambda setting: curves[setting].min())
    return replace(best, trees=int(curves[best].argmin()) + 1)
