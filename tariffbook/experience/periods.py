"""Read the time that a label such as 4Q23 or "déc. 2023" tells, and put periods in order."""

import calendar
import datetime
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from tariffbook.errors import listed

WORDS = tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))
_MONTHS = [name for names in WORDS["months"].values() for name in names.split()]

# The year, which is 0 if the label has none, and then ever smaller units.
Moment: TypeAlias = tuple[int, ...]
# Where the day, month and year may stand. A label such as 03/04/05 has a meaning in each.
READINGS = ("dmy", "mdy", "ymd")

_YEAR = re.compile(r"(?:19|20)\d\d")
_PACKED = re.compile(r"\d{5,8}")
# "mar. 2 janv." is not in March.
_TUESDAY = re.compile(r"^mar[a-z]*\W+(?=\d\d? [a-z])")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_QUARTER_OR_HALF = (
    r"(?:q|qtr|quart[a-z]*|t|trim[a-z]*|k|kv[a-z]*|kwart[a-z]*|h|hy|hj|half|s|sem[a-z]*)"
)
_PARTS_OF_YEAR = [
    re.compile(pattern)
    for pattern in (
        rf"(?<![a-z]){_QUARTER_OR_HALF}\W*0?([1-4])(?!\d)(?<!\dq0\d)",
        rf"(?<!\d)([1-4])(?:st|nd|rd|th|er|eme|e|o)?\W*{_QUARTER_OR_HALF}(?![a-z])",
        r"(?<![a-z])[qh]([1-4])(?=\d\d)",
        r"(?<![a-z\d])(?:w|wk|week|kw|cw|m|month|p|period)\W*(\d\d?)(?!\d)",
    )
]

Reading = dict[str, Moment]

_COUNT = re.compile(r"-?\d{1,4}(\.\d{1,3})?")
_DAY_NUMBER = re.compile(r"[2-5]\d{4}")  # as a spreadsheet or SAS counts days
_MONTH_AND_YEAR = re.compile(r"(0?[1-9]|1[0-2])(\d\d)")
_FISCAL = re.compile(r"(?<![a-z])(fy|fiscal)", re.IGNORECASE)
_MONTH_NAME = re.compile(
    r"(?<![a-z])(?!fiscal|year|quarter|qtr|half|period|week)[a-z]{3}", re.IGNORECASE
)


def unaccented(text: str) -> str:
    """Write text in lower case and without accents."""
    return "".join(
        c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c)
    )


@cache
def month_number(word: str) -> int | None:
    """Return 1 to 12 for an unaccented name, or for its first three letters or more."""
    if len(word) < 3:
        return None
    return next((at % 12 + 1 for at, name in enumerate(_MONTHS) if name.startswith(word)), None)


def _year(field: str) -> int:
    return int(field) + (0 if len(field) > 2 else 2000 if int(field) < 70 else 1900)


def _part_of_year(text: str) -> tuple[int | None, bool, str]:
    """Return the month, quarter or week that a word marks, whether it is a month, and the rest."""
    words = re.findall(r"[^\W\d_]+", text)
    if month := next(filter(None, map(month_number, words)), None):
        return month, True, text
    for pattern in _PARTS_OF_YEAR:
        if found := pattern.search(text):
            return int(found[1]), False, f"{text[: found.start()]} {text[found.end() :]}"
    roman = next((_ROMAN.index(word) + 1 for word in words if word in _ROMAN), None)
    return roman, roman is not None, text


def _unpacked(digits: str, reading: str) -> list[str]:
    """Part 20231231, 202312 or 20234, or the same with the year last and a zero lost."""
    if reading == "ymd" and _YEAR.match(digits):
        return [part for part in (digits[:4], digits[4:6], digits[6:]) if part]
    if reading != "ymd" and _YEAR.fullmatch(digits[-4:]):
        return [part for part in (digits[:-6], digits[-6:-4], digits[-4:]) if part]
    return []


def _date(year: int, month: int, day: int, later: list[str]) -> Moment | None:
    try:
        datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return None
    return (year, month, day, *map(int, later))


