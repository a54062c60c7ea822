"""Logarithms of the chi-square and F tails, where a tail is too small for a float."""

import math

from scipy import special

from tariffbook.errors import InputError

# Below this a tail is near the subnormal floats, and begins to lose digits.
_SMALLEST_TAIL = 1e-280


def chi_square_log_tail(statistic: float, df: float) -> float:
    """Return the natural logarithm of the chance that a chi-square variable exceeds `statistic`.

    It stays accurate where `scipy.stats.chi2.logsf` underflows to minus infinity, which on a
    national portfolio is the usual case.

    Parameters
    ----------
    statistic : float
        The observed value.
    df : float
        The degrees of freedom, above zero.

    Returns
    -------
    float
        The logarithm of the p-value. The lower it is, the stronger the evidence.

    Examples
    --------
    >>> round(chi_square_log_tail(6077, 17), 2)
    -2987.9
    """
    if not (0 < df < math.inf and math.isfinite(statistic)):
        raise InputError(
            "A chi-square tail needs a finite statistic and degrees of freedom above zero, "
            f"not {statistic} and {df}."
        )
    a, x = df / 2, max(statistic, 0.0) / 2
    tail = float(special.gammaincc(a, x))
    if tail > 0.5:
        return math.log1p(-float(special.gammainc(a, x)))
    if tail > _SMALLEST_TAIL:
        return math.log(tail)
    return a * math.log(x) - x - math.lgamma(a) - math.log(_continued_fraction(a, x))


def _continued_fraction(a: float, x: float) -> float:
    """Return x^a e^-x over the upper incomplete gamma function, by Legendre's fraction.

    So far out in the tail, x exceeds a by 35 standard deviations or more, and each level of
    the fraction adds over a digit.
    """
    value = 0.0
    for k in range(30, 0, -1):
        value = k * (a - k) / (x - a + 2 * k + 1 + value)
    return x - a + 1 + value


def log_f_tail(f: float, df: int, residual_df: int) -> float:
    """Return log Pr(F > f). Strong candidates all have p = 0.0, yet must still be ranked."""
    if math.isinf(f):
        return -math.inf
    tail = float(special.fdtrc(df, residual_df, f))
    if tail > 1e-250:
        return math.log(tail)
    # The tail is the incomplete beta function I_x(a, b): a factor over a continued fraction.
    a, b, odds = residual_df / 2, df / 2, df * f / residual_df
    x = 1 / (1 + odds)
    factor = b * math.log(odds) - (a + b) * math.log1p(odds) - math.log(a) - special.betaln(a, b)
    # This far out the fraction settles within a few terms, so a fixed depth is ample.
    fraction = 1.0
    for m in range(40, -1, -1):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    return float(factor - math.log(fraction))
