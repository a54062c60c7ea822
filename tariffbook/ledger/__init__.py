"""Claims that a paper makes, and the rules that give each its verdict."""

from tariffbook.ledger.claim import (
    KINDS,
    VERDICTS,
    Claim,
    Kind,
    Labels,
    Why,
    derived,
    scan_fault,
    simulated,
    theorem,
    unverifiable,
)
from tariffbook.ledger.rounding import Rounded, carry, printed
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
    "printed",
    "scan_fault",
    "simulated",
    "theorem",
    "unverifiable",
]
