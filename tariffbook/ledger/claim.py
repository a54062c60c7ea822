"""One checkable statement of a paper, whose verdict follows from its evidence.

A number is judged by carrying the rounding of the printed numbers through its formula, and a
general statement by trying it on a number of cases.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal, TypedDict, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from tariffbook._core.arrays import Flags, Floats


@dataclass(frozen=True)
class Rounded:
    """A value, and the range in which rounding leaves it."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Rounded":
        """A value that no rounding touched, such as a count."""
        return cls(float(value), float(value), float(value))


def printed(text: str) -> Rounded:
    """Read a number as it is printed: its last digit is good to half a unit.

    >>> printed("0.381")
    Rounded(value=0.381, low=0.3805, high=0.3815)
    >>> printed("58e12").high
    58500000000000.0
    """
    value = Decimal(text)
    half = Decimal(5).scaleb(int(value.as_tuple().exponent) - 1)
    return Rounded(float(value), float(value - half), float(value + half))


_as_rounded = printed  # for the functions below that have an argument of that name


def carry(formula: Callable[..., float], *inputs: Rounded) -> Rounded:
    """Evaluate `formula` on the inputs, and find its range as each moves within its rounding.

    A formula that is monotone in each input has its extremes at two corners of the box of
    inputs. Where a corner turns out not to be an extreme, a bounded search goes on from it.

    >>> carry(lambda a, b: a - b, printed("3"), printed("1"))
    Rounded(value=2.0, low=1.0, high=3.0)
    """
    centre = np.array([number.value for number in inputs])
    low = np.array([number.low for number in inputs])
    width = np.array([number.high for number in inputs]) - low
    value = float(formula(*centre))

    def at(place: Floats) -> float:
        return float(formula(*(low + place * width)))

    def least(sign: int) -> float:
        corner = np.where(sign * slopes > 0, 0.0, 1.0)
        best = sign * at(corner)
        inward = corner + np.diag(1e-3 * (1 - 2 * corner))
        if any(sign * at(place) < best for place in inward):
            scale = float(np.abs(slopes).sum()) or abs(best - sign * value) or 1.0
            search = optimize.minimize(
                lambda place: (sign * at(place) - sign * value) / scale,
                corner,
                bounds=[(0, 1)] * len(inputs),
            )
            best = min(best, sign * at(search.x))
        return sign * min(best, sign * value)

    steps = np.eye(len(inputs)) / 2
    slopes = np.array([at(0.5 + step) - at(0.5 - step) for step in steps])
    return Rounded(value, least(1), least(-1))


VERDICTS = ("reproduced", "consistent", "differs", "unverifiable")

Kind = Literal["result", "cross-check", "bookkeeping", "scan", "reading"]
KINDS: tuple[Kind, ...] = get_args(Kind)

# One coverage for every simulation interval in the ledger, so that none is chosen to fit.
COVERAGE = 0.95
# Room for floating-point error alone, relative to the size of the numbers compared.
ARITHMETIC = 1e-9


@dataclass(frozen=True)
class Why:
    """Why a claim differs, and whether the scan of the paper may be to blame."""

    reason: str
    scan: str


@dataclass(frozen=True)
class Claim:
    """A statement of a paper, with what we computed for it.

    `printed` is a number in the paper's units, the words of a statement that is not a number,
    or None where the scan is illegible. `low` and `high` bound the computed value: by the
    rounding of the inputs, or by the simulation interval.

    `kind` says what the verdict is evidence of: a `result` (recomputed by the paper's method, or
    a theorem), a `cross-check` (printed numbers against each other), `bookkeeping`, a fault of
    our `scan`, or our `reading` of what the author did. Entries that share an `equation` count
    once. `checked_by` names the checks that an unverifiable number stands in and passes.
    `provenance` says where we saw a figure that we did not take from the work itself. `part_of`
    names the table or the fit of which the entry is one cell, and which counts once.
    """

    id: str
    where: str
    statement: str
    basis: Literal["rounding", "simulation", "check", "none"]
    printed: float | str | None
    computed: float | str | None = None
    low: float | None = None
    high: float | None = None
    agrees: bool | None = None
    text: str = ""
    method: str = ""
    why: Why | None = None
    paper: str = ""
    kind: Kind = "result"
    equation: str = ""
    checked_by: tuple[str, ...] = ()
    provenance: str = ""
    part_of: str = ""

    @property
    def verdict(self) -> str:
        """One of `reproduced`, `consistent`, `differs` and `unverifiable`."""
        if self.agrees is None:
            return "unverifiable"
        if not self.agrees:
            return "differs"
        return "consistent" if self.basis == "simulation" else "reproduced"

    @property
    def standing(self) -> str:
        """The verdict, or `cross-checked` for an unverifiable number that passes a check."""
        return "cross-checked" if self.agrees is None and self.checked_by else self.verdict

    @property
    def note(self) -> str:
        """How the claim was checked or what is missing and, if it differs, why."""
        why = [self.why.reason, self.why.scan] if self.why and self.verdict == "differs" else []
        return " ".join(filter(None, [self.method, *why, self.provenance]))


