"""Read numbers as people write them, with their decimal mark and their codes for missing."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import listed
from tariffbook.experience.values import NO_NUMBER, TRUTH, label
from tariffbook.files.form import Code, option
from tariffbook.files.grid import Grid, GridColumn, Merged, place_of, written

_CODES = (
    "EUR|USD|GBP|CHF|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|TRY|RUB|UAH|CAD|AUD|NZD|JPY|CNY|HKD|SGD"
    "|INR|KRW|ZAR|BRL|MXN|ILS|AED|FIM|BEF|FRF|DEM"
)
_CURRENCY = rf"(?:US|AU|NZ|HK|CA|[ACRS])?\$|[£¥₠-₿]|{_CODES}|[kK]r\.?|S?Fr\.?|Rs\.?|zł|Kč|Ft|lei"
_SAME_CURRENCY = {"EUR": "€", "GBP": "£", "USD": "$", "US$": "$"}
_WRITTEN = re.compile(
    rf"(?P<lead>[-+]?) ?(?P<before>{_CURRENCY})? *(?P<open>\(?) ?(?P<sign>[-+]?)"
    r"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?(?:[eE][-+]?\d+)?)"
    rf"(?P<trail>-?) ?(?P<close>\)?) *(?P<after>{_CURRENCY})?",
    re.ASCII,
)
_NIL = re.compile(rf"(?:{_CURRENCY}) *-|- *(?:{_CURRENCY})")  # zero, in the accounting format
_PLAIN_SIGNS = str.maketrans("\u00a0\u202f\u2009−–’", "   --'")
# Only a whole number, or one with a point that cannot be parting thousands.
_SIMPLE = re.compile(r"-?(?:\d+|(?:0|\d{4,})\.\d+|\d+\.(?:\d\d?|\d{4,}))", re.ASCII)

_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
BLANKS = ("", *NO_NUMBER)
_NOTHING = (math.nan, math.nan, "")

_PADDED = re.compile(r"0\d")
_POINTED = re.compile(r"-?\d+[.,]\d+")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}([{thousands}' ])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    plain = rf"(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"{plain}|(?:{groups}|{lakhs})(?:[{decimal}]\d*)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def readings(text: str) -> tuple[float, float, str]:
    """Return a text's value with a decimal point and with a decimal comma, and its currency.

    A reading that the text does not allow is NaN.
    """
    if _SIMPLE.fullmatch(text):
        return float(text), math.nan if "." in text else float(text), ""
    if len(text) > 100:
        return _NOTHING
    text = text.translate(_PLAIN_SIGNS).strip()
    if text.casefold().lstrip("+-") in ("inf", "infinity"):
        return math.inf, math.inf, ""
    if (truth := TRUTH.get(text.casefold())) is not None:
        return truth, truth, ""
    if _NIL.fullmatch(text):
        return 0.0, 0.0, ""
    bracketed = text.startswith("(") and text.endswith(")")
    parts = _WRITTEN.fullmatch(text[1:-1] if bracketed else text)
    if not parts or len(parts["open"]) != len(parts["close"]):
        return _NOTHING
    signs = "(" * bracketed + "".join(parts.group("lead", "open", "sign", "trail"))
    if len(signs) > 1 or (parts["before"] and parts["after"]):
        return _NOTHING
    sign, digits = -1.0 if signs in ("-", "(") else 1.0, parts["digits"]
    point, comma = (
        sign * float(digits.translate(_TO_PYTHON[mark])) if grammar.fullmatch(digits) else math.nan
        for mark, grammar in _GRAMMARS.items()
    )
    currency = parts["before"] or parts["after"] or ""
    return point, comma, _SAME_CURRENCY.get(currency, currency)


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's distinct values, read with each decimal mark."""

    column: GridColumn
    read: dict[str, Floats]
    blank: Flags
    currencies: Sequence[str]

    @classmethod
    def of(cls, column: GridColumn) -> "Numbers":
        """Read every distinct value both ways."""
        values = column.values
        if values.dtype != object:
            both = values.astype(np.float64)
            return cls(column, {".": both, ",": both}, np.isnan(both), [])
        if infer_dtype(values, skipna=False) == "string" and all(map(_SIMPLE.fullmatch, values)):
            plain = values.astype(np.float64)
            pointed = np.array(["." in text for text in values], dtype=bool)
            either = {".": plain, ",": np.where(pointed, np.nan, plain)}
            return cls(column, either, np.zeros(len(values), dtype=bool), [])
        triples = [
            readings(value)
            if isinstance(value, str)
            else (value, value, "")
            if isinstance(value, int | float) and abs(value) < 1e308
            else _NOTHING
            for value in values
        ]
        point, comma, currencies = zip(*triples, strict=True) if triples else ((), (), ())
        read = {".": np.array(point, dtype=np.float64), ",": np.array(comma, dtype=np.float64)}
        blank = np.array([isinstance(v, str) and v.strip() in BLANKS for v in values], dtype=bool)
        return cls(column, read, blank, currencies)

    @property
    def text(self) -> Flags:
        """Which values are no number with either mark."""
        return np.isnan(self.read["."]) & np.isnan(self.read[","]) & ~self.blank

    @property
    def doubtful(self) -> Flags:
        """Which values are one number with a decimal point, and another with a comma."""
        point, comma = self.read["."], self.read[","]
        return (point < comma) | (point > comma)

    def needing(self, mark: str) -> Flags:
        """Return which values are numbers only if `mark` is the decimal mark."""
        return ~np.isnan(self.read[mark]) & np.isnan(self.read["," if mark == "." else "."])

    @property
    def marks(self) -> set[str]:
        """The decimal marks that the column gives evidence of."""
        return {mark for mark in ".," if self.needing(mark).any()}

    def rows(self, mark: str) -> Floats:
        """Return each row's number, or NaN."""
        return self.column.per_row(self.read[mark], np.nan, np.float64)


