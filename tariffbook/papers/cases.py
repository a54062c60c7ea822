"""Enter a general statement in the ledger by trying it on a number of cases."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from tariffbook._core.arrays import Flags
from tariffbook.ledger import Claim, Labels, Why, theorem

# Numerical integration and root-finding are good to about ten digits; two are left in hand.
NUMERICAL = 1e-8


def equal(left: ArrayLike, right: ArrayLike) -> Flags:
    """Tell, case by case, whether two independently computed sides agree."""
    sides = np.asarray(left, float), np.asarray(right, float)
    return np.asarray(np.isclose(*sides, rtol=NUMERICAL, atol=0))


def in_every_case(
    id: str,
    where: str,
    statement: str,
    printed: str,
    holds: ArrayLike,
    *,
    method: str,
    why: Why | None = None,
    **labels: Unpack[Labels],
) -> Claim:
    """A statement that a single failing case refutes. `holds` has one flag for each case."""
    flags = np.asarray(holds, dtype=bool)
    found = f"holds in {flags.sum()} of {flags.size}"
    every = bool(flags.size and flags.all())
    return theorem(
        id,
        where,
        statement,
        printed=printed,
        computed=found,
        holds=every,
        method=method,
        why=why,
        **labels,
    )
