"""Claims that a paper makes, and the rules that give each its verdict."""

from tariffbook.ledger.claim import (
    KINDS,
    VERDICTS,
    Claim,
    Kind,
    Labels,
    Rounded,
    Why,
    carry,
    derived,
    equal,
    in_every_case,
    printed,
    scan_fault,
    simulated,
    theorem,
    unverifiable,
)
from tariffbook.ledger.tally import MainClaim

__all__ = [
    "KINDS",
    "VERDICTS",
    "Claim",
    "Kind",
    "Labels",
    "MainClaim",
    "Rounded",
    "Why",
    "carry",
    "derived",
    "equal",
    "in_every_case",
    "printed",
    "scan_fault",
    "simulated",
    "theorem",
    "unverifiable",
]
