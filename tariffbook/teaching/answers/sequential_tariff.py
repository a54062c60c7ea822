"""Answers to the exercises on the sequential tariff."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from tariffbook.experience import Experience
from tariffbook.papers.pitkanen import printed
from tariffbook.tariff import fit_tariff
from tariffbook.teaching.answers import Answer
from tariffbook.teaching.vans import van_policies

Lines = Sequence[tuple[float, float]]


def _printed_line(step: int, level: str) -> tuple[float, float]:
    row = printed.tariff_table(step).loc[level]
    return float(str(row["alpha"])), float(f"{row['sign']}{row['beta_size']}")


def _through(rate: float, lines: Lines) -> float:
    for alpha, beta in lines:
        rate = alpha * rate + beta
    return rate


def _lowest(first: Sequence[float], steps: Sequence[Lines]) -> float:
    return min(_through(rate, lines) for rate in first for lines in product(*steps))


def _lowest_only(first: Sequence[float], steps: Sequence[Lines]) -> float:
    low = min(first)
    for lines in steps:
        low = min(alpha * low + beta for alpha, beta in lines)
    return low


def _vans() -> Answer:
    vans, order = van_policies(), ["age_band", "zones", "use", "size"]
    vans["zones"] = vans["zone"].map({z: group for group in ("ABC", "DEF", "GH") for z in group})
    experience = Experience.from_frame(vans, order, exposure="exposure", claims="claims")
    young = vans[(vans["age_band"] == "18-24") & (vans["size"] == "heavy")]
    methods = ("marginal-totals", "sequential")
    rates = np.array([fit_tariff(experience, method=method).rate(young) for method in methods])
    made, expected = young["claims"].sum(), rates @ young["exposure"].to_numpy()
    return Answer(
        [made, *expected],
        {
            "You added the rates. Multiply each by its exposure first.": [made, *rates.sum(1)],
            "Put the multiplicative tariff before the sequential one.": [made, *expected[::-1]],
        },
        "Fit both tariffs to all the vans, with the factors in the order given, then rate the "
        "group.",
        within=0.6,
    )


_START = float(printed.tariff_table(1)["alpha"]["12"])
_LINES = [_printed_line(2, "5"), _printed_line(3, "7"), _printed_line(4, "9")]
_ALPHAS, _BETAS = np.array(_LINES).T
_SO_FAR, _RATIO, _YEARS = np.array([[50.0, 100, 200], [30, 90, 150], [400, 400, 200]])
_RISING = [[(0.5, 10.0), (1.5, -45.0)], [(0.8, 4.0), (1.3, -9.0)]]
_FALLING = [[(0.6, 5.0), (2.0, -20.0)], [(1.1, -3.0), (-0.2, 70.0)]]
_ALPHA, _BETA, _T, _TYPICAL_RATE = 1.1064, -10.6, 10.5, 100.0

ANSWERS = {
    "ex-sequential-quote": Answer(
        _through(_START, _LINES),
        {
            "You added the intercepts at the end. Each is multiplied by the later slopes.": (
                _START * _ALPHAS.prod() + _BETAS.sum()
            ),
            "You left out the intercepts.": _START * _ALPHAS.prod(),
            "You applied the lines in the reverse order.": _through(_START, _LINES[::-1]),
            "All three intercepts are negative.": _through(_START, [(a, -b) for a, b in _LINES]),
        },
        "Multiply by the slope and add the intercept, one variable at a time.",
        within=0.05,
    ),
    "ex-sequential-line": Answer(
        np.polyfit(_SO_FAR, _RATIO, 1, w=np.sqrt(_YEARS)),
        {
            "You gave the cells equal weight. Weight each by its exposure.": np.polyfit(
                _SO_FAR, _RATIO, 1
            ),
            "You regressed the rate so far on the ratio. It goes the other way.": np.polyfit(
                _RATIO, _SO_FAR, 1, w=np.sqrt(_YEARS)
            ),
        },
        "Give [alpha, beta]. Start from the weighted means of the two columns.",
        within=0.005,
    ),
    "ex-sequential-intercept": Answer(
        _T * _BETA / (_ALPHA * _TYPICAL_RATE),
        {
            "That is the printed t, which belongs to the slope.": _T,
            "You divided by the standard error of the slope.": _T * _BETA / _ALPHA,
            "Nearly: the t has the sign of the intercept.": -_T * _BETA / (_ALPHA * _TYPICAL_RATE),
        },
        "Find the slope's standard error first, from the slope and its t.",
        within=0.005,
    ),
    "ex-sequential-lowest": Answer(
        _lowest,
        {
            "You carried only the lowest rate. A negative slope turns the highest rate into the "
            "lowest.": _lowest_only
        },
        "Carry the lowest and the highest rate through every step.",
        trials=[([40.0, 90.0, 300.0], steps) for steps in (_RISING, _FALLING)],
    ),
    "ex-sequential-vans": _vans,
}
