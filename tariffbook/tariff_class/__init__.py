"""What a tariff class is, and when a rating of it is admissible (Franckx, 1964)."""

from tariffbook.tariff_class.counts import CountFit, fit_counts
from tariffbook.tariff_class.partition import Endowment, TariffClass
from tariffbook.tariff_class.rating import Invariant, RatingCheck, check_rating, estimate_invariant

__all__ = [
    "CountFit",
    "Endowment",
    "Invariant",
    "RatingCheck",
    "TariffClass",
    "check_rating",
    "estimate_invariant",
    "fit_counts",
]
