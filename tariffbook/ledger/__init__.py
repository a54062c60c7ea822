"""Claims that a paper makes, and the rules that give each its verdict."""

from tariffbook.ledger.claim import Claim

__all__ = ["Claim"]
