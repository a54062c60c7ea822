"""Hand the package's Poisson fitter a small dense design, with a ridge penalty."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from tariffbook._core.arrays import Flags, Floats
from tariffbook.tariff.criteria import Terms, poisson_of_logs, squares
from tariffbook.tariff.newton import minimise

# Keeps the fit finite and unique where a pair of levels has no claim or no policy.
_SLIGHT = 1e-9


@dataclass(frozen=True)
class _Information:
    matrix: Floats

    def solve(self, right: Floats, free: Flags) -> Floats:
        factor = cho_factor(self.matrix, check_finite=False)
        return np.asarray(cho_solve(factor, right, check_finite=False))


@dataclass(frozen=True)
class _Penalised:
    """The cells of `x`, and after them one more for each parameter, which carries its penalty."""

    x: Floats

    def cell_sums(self, parameters: Floats) -> Floats:
        return np.concatenate([parameters @ self.x, parameters])

    def level_sums(self, values: Floats) -> Floats:
        return self.x @ values[: -len(self.x)] + values[-len(self.x) :]

    def cross_products(self, weights: Floats) -> _Information:
        cells, penalties = weights[: -len(self.x)], weights[-len(self.x) :]
        return _Information(self.x * cells @ self.x.T + np.diag(penalties))


def fit_logs(
    x: Floats, total: Floats, weight: Floats, start: Floats, penalty: Floats | float = _SLIGHT
) -> Floats:
    """Return the coefficients of the rows of `x`. Totals and weights each add up to 1."""
    zeros = np.zeros(len(x))

    def criterion(predictor: Floats, total: Floats, weight: Floats) -> Terms:
        fit = poisson_of_logs(predictor[: len(total)], total, weight)
        fee = squares(predictor[len(total) :], zeros, zeros + penalty)
        slope, curvature = np.append(fit.slope, fee.slope), np.append(fit.curvature, fee.curvature)
        return Terms(fit.value + fee.value, slope, curvature)

    free = np.ones(len(x), dtype=bool)
    solution = minimise(
        _Penalised(x), free, start, criterion, total, weight, logarithmic=True, max_iterations=100
    )
    if not solution.converged and solution.vanishing is None:
        raise ArithmeticError("Newton's method did not converge on a simulated portfolio.")
    return solution.parameters