@dataclass(frozen=True)
class DecimalClues:
    """All that can tell the decimal mark where a column does not, from the strongest down."""

    given: str | None
    named: Sequence[Numbers]
    others: Callable[[], Iterable[Numbers]]
    usual: str | None

    def mark_of(self, numbers: Numbers) -> str | None:
        """Return a column's decimal mark, or None if it matters and nothing settles it."""
        if self.given:
            return self.given
        if marks := numbers.marks:
            return max(sorted(marks), key=lambda mark: int(numbers.needing(mark).sum()))
        if not numbers.doubtful.any():
            return "."
        if marks := {mark for column in self.named for mark in column.marks}:
            return marks.pop() if len(marks) == 1 else None
        # A column that the user did not name may hold codes such as 1.2, so it can only
        # confirm or upset the format's custom.
        marks = {mark for other in self.others() if not other.text.any() for mark in other.marks}
        if marks:
            return self.usual if marks == {self.usual} else None
        texts = numbers.column.values[numbers.doubtful]
        return "." if self.usual == "." and not any("," in text for text in texts) else None


def checked(numbers: Numbers, evidence: DecimalClues, earlier: str | None = None) -> Floats:
    """Return each row's number, with NaN for a blank, or refuse the first that is in doubt.

    `earlier` is the decimal mark with which the rows before these were read.
    """
    column = numbers.column
    column.refuse_formulas()
    if numbers.text.any():
        column.refuse(
            [isinstance(value, Merged) for value in column.values],
            "is merged with the cell above",
            "Unmerge the cells, and give each row its own number.",
        )
        is_first = column.codes[0] >= 0 and numbers.text[column.codes[0]]
        units = " If that row holds units or more of the header, remove it." if is_first else ""
        remedy = "Write a number there. If that is a code for a blank, name it with --missing."
        column.refuse(numbers.text, "is not a number", remedy + units)
    mark = earlier or evidence.mark_of(numbers)
    if mark is None:
        first = int(numbers.doubtful.argmax())
        point, comma = numbers.read["."][first], numbers.read[","][first]
        column.refuse(
            numbers.doubtful,
            "can be read in two ways",
            f"Nothing in the file settles whether the mark parts thousands or decimals. Give "
            f"{option('decimal', '.')} to read {point:g}, or --decimal ',' to read {comma:g}.",
        )
    mark = mark or "."
    other = "," if mark == "." else "."
    column.refuse(
        numbers.needing(other),
        f"is not a number with the decimal mark {mark!r}",
        f"If the file uses the other mark, give {option('decimal', other)}."
        if evidence.given
        else "Its other rows use that mark. Write them all in one way.",
    )
    column.refuse(np.isinf(numbers.read[mark]), "is infinite", "Write a finite number there.")
    currencies = [currency for currency in dict.fromkeys(numbers.currencies) if currency]
    if len(currencies) > 1:
        column.refuse(
            [currency not in ("", currencies[0]) for currency in numbers.currencies],
            "changes currency",
            f"It has {listed(currencies)}. Convert the amounts to one currency.",
        )
    return numbers.rows(mark)


def _are_codes(values: NDArray[Any], codes: Collection[str]) -> Flags:
    """Mark the codes. So 999.0 and 999,00 are the code 999, but 0999 is another level."""
    # Only figures stand for a number here: the code "-" is not 0, and "n/a" is not any NaN.
    figures = (code for code in codes if re.search(r"\d", code) and not _PADDED.match(code))
    numbers = [number for code in figures if np.isfinite(number := readings(code)[0])]
    if values.dtype.kind in "iuf" and np.all(np.abs(values) < 2**53):
        return np.isin(values, numbers)

    def is_code(text: str) -> bool:
        if text in codes or not _POINTED.fullmatch(text):
            return text in codes
        point, comma, _ = readings(text)
        return not (point < comma or point > comma) and (point in numbers or comma in numbers)

    return np.array([is_code(label(written(value))) for value in values], dtype=bool)


def blanked(grid: Grid, missing: Iterable[Code]) -> Grid:
    """Return the grid with a blank for each code, in its own column or in all."""
    codes_at: list[set[str]] = [set() for _ in grid.names]
    for name, code in missing:
        for codes in codes_at if name is None else [codes_at[place_of(grid.names, name)]]:
            codes.add(label(code))
    if not any(codes_at):
        return grid

    def load(place: int) -> tuple[Ints, NDArray[Any]]:
        column, codes = grid.column(place), codes_at[place]
        if not codes:
            return column.codes, column.values
        kept = ~_are_codes(column.values, codes)
        moves = np.where(kept, kept.cumsum() - 1, -1)
        return column.per_row(moves, -1, np.int32), column.values[kept]

    return replace(grid, load=load, _loaded={})
