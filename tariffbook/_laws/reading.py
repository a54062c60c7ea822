"""Take a scipy distribution of either generation, or a sample, as a `Law`."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from tariffbook._arguments import numbers
from tariffbook._laws.base import Outcomes, SizeLaw
from tariffbook._laws.continuous import Continuous
from tariffbook._laws.discrete import Discrete, on_integers
from tariffbook.errors import InputError

# scipy's families have up to four shapes, besides a location and a scale.
MOST_PARAMETERS = 6


def size_law(given: Any, name: str) -> SizeLaw:
    """Return the law of `given`, which the user knows as `name`."""
    if isinstance(given, SizeLaw):
        return given
    if isinstance(given, stats.rv_continuous | stats.rv_discrete):
        if given.numargs:
            raise InputError(
                f"The {name} is a family of distributions. Give it its parameters, "
                f"as in stats.{given.name}({given.shapes})."
            )
        given = given()
    if hasattr(given, "support") and hasattr(given, "dist"):
        return _frozen(given, *_support(given, name))
    if hasattr(given, "support") and hasattr(given, "ccdf"):
        return _random_variable(given, *_support(given, name))
    if hasattr(given, "params") and hasattr(given, "nllf"):
        raise InputError(
            f"The {name} is the result of a fit, not a distribution. Give its parameters to the "
            "family that was fitted, as in stats.gamma(*fitted.params)."
        )
    if _is_fitted(given):
        raise InputError(
            f"The {name} looks like the parameters that scipy's fit() returns. Give them to the "
            "family that was fitted, as in stats.gamma(*fitted). If these "
            f"{len(given)} numbers are amounts, pass them as a list."
        )
    if callable(given) or not hasattr(given, "__len__") or isinstance(given, str | Mapping | set):
        raise InputError(
            f"The {name} must be a scipy distribution of one variable, such as "
            f"stats.gamma(2, scale=500), or a list of amounts, not {type(given).__name__}."
        )
    sample = numbers(given, f"sample of the {name}")
    if sample.ndim != 1 or not sample.size:
        raise InputError(f"The sample of the {name} must be one column with at least one amount.")
    return Discrete(Outcomes.of(sample, np.ones(sample.size)))


def _is_fitted(given: Any) -> bool:
    """Tell the tuple of shapes, location and scale that a fit returns from a tuple of amounts."""
    if not isinstance(given, tuple):
        return False
    if "loc" in getattr(given, "_fields", ()):
        return True
    if not 2 <= len(given) <= MOST_PARAMETERS or not all(isinstance(x, Real) for x in given):
        return False
    # A fit leaves numpy's floats, or more decimals than money has. Those of `expon` and `uniform`
    # can be round Python floats, but come as a pair. A fixed parameter keeps the caller's type.
    computed = any(isinstance(x, np.floating) or round(x, 4) != x for x in given)
    pair = len(given) == 2 and all(isinstance(x, float) for x in given)
    mixed = len({isinstance(x, np.generic) for x in given}) > 1
    return bool(given[-1] > 0) and (computed or pair or mixed)


def _support(distribution: Any, name: str) -> tuple[float, float]:
    with np.errstate(invalid="ignore"):
        low, high = distribution.support()
    if np.ndim(low) or np.ndim(high):
        raise InputError(f"The {name} has arrays as parameters. Give one distribution at a time.")
    if np.isnan(low) or np.isnan(high):
        raise InputError(f"The {name} has parameters that its family does not allow. Check them.")
    return float(low), float(high)


def _frozen(frozen: Any, low: float, high: float) -> SizeLaw:
    family = frozen.dist
    if isinstance(family, stats.rv_continuous):
        moments = (frozen.mean, frozen.var)
        return Continuous(frozen.sf, frozen.logpdf, frozen.ppf, moments, low, high)
    if hasattr(family, "xk"):
        return Discrete(Outcomes.of(family.xk + (low - family.xk.min()), family.pk))
    # The shift is taken off first, since 0.1 + 3 - 0.1 is no integer to scipy.
    named = dict(frozen.kwds)
    shift = named.pop("loc", sum(frozen.args[family.numargs :]))
    plain = family(*frozen.args[: family.numargs], **named)
    first, last = map(float, plain.support())
    listed = on_integers(plain.pmf, first, last, float(plain.median()))
    shifted = Outcomes(listed.values + shift, listed.probabilities)
    return Discrete(shifted, _moments(frozen.mean, frozen.var, last - first))


def _random_variable(variable: Any, low: float, high: float) -> SizeLaw:
    # scipy does not export the base class of its discrete variables.
    if any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__):
        listed = on_integers(variable.pmf, low, high, float(variable.median()))
        return Discrete(listed, _moments(variable.mean, variable.variance, high - low))
    moments = (variable.mean, variable.variance)
    return Continuous(variable.ccdf, variable.logpdf, variable.icdf, moments, low, high)


def _moments(mean: Any, variance: Any, width: float) -> tuple[float, float] | None:
    if np.isfinite(width):
        return None
    with np.errstate(all="ignore"):
        first, second = float(mean()), float(variance())
    return (np.inf if np.isnan(first) else first), (second if second >= 0 else np.inf)