def _of_numbers(fields: list[str], reading: str) -> Moment | None:
    numbers = list(map(int, fields))
    at = next((place for place, field in enumerate(fields) if _YEAR.fullmatch(field)), None)
    if at == 0:
        return tuple(numbers)
    if at == 1:
        return (numbers[1], numbers[0], *numbers[2:]) if 1 <= numbers[0] <= 53 else None
    if len(fields) == 1:
        return (0, numbers[0])
    if at is None and max(map(len, fields[:3])) > 2:
        return None
    if len(fields) == 2:
        year, month = fields if reading == "ymd" else fields[::-1]
        spans_two_years = reading == "ymd" and (int(year) + 1) % 100 == int(month)
        return (_year(year), int(month)) if spans_two_years or 1 <= int(month) <= 12 else None
    day, month, year = (fields[reading.index(unit)] for unit in "dmy")
    return _date(_year(year), int(month), int(day), fields[3:])


def moment_of(label: str, reading: str) -> Moment | None:
    """Return the time that a label tells under one of `READINGS`, or None if it tells none."""
    part, is_month, rest = _part_of_year(_TUESDAY.sub("", unaccented(label)))
    fields = re.findall(r"\d+", rest)
    if part is None:
        if len(fields) == 1 and _PACKED.fullmatch(fields[0]):
            fields = _unpacked(fields[0], reading)
            if len(fields) > 1 and int(fields[1 if reading != "mdy" else 0]) > 53:
                return None
        return _of_numbers(fields, reading) if fields else None
    if not fields:
        return (0, part)
    at = next((place for place, field in enumerate(fields) if _YEAR.fullmatch(field)), None)
    if not is_month or len(fields) == 1 or (at is not None and len(fields[not at]) > 2):
        return (_year(fields[at or 0]), part)
    at = int(reading != "ymd") if at is None else at
    return _date(_year(fields[at]), part, int(fields[not at]), [])


@dataclass(frozen=True)
class TimeOrder:
    """The labels that tell a time, earliest first, and the `doubt` that the user should hear of.

    Where any order would be a guess, there are no labels.
    """

    labels: tuple[str, ...]
    doubt: str | None = None


def _months(moment: Moment) -> float:
    year, month, day = (*moment, 1, 1)[:3]
    return 12 * year + month + (day - 1) / 31


def _is_regular(reading: Reading) -> bool:
    """Tell whether the times are evenly spaced, or all begin or all end a month."""
    moments = sorted(reading.values())
    if all(len(moment) > 2 and 1 <= moment[1] <= 12 for moment in moments):
        ends = [calendar.monthrange(*moment[:2])[1] == moment[2] for moment in moments]
        if all(ends) or all(moment[2] == 1 for moment in moments):
            return True
    steps = np.diff([_months(moment) for moment in moments])
    return len(steps) > 1 and bool(np.ptp(steps) < 0.15)


def _years_spanned(reading: Reading) -> int:
    return max(reading.values())[0] - min(reading.values())[0] + 1


def likely_readings(labels: Sequence[str]) -> list[Reading]:
    """Read the labels in each order of day, month and year that they leave open."""
    readings = [
        {label: moment for label in labels if (moment := moment_of(label, reading))}
        for reading in READINGS
    ]
    if all(re.match(r"\d\d?\.\d\d?\.", label) for label in readings[-1]):
        readings.pop()  # nobody writes a short year first with full stops
    most = max(map(len, readings))
    readings = [reading for reading in readings if len(reading) == most > 0]
    readings = [reading for reading in readings if _is_regular(reading)] or readings
    # Days that are mistaken for years scatter the labels over decades.
    fewest = min(map(_years_spanned, readings), default=0)
    readings = [reading for reading in readings if _years_spanned(reading) <= 4 * fewest]
    return [reading for place, reading in enumerate(readings) if reading not in readings[:place]]


