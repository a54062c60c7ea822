"""Lemaire (1977), on selecting rating variables by regression."""

from tariffbook.papers.lemaire import one_way, regressions, surcharges, text
from tariffbook.papers.lemaire.portfolio import (
    repeat_selection,
    simulate_belgian_portfolio,
    simulate_independence,
)

__all__ = ["repeat_selection", "simulate_belgian_portfolio", "simulate_independence"]

simulate_portfolio = simulate_belgian_portfolio  # as the released notebooks call it

PARTS = {
    "data": text.data_claims,
    "independence": one_way.independence_claims,
    "one_way": one_way.one_way_claims,
    "selection": regressions.selection_claims,
    "surcharges": surcharges.claims,
    "total_amount": regressions.total_amount_claims,
}
