"""What to fit, as plain data: the columns' roles, the tables and the surcharges."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from tariffbook.errors import InputError, counted
from tariffbook.experience.levels import label

FORMAT_VERSION = 1
PARTS = ("frequency", "severity")
DIRECTIONS = {"up": 1.0, "down": -1.0}
ROLES = (
    "exposure",
    "claims",
    "amount",
    "period",
    "current_premium",
    "key",
    "cover_start",
    "cover_end",
)
_OF_READING = ("claims_file", "missing", "as_text", "as_numbers")
SETTINGS = ("cap", "excesses", "summed", "seed", "studied", *_OF_READING)


class SpecificationError(InputError):
    """A mistake in a specification, at its `key`."""

    def __init__(self, key: str, fault: str) -> None:
        super().__init__(f"In the specification, {key} {fault}")
        self.key, self.fault = key, fault

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.key, self.fault)


@dataclass(frozen=True)
class Penalty:
    """The weights, in claims, of two ridge penalties on the logs of a term's multipliers.

    `credibility` draws each class towards the average or, in an ordered table, towards its
    neighbours. `smooth` draws each step of an ordered table towards the step before it.
    """

    credibility: float = 0.0
    smooth: float = 0.0


@dataclass(frozen=True)
class Table:
    """A table on one column. docs/specification.md describes each field, under its own name."""

    column: str
    penalties: Mapping[str, Penalty]
    bands: tuple[float, ...] = ()
    unknown: tuple[float, ...] = ()
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    ranges: bool = False
    ordered: bool = False
    shape: tuple[str | float, ...] = ()
    monotone: str | None = None
    fuse: float = 0.0
    base: str | float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    why: str = ""

    @property
    def key(self) -> str:
        """Where the table stands in a specification."""
        return f"tables.{self.column}"

    @property
    def in_order(self) -> bool:
        """Whether its classes have neighbours."""
        return bool(self.ordered or self.bands or self.monotone)


@dataclass(frozen=True)
class Condition:
    """A column has one of `levels` or, with none, a number `at_least` one and `below` another."""

    column: str
    levels: tuple[str, ...] = ()
    at_least: float = -math.inf
    below: float = math.inf

    @property
    def cuts(self) -> tuple[float, ...]:
        """The finite ends of its range."""
        return tuple(cut for cut in (self.at_least, self.below) if math.isfinite(cut))

    def __str__(self) -> str:
        if self.levels:
            word = self.levels[0].rpartition(" ")[0] + " "
            shared = all(level.startswith(word) for level in self.levels)
            rest = (level.removeprefix(word) if shared else level for level in self.levels[1:])
            return f"{self.column} is {'/'.join([self.levels[0], *rest])}"
        low, high = label(float(self.at_least)), label(float(self.below))
        if len(self.cuts) == 2:
            return f"{self.column} {low} to <{high}"
        return f"{self.column} <{high}" if self.cuts == (self.below,) else f"{self.column} {low}+"


@dataclass(frozen=True)
class Surcharge:
    """One multiplier, above or below 1, for the policies that meet all the conditions."""

    conditions: tuple[Condition, ...]
    penalties: Mapping[str, Penalty]
    fixed: float | None = None
    why: str = ""

    def __str__(self) -> str:
        return " and ".join(map(str, self.conditions))


@dataclass(frozen=True, repr=False)
class Specification:
    """Every decision of a study: which columns play which role, and which terms to fit, and how.

    A study proposes one, as its `specification`, and `write_report` saves it as ``spec.toml``.
    That file is the way to change it. `load_specification` reads it back, and `run_study` fits
    it when given it as `spec`.
    """

    roles: Mapping[str, str]
    tables: tuple[Table, ...] = ()
    surcharges: tuple[Surcharge, ...] = ()
    cap: float | None = None
    excesses: tuple[float, ...] = ()
    summed: bool | None = None
    seed: int = 0
    studied: tuple[str, ...] = ()
    claims_file: bool = False
    missing: tuple[str, ...] = ()
    as_text: tuple[str, ...] = ()
    as_numbers: tuple[str, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> tuple[str, ...]:
        """The rating columns that its terms read."""
        in_surcharges = (c.column for s in self.surcharges for c in s.conditions)
        return tuple(dict.fromkeys([*(table.column for table in self.tables), *in_surcharges]))

    def __repr__(self) -> str:
        tables = counted(sum(bool(table.penalties) for table in self.tables), "table")
        return f"<Specification of {tables} and {counted(len(self.surcharges), 'surcharge')}>"
