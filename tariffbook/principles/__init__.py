"""The four premium principles of Pitkänen (1975), and the risks that they price."""

from tariffbook.principles.premiums import (
    ExponentialUtility,
    expected_value_premium,
    standard_deviation_premium,
    utility_premium,
    variance_premium,
)
from tariffbook.principles.risks import CompoundPoisson, IndependentSum

__all__ = [
    "CompoundPoisson",
    "ExponentialUtility",
    "IndependentSum",
    "expected_value_premium",
    "standard_deviation_premium",
    "utility_premium",
    "variance_premium",
]
