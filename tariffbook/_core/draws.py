"""Random draws that a seed fixes on every platform and under every version of numpy.

Numpy promises nothing of its samplers, so each draw here inverts a distribution at a uniform
number. Stored seeds depend on these functions: do not change what they return.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tariffbook._core.arrays import Floats


def chosen(uniform: Floats, shares: Mapping[str, float]) -> NDArray[np.str_]:
    """Draw names, each with its share."""
    names = np.array(list(shares))
    return names[np.searchsorted(np.cumsum(list(shares.values()))[:-1], uniform)]


def poisson(uniform: Floats, means: Floats) -> NDArray[np.intp]:
    """Draw Poisson counts with small means."""
    counts = np.zeros(len(means), dtype=np.intp)
    rising = np.arange(len(means))
    while len(rising):
        rising = rising[uniform[rising] > special.pdtr(counts[rising], means[rising])]
        counts[rising] += 1
    return counts


def lognormal(uniform: Floats, spread: float) -> Floats:
    """Draw numbers with a mean of 1, whose logarithms have this standard deviation."""
    return np.asarray(np.exp(spread * special.ndtri(uniform) - spread**2 / 2))
