"""What a paper chiefly asserts. What became of it follows from the entries that bear on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from tariffbook.ledger.claim import Claim
from tariffbook.ledger.tally import tally


@dataclass(frozen=True)
class MainClaim:
    """An assertion in words, with the ids of its entries, in which `*` stands for any text.

    `remark` says what the outcome leaves unsaid, such as the condition under which it fails.
    The few that are `leading` open the ledger and the README, so their words must stand alone.
    """

    words: str
    entries: Sequence[str]
    remark: str = ""
    leading: bool = False

    def evidence(self, ledger: Iterable[Claim]) -> list[Claim]:
        """Return the entries that bear on the assertion."""
        by_id = {claim.id.removeprefix(f"{claim.paper}."): claim for claim in ledger}
        found: dict[str, Claim] = {}
        for pattern in self.entries:
            matches = {id: claim for id, claim in by_id.items() if fnmatchcase(id, pattern)}
            if not matches:
                raise LookupError(f"No entry matches {pattern!r}, named for: {self.words}")
            found |= matches
        return list(found.values())

    def outcome(self, ledger: Iterable[Claim]) -> str:
        """Say what became of the assertion. Our own readings count only for want of more."""
        evidence = self.evidence(ledger)
        results, checks = tally(evidence), tally(evidence, "cross-check")
        both = results + checks
        if both["differs"]:
            return "holds in part" if both["reproduced"] or both["consistent"] else "does not hold"
        if not (both["reproduced"] or both["consistent"]):
            guessed = tally(evidence, "reading")
            if guessed["differs"] or not (guessed["reproduced"] or guessed["consistent"]):
                return "cannot be checked"
            return "consistent on our reading" if guessed["consistent"] else "holds on our reading"
        if results["unverifiable"]:
            return "holds as far as it can be checked"
        if results["consistent"]:
            return "consistent with simulation"
        return "holds" if results["reproduced"] else "agrees with the paper's tables"
