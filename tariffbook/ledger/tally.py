"""Count the evidence, each table or fit once, judge a paper's main claims by it, and word it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fnmatch import fnmatchcase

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


# A check whose gap is smaller than this has found only floating-point error, whose digits
# differ from one machine to the next.
_RESIDUE = 1e-6


def _like_printed(value: float, claim: Claim) -> str:
    """Round a value to one digit more than the paper prints."""
    if not math.isfinite(value):
        return str(value)
    if claim.basis == "none" or (claim.basis == "check" and 1e5 <= abs(value) < 1e6):
        return f"{value:,g}"
    if claim.basis == "check":
        return f"under {_RESIDUE:f}" if 0 < abs(value) < _RESIDUE else f"{value:,.5g}"
    last_digit = int(Decimal(claim.text).as_tuple().exponent)
    if "e" in claim.text.lower():
        return f"{value:.4g}"
    if last_digit >= 0 and claim.low == claim.high == round(value):
        return f"{value:.0f}"
    return f"{value:z.{max(1 - last_digit, 0)}f}"


def computed_text(claim: Claim) -> str:
    """Write our value, or nothing where there is none."""
    if claim.computed is None or isinstance(claim.computed, str):
        return claim.computed or ""
    return _like_printed(claim.computed, claim)


def range_text(claim: Claim) -> str:
    """Write the range that rounding or simulation leaves our value, if it has any width."""
    if claim.low is None or claim.high is None:
        return ""
    low, high = _like_printed(claim.low, claim), _like_printed(claim.high, claim)
    return "" if low == high else f"{low} to {high}"


def comparison_text(claim: Claim) -> str:
    """Set the printed value beside ours, and do not repeat the same words."""
    ours, spread = computed_text(claim), range_text(claim)
    if claim.kind == "scan":
        reading = f"we read {ours}" if ours else "no reading is forced"
        return f"Our copy: {claim.text}; {reading}."
    if not ours:
        return f"Printed: {claim.text}."
    if ours == claim.text and claim.basis == "check":
        return "" if ours == "holds" else f"Printed and found: {ours}."
    return f"Printed: {claim.text}. Ours: {ours}{f' ({spread})' if spread else ''}."


def _counts_text(counts: Counter[str]) -> str:
    order = ("reproduced", "consistent", IN_PART, "differs", "cross-checked", "unverifiable")
    return ", ".join(
        f"{count} {'differ' if standing == 'differs' and count > 1 else standing}"
        for standing in order
        if (count := counts[standing])
    )


def evidence_text(claims: Iterable[Claim]) -> str:
    """Count the results, cross-checks and readings among these entries, a table or a fit once."""
    ledger = list(claims)
    return " ".join(
        f"{kind.capitalize()}s: {_counts_text(counts)}."
        for kind in COUNTED
        if (counts := findings(ledger, kind))
    )


def whole_text(cells: Sequence[Claim]) -> str:
    """Name the table or the fit that these cells make up, and say how it counts and why."""
    sentences = [f"{cells[0].part_of}."]
    for kind in COUNTED:
        if counts := Counter(cell.standing for cell in cells if cell.kind == kind):
            (standing,) = findings(cells, kind)
            sentences.append(f"As one {kind}: {standing} ({_counts_text(counts)}).")
    return " ".join(sentences)
