"""Write a claim's numbers for a reader."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal

from tariffbook.ledger.claim import Claim
from tariffbook.ledger.tally import COUNTED, IN_PART, findings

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