class Labels(TypedDict, total=False):
    """The fields of a `Claim` that say what its verdict is worth, and why it might differ."""

    why: Why | None
    kind: Kind
    equation: str
    provenance: str


def _overlap(first: Rounded, second: Rounded) -> bool:
    slack = ARITHMETIC * abs(first.value)
    return bool(first.low - slack <= second.high and second.low <= first.high + slack)


def derived(
    id: str,
    where: str,
    statement: str,
    printed: str,
    computed: Rounded,
    *,
    method: str = "",
    **labels: Unpack[Labels],
) -> Claim:
    """A number that should follow from the paper's own inputs. `computed` comes from `carry`."""
    number = _as_rounded(printed)
    return Claim(
        id,
        where,
        statement,
        "rounding",
        number.value,
        computed.value,
        computed.low,
        computed.high,
        agrees=_overlap(number, computed),
        text=printed,
        method=method,
        **labels,
    )


def simulated(
    id: str,
    where: str,
    statement: str,
    printed: str,
    draws: ArrayLike,
    *,
    design: str,
    **labels: Unpack[Labels],
) -> Claim:
    """A number whose inputs were never published, set against simulated `draws` of it.

    The printed number must not be an input of the simulator, or have served to calibrate it:
    reading it back out is parameter recovery, and no evidence for the paper.
    """
    draws = np.asarray(draws, dtype=float)
    tail = (1 - COVERAGE) / 2
    spread = Rounded(*np.quantile(draws, [0.5, tail, 1 - tail]).tolist())
    method = f"Median and central {COVERAGE:.0%} of {draws.size:,} runs. {design}"
    claim = derived(id, where, statement, printed, spread, method=method, **labels)
    return replace(claim, basis="simulation")


def theorem(
    id: str,
    where: str,
    statement: str,
    *,
    printed: str,
    computed: float | str,
    holds: bool,
    method: str,
    **labels: Unpack[Labels],
) -> Claim:
    """A statement that is not a number: a theorem, or a choice such as "x18 is selected".

    `printed` is what the paper asserts, in a few words; `computed` is what our check found.
    """
    return Claim(
        id,
        where,
        statement,
        "check",
        printed,
        computed,
        agrees=bool(holds),
        text=printed,
        method=method,
        **labels,
    )


def unverifiable(
    id: str,
    where: str,
    statement: str,
    printed: str | None,
    *,
    missing: str,
    checked_by: Iterable[str] = (),
    **labels: Unpack[Labels],
) -> Claim:
    """A statement that cannot be recomputed. `missing` says, in a sentence, what it would take.

    `checked_by` holds the ids of the entries whose equations would fail if this number were wrong.
    """
    value: float | str | None
    try:
        value = None if printed is None else float(printed)
    except ValueError:
        value = printed
    return Claim(
        id,
        where,
        statement,
        "none",
        value,
        text=printed or "illegible",
        method=missing,
        checked_by=tuple(checked_by),
        **labels,
    )


def scan_fault(
    id: str,
    where: str,
    statement: str,
    *,
    scanned: str | None = None,
    read: str | None = None,
    evidence: str,
) -> Claim:
    """A place where our copy is garbled. It is always unverifiable: we have not seen the page.

    `read` is the reading that the rest of the paper forces, and that we compute with, or None
    where nothing forces one. `evidence` says what forces it.
    """
    fault = unverifiable(id, where, statement, scanned, missing=evidence, kind="scan")
    return replace(fault, computed=read)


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
        **labels,
    )