def _orders_of_counts(labels: Sequence[str]) -> list[list[str]]:
    """Order plain numbers: years, serial numbers, 2023.5, 2023.11 or 1223."""
    fractions = [label.partition(".")[2] for label in labels]
    if all(re.fullmatch(r"[1-9]|1[0-2]", fraction) for fraction in fractions):
        return [sorted(labels, key=lambda label: tuple(map(int, label.split("."))))]
    orders = [sorted(labels, key=float)]
    if all(map(_MONTH_AND_YEAR.fullmatch, labels)) and not _is_serial(list(map(int, orders[0]))):
        orders.append(sorted(labels, key=lambda label: (label[-2:], int(label))))
    return orders


def _is_serial(numbers: list[int]) -> bool:
    return numbers[-1] - numbers[0] < len(numbers)


def _across_the_century(order: list[str], numbers: list[float]) -> list[str]:
    """Put the years 98 and 99 before 00 and 01."""
    if numbers[0] == 0 and numbers[-1] == 99 and not any(40 <= number < 70 for number in numbers):
        early = sum(number < 70 for number in numbers)
        return order[early:] + order[:early]
    return order


def _two_ways(first: list[str], second: list[str]) -> TimeOrder:
    return TimeOrder((), f"they may run {listed(first, 4)} or {listed(second, 4)}")


def _without_years(order: list[str], numbers: list[float]) -> TimeOrder:
    """Order "FY9" and "FY10", or months or quarters that name no year."""
    quarters = all(re.fullmatch(r"[qt]\W*[1-4]|[1-4]\W*[qt]", x, re.IGNORECASE) for x in order)
    if not quarters and any(re.search(r"\d", label) for label in order):
        return TimeOrder(tuple(_across_the_century(order, numbers)))
    over_new_year = numbers[0] + (4 if quarters else 12) - numbers[-1]
    if over_new_year < max(np.diff(numbers), default=0):
        return TimeOrder((), "they name no year, and may run over the turn of one")
    return TimeOrder(tuple(order), "they name no year, and are taken to lie in one calendar year")


def _ordered(labels: Sequence[str]) -> TimeOrder:
    figures = [label for label in labels if re.search(r"\d", label)]
    is_days = all(map(_DAY_NUMBER.fullmatch, figures)) and not all(
        moment_of(x, "dmy") for x in figures
    )
    if figures and (is_days or all(map(_COUNT.fullmatch, figures))):
        order, *others = _orders_of_counts(figures)
        if others and others[0] != order:
            return _two_ways(order, others[0])
        return TimeOrder(tuple(_across_the_century(order, list(map(float, order)))))
    readings = likely_readings(labels)
    if not readings:
        return TimeOrder((), "none of them tells a time")
    order, *others = (sorted(reading, key=lambda x: (reading[x], x)) for reading in readings)
    if other := next((other for other in others if other != order), None):
        return _two_ways(order, other)
    moments = readings[0]
    if unread := [label for label in figures if label not in moments]:
        return TimeOrder((), f"{listed(unread, 3)} cannot be read as the others are")
    if tied := next((pair for pair in pairwise(order) if moments[pair[0]] == moments[pair[1]]), ()):
        return TimeOrder((), f"nothing shows which of {listed(tied)} is the later")
    if any(_FISCAL.search(label) and _MONTH_NAME.search(label) for label in order):
        return TimeOrder((), "they do not say in which month the financial year begins")
    yearless = [label for label in order if moments[label][0] == 0]
    if len(yearless) == len(order):
        return _without_years(order, [moments[label][1] for label in order])
    if yearless:
        return TimeOrder((), f"some name a year, but not {listed(yearless, 3)}")
    return TimeOrder(tuple(order))


def time_order(labels: Sequence[str]) -> TimeOrder:
    """Order the labels of periods. One that tells no time, such as "prior", is left out.

    >>> time_order(["1Q24", "4Q23"]).labels
    ('4Q23', '1Q24')
    >>> time_order(["01/02/2024", "02/01/2024", "03/05/2024"]).labels
    ()
    """
    order = _ordered(sorted(labels))
    if order.doubt is None and (timeless := sorted(set(labels) - set(order.labels))):
        return replace(order, doubt=f"no time is told by {listed(timeless, 3)}, taken as earlier")
    return order
