"""Carry the rounding of printed numbers through a formula."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy import optimize

from tariffbook._core.arrays import Floats


@dataclass(frozen=True)
class Rounded:
    """A value, and the range in which rounding leaves it."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Rounded":
        """A value that no rounding touched, such as a count."""
        return cls(float(value), float(value), float(value))


def printed(text: str) -> Rounded:
    """Read a number as it is printed: its last digit is good to half a unit.

    >>> printed("0.381")
    Rounded(value=0.381, low=0.3805, high=0.3815)
    >>> printed("58e12").high
    58500000000000.0
    """
    value = Decimal(text)
    half = Decimal(5).scaleb(int(value.as_tuple().exponent) - 1)
    return Rounded(float(value), float(value - half), float(value + half))


def carry(formula: Callable[..., float], *inputs: Rounded) -> Rounded:
    """Evaluate `formula` on the inputs, and find its range as each moves within its rounding.

    A formula that is monotone in each input has its extremes at two corners of the box of
    inputs. Where a corner turns out not to be an extreme, a bounded search goes on from it.

    >>> carry(lambda a, b: a - b, printed("3"), printed("1"))
    Rounded(value=2.0, low=1.0, high=3.0)
    """
    centre = np.array([number.value for number in inputs])
    low = np.array([number.low for number in inputs])
    width = np.array([number.high for number in inputs]) - low
    value = float(formula(*centre))

    def at(place: Floats) -> float:
        return float(formula(*(low + place * width)))

    def least(sign: int) -> float:
        corner = np.where(sign * slopes > 0, 0.0, 1.0)
        best = sign * at(corner)
        inward = corner + np.diag(1e-3 * (1 - 2 * corner))
        if any(sign * at(place) < best for place in inward):
            scale = float(np.abs(slopes).sum()) or abs(best - sign * value) or 1.0
            search = optimize.minimize(
                lambda place: (sign * at(place) - sign * value) / scale,
                corner,
                bounds=[(0, 1)] * len(inputs),
            )
            best = min(best, sign * at(search.x))
        return sign * min(best, sign * value)

    steps = np.eye(len(inputs)) / 2
    slopes = np.array([at(0.5 + step) - at(0.5 - step) for step in steps])
    return Rounded(value, least(1), least(-1))
