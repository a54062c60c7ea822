"""Standard errors and intervals of a tariff whose criterion is that of a GLM."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, listed
from tariffbook.experience import Experience, Observed
from tariffbook.tariff import screening
from tariffbook.tariff.base import Tariff, level_sums, level_table
from tariffbook.tariff.minimum_bias import MainEffectsModel

# The variance of a cell's ratio is dispersion × rate**power / weight.
_POWERS = {
    ("multiplicative", "least-squares"): 0,
    ("multiplicative", "marginal-totals"): 1,
    ("multiplicative", "gamma"): 2,
    ("additive", "least-squares"): 0,
    ("additive", "marginal-totals"): 0,
    ("additive", "gamma"): 2,
}


def intervals(
    tariff: Tariff,
    base_rate: float,
    effects: Mapping[str, Floats],
    experience: Experience,
    confidence: float,
    dispersion: float | str | None,
) -> pd.DataFrame:
    """Return the table that `MainEffects.intervals` describes."""
    if (tariff.structure, tariff.method) not in _POWERS:
        methods = [method for structure, method in _POWERS if structure == tariff.structure]
        raise InputError(
            f"The method {tariff.method!r} is not the likelihood of one GLM, so it gives no "
            f"standard errors. Fit by {listed(methods)}."
        )
    if not tariff.converged:
        raise InputError("The fit has not converged, so it has no standard errors.")
    if not 0 < confidence < 1:
        raise InputError(f"The confidence must lie between 0 and 1, not {confidence}.")
    power, product = _POWERS[tariff.structure, tariff.method], tariff.structure == "multiplicative"
    cells, rates = _fitted_cells(tariff, experience, power)
    model = MainEffectsModel.of(cells, tariff.base_levels, [])
    information = cells.weight * np.abs(rates) ** (2 * product - power)
    of_base, of_levels = _variances(model, information)

    if dispersion is None:
        dispersion = 1.0 if power == 1 and tariff.target == "frequency" else "rows"
    if isinstance(dispersion, str):
        dispersion, df = _pearson(cells, rates, power, int(model.identified.free.sum()), dispersion)
        quantile = float(stdtrit(df, (1 + confidence) / 2))
    elif dispersion > 0:
        quantile = float(ndtri((1 + confidence) / 2))
    else:
        raise InputError(f"A known dispersion must be positive, not {dispersion}.")

    errors = {}
    for factor, levels in tariff.levels.items():
        fitted = dict(zip(cells.levels[factor], of_levels[factor], strict=True))
        errors[factor] = np.array([fitted.get(level, np.nan) for level in levels])
    by_level = level_table(tariff.levels, estimate=effects, standard_error=errors)
    base = pd.DataFrame([["(base rate)", "", base_rate, of_base]], columns=by_level.columns)
    table = pd.concat([base, by_level], ignore_index=True) if tariff.factors else base
    table["standard_error"] = np.sqrt(dispersion * table["standard_error"])
    for name, sign in (("lower", -1), ("upper", 1)):
        margin = sign * quantile * table["standard_error"]
        with np.errstate(over="ignore"):
            table[name] = (
                table["estimate"] * np.exp(margin) if product else table["estimate"] + margin
            )
    table.attrs["dispersion"] = dispersion
    return table


def _fitted_cells(tariff: Tariff, experience: Experience, power: int) -> tuple[Observed, Floats]:
    """Return the cells that inform the fit and their rates, or refuse other data than the fit's."""
    every = experience.observed(tariff.target, keep_weightless=True)
    product = tariff.structure == "multiplicative"
    if every.factors == tariff.factors:
        every = screening.keep_levels(
            every, {f: np.isin(every.levels[f], tariff.levels[f]) for f in every.factors}
        )
    if every.levels == tariff.levels:
        rates = tariff._rates(every.codes, len(every))
        if product:
            every, rates = every.where(rates > 0), rates[rates > 0]
        # The fit is the solution of its estimating equations, with or without weightless cells.
        slope = np.abs(rates) ** (product - power)
        residuals = (every.total - every.weight * rates) * slope
        size = (np.abs(every.total) * slope).sum()
        weighted = every.weight > 0
        for used in (residuals, residuals * weighted):
            sums = [np.array([used.sum()]), *level_sums(every, used).values()]
            if np.abs(np.concatenate(sums)).max() < 1e-8 * size:
                cells = every.where(weighted)
                kept = {f: sums > 0 for f, sums in level_sums(cells, cells.weight).items()}
                return screening.keep_levels(cells, kept), rates[weighted]
    raise InputError(
        "The tariff was not fitted to this experience. Give the one that it was fitted to."
    )


def _variances(model: MainEffectsModel, information: Floats) -> tuple[float, dict[str, Floats]]:
    """Return the base rate's variance and the levels', for a dispersion of 1.

    The cells' information is summed, and inverted by blocks.
    """
    design, found, first = model.design, model.identified, model.design.first
    products, free = design.cross_products(information), found.free[first:]
    covariance = np.zeros_like(products.reduced)
    covariance[np.ix_(free, free)] = np.linalg.inv(products.reduced[np.ix_(free, free)])

    # The largest factor's parameters are the rates of its levels; its effects are differences.
    base = 0 if design.largest is None else model.base_position(design.largest)
    apart = products.coupling - products.coupling[base]
    own = 1 / products.diagonal + 1 / products.diagonal[base]
    own += np.einsum("ij,ij->i", apart @ covariance, apart)
    own[base] = 0
    variances = np.concatenate([own, np.diag(covariance)])
    of_base = 1 / products.diagonal[base]
    of_base += products.coupling[base] @ covariance @ products.coupling[base]

    moves = found.direction.copy()
    moves[:first] -= found.direction[base]
    variances[np.abs(moves) > 1e-7] = np.nan
    identified = abs(found.direction[base]) <= 1e-7
    return float(of_base) if identified else np.nan, design.by_factor(variances)


def _pearson(
    cells: Observed, rates: Floats, power: int, parameters: int, unit: str
) -> tuple[float, float]:
    """Return Pearson's estimate of the dispersion, and its degrees of freedom."""
    if unit not in ("rows", "cells"):
        raise InputError(f"The dispersion must be a number, 'rows' or 'cells', not {unit!r}.")
    squares = cells.weight * (cells.ratio - rates) ** 2
    count = float(len(cells))
    if unit == "rows":
        squares += np.maximum(cells.weighted_squares - cells.total * cells.ratio, 0)
        count = float(cells.weighted_rows.sum())
    if count <= parameters:
        raise InputError(
            f"There are {count:,.0f} {unit} for {parameters:,} parameters, which leaves nothing "
            "to estimate the dispersion from. Give it as a number."
        )
    df = count - parameters
    return float((squares / np.abs(rates) ** power).sum()) / df, df
