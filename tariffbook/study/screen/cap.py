"""Cap the large claims, and spread what lies above the cap over all the others."""

from dataclasses import dataclass

import numpy as np

from tariffbook.study.rows import Rows
from tariffbook.study.thresholds import CAP_QUANTILE


@dataclass(frozen=True)
class Cap:
    """A limit on one claim, and what it did to the rows that set it.

    `rows` of them were capped, which took the `share` of the amount; the capped amounts are
    then raised by `loading`. The limit is infinite where nothing is capped.
    """

    limit: float
    rows: int
    share: float
    loading: float


def set_cap(rows: Rows, limit: float | None) -> Cap:
    """Describe the cap at `limit`, by default the size that 1 claim in 100 exceeds."""
    amount = rows.measures["amount"]
    if rows.summed:
        limit = np.inf
    elif limit is None:
        limit = float(np.quantile(rows.claim_sizes(), CAP_QUANTILE))
    capped, paid = rows.capped(limit), np.maximum(amount, 0)
    share = 1 - capped.sum() / paid.sum()
    return Cap(limit, int((capped < paid).sum()), float(share), float(amount.sum() / capped.sum()))


def capped_and_loaded(rows: Rows, cap: Cap | None, loading: float | None = None) -> Rows:
    """Cap the amounts and raise them by `loading`, by default the one that restores their sum."""
    if cap is None:
        return rows
    capped = rows.capped(cap.limit)
    if loading is None:
        loading = rows.measures["amount"].sum() / capped.sum()
    return rows.having(amount=capped * loading)
