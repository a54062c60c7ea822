"""Count evidence: results and cross-checks apart, and each equation, table or fit once."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from tariffbook.ledger.claim import Claim, Kind

COUNTED: tuple[Kind, ...] = ("result", "cross-check", "reading")
IN_PART = "reproduced in part"
# An equation takes the first of these that any of its entries has.
_WORST_FIRST = ("differs", "consistent", "reproduced", "cross-checked", "unverifiable")
_AGREES = {"reproduced", "consistent"}


def _worst(standings: Iterable[str]) -> str:
    return min(standings, key=_WORST_FIRST.index)


def tally(claims: Iterable[Claim], kind: Kind = "result") -> Counter[str]:
    """Count the entries of one kind by their standing. Those that share an equation count once."""
    equations = defaultdict(list)
    for claim in claims:
        if claim.kind == kind:
            equations[claim.paper, claim.equation or claim.id].append(claim.standing)
    return Counter(map(_worst, equations.values()))


def tables_and_fits(claims: Iterable[Claim]) -> list[list[Claim]]:
    """Gather the cells of each table or fit. Entries that are part of none are left out."""
    cells = defaultdict(list)
    for claim in claims:
        if claim.part_of:
            cells[claim.paper, claim.part_of].append(claim)
    return list(cells.values())


def standing_of_whole(standings: Iterable[str]) -> str:
    """Give a table or a fit the standing that its cells allow. It agrees only if they all do."""
    found = set(standings)
    if found & _AGREES and found - _AGREES:
        return IN_PART
    return "unverifiable" if found == {"cross-checked", "unverifiable"} else _worst(found)


def findings(claims: Iterable[Claim], kind: Kind = "result") -> Counter[str]:
    """Count as `tally` does, but with each table or fit once."""
    ledger = [claim for claim in claims if claim.kind == kind]
    wholes = Counter(standing_of_whole(tally(cells, kind)) for cells in tables_and_fits(ledger))
    return wholes + tally((claim for claim in ledger if not claim.part_of), kind)


def headline(claims: Iterable[Claim]) -> dict[str, int]:
    """Count a work's findings, and then singly the printed results that cannot be recomputed."""
    ledger = list(claims)
    results, checks, singly = findings(ledger), findings(ledger, "cross-check"), tally(ledger)
    return {
        "Results reproduced": results["reproduced"],
        "Results consistent": results["consistent"],
        "Results reproduced in part": results[IN_PART],
        "Results that differ": results["differs"],
        "Results that cannot be recomputed": results["unverifiable"] + results["cross-checked"],
        "The same, with each cell counted": singly["unverifiable"] + singly["cross-checked"],
        "Of those, cross-checked": singly["cross-checked"],
        "Cross-checks that hold": checks["reproduced"] + checks["consistent"],
        "Cross-checks that hold in part": checks[IN_PART],
        "Cross-checks that fail": checks["differs"],
    }
