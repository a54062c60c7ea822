"""Answers to the exercises on minimum bias."""

from functools import partial

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.experience import Experience
from tariffbook.tariff import MultiplicativeTariff, fit_tariff
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies

# Rows are private and business use; columns are small and large cars.
_YEARS = np.array([[600.0, 200.0], [50.0, 150.0]])
_CLAIMS = np.array([[48.0, 32.0], [10.0, 40.0]])
_COUNTS = np.array([[90.0, 20.0, 5.0], [10.0, 40.0, 60.0]])
_SEVERITIES = np.array([[900.0, 1500.0, 1100.0], [2100.0, 1400.0, 2600.0]])
_WEIGHTS, _RATIOS = np.array([300.0, 100.0]), np.array([0.1, 0.4])
_CELLS, _LEVELS, _TOTAL_CLAIMS = 2_000, (10, 8, 5, 5), 20_000
_FREEDOM = _CELLS - 1 - sum(levels - 1 for levels in _LEVELS)


def _large_over_small(use: Floats) -> float:
    size = _CLAIMS.sum(axis=0) / (use @ _YEARS)
    return float(size[1] / size[0])


def _means(weights: Floats) -> list[float]:
    powers = np.array([1, 2, -1])
    means = np.average(_RATIOS[:, None] ** powers, axis=0, weights=weights) ** (1 / powers)
    return list(means)


def _iterate(w: Floats, y: Floats, *, step: str = "gamma", sweeps: int = 200) -> Floats:
    ratio, rate = y / w, np.ones_like(w)
    for axis in (1, 0) * sweeps:
        weights = {"gamma": w, "totals": w * rate, "plain": np.ones_like(w)}[step]
        rate = rate * np.average(ratio / rate, axis, weights, keepdims=True)
    return rate


def _couriers(factors: list[str]) -> Floats:
    vans = van_policies()
    vans["zone"] = vans["zone"].map({z: group for group in ("ABC", "DEF", "GH") for z in group})
    cells = Experience.from_frame(vans, factors, exposure="exposure", claims="claims")
    tariff = fit_tariff(cells)
    assert isinstance(tariff, MultiplicativeTariff)
    found = tariff.intervals(cells).query("level == 'courier'")
    return found[["estimate", "lower", "upper"]].to_numpy(dtype=float).ravel()


def _vans() -> Answer:
    right = _couriers(["age_band", "zone", "size", "use"])
    return Answer(
        right=right,
        mistakes={
            "That is the one-way relativity. Fit all four factors together.": _couriers(["use"]),
            "The age band is missing, and couriers are young.": _couriers(["zone", "size", "use"]),
            "The zone is missing, and couriers work in the cities.": _couriers(
                ["age_band", "size", "use"]
            ),
            "Those are logarithms. Take their exponentials.": np.log(right),
        },
        nudge="Name the columns of exposure and claims, and read the courier row of `intervals`.",
        within=0.006,
    )


_USE = _CLAIMS.sum(axis=1) / _YEARS.sum(axis=1)

ANSWERS = {
    "ex-bias-sweep": Answer(
        right=_large_over_small(_USE),
        mistakes={
            "That is the one-way relativity. Divide each size's claims by the claims that the "
            "rates by use expect of it, not by its exposure.": _large_over_small(np.ones(2)),
            "That is small over large. The base level goes underneath.": 1
            / _large_over_small(_USE),
            "The rate of a use is its claims over its exposure, not the plain mean of its two "
            "frequencies.": _large_over_small((_CLAIMS / _YEARS).mean(axis=1)),
        },
        nudge="Find the frequency of each use, then the claims that these predict for each size.",
        within=0.0011,
    ),
    "ex-bias-means": Answer(
        right=_means(_WEIGHTS),
        mistakes={
            "The two cells have different exposures, so weight each mean.": _means(np.ones(2)),
            "The last two are swapped: chi-square is the one that overcharges.": [
                _means(_WEIGHTS)[place] for place in (0, 2, 1)
            ],
            "Weight by exposure, not by claims.": _means(_WEIGHTS * _RATIOS),
        },
        nudge="Write each criterion for one rate P, and set its derivative to zero.",
        within=0.0006,
    ),
    "ex-bias-gamma": Answer(
        right=_iterate,
        mistakes={
            "That is marginal totals. The gamma step averages the quotients R/P; it does not "
            "divide one total by another.": partial(_iterate, step="totals"),
            "Weight each cell's quotient by its number of claims.": partial(_iterate, step="plain"),
            "One sweep is not enough: repeat until nothing moves.": partial(_iterate, sweeps=1),
        },
        nudge="Return the whole table of rates, after a hundred sweeps or so.",
        within=0.01,
        trials=[(_COUNTS, _COUNTS * _SEVERITIES)],
    ),
    "ex-bias-overcharge": Answer(
        right=100 * _FREEDOM / (2 * _TOTAL_CLAIMS),
        mistakes={
            "The overcharge is half of chi-square, not all of it.": 100 * _FREEDOM / _TOTAL_CLAIMS,
            "Take the parameters from the cells to get the degrees of freedom.": 100
            * _CELLS
            / (2 * _TOTAL_CLAIMS),
            "Give it as a percentage.": _FREEDOM / (2 * _TOTAL_CLAIMS),
        },
        nudge="Chi-square is near its degrees of freedom; compare half of it with the claims.",
        within=0.011,
    ),
    "ex-bias-vans": _vans,
}
