"""Choose the variables of a tariff: by degree of influence, or by regression."""

from tariffbook.selection.chi_square import (
    ChiSquareSelection,
    ChiSquareStep,
    sample_claim_free,
    select_by_chi_square,
)
from tariffbook.selection.cross_products import CrossProducts, PartialF
from tariffbook.selection.influence import Influence, measure_influence
from tariffbook.selection.regression import (
    RegressionSelection,
    RegressionStep,
    select_by_regression,
)
from tariffbook.selection.tails import chi_square_log_tail

__all__ = [
    "ChiSquareSelection",
    "ChiSquareStep",
    "CrossProducts",
    "Influence",
    "PartialF",
    "RegressionSelection",
    "RegressionStep",
    "chi_square_log_tail",
    "measure_influence",
    "sample_claim_free",
    "select_by_chi_square",
    "select_by_regression",
]
