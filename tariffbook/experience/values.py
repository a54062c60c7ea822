"""What a cell's value is, whichever format held it, and when two spellings are one level.

Formats keep a number to different precisions. A value is the decimal that its user sees: 15
significant digits, as in a spreadsheet, or the few that a float32 prints.
"""

import datetime
import decimal
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffbook._core.arrays import Floats, Ints

MISSING = "(missing)"
# What SAS, R and Polars write for a number that is missing.
NO_NUMBER = (".", "NA", "NaN")
TRUTH = {"false": 0.0, "true": 1.0}
# `settled` moves no number by more than this share of itself.
DRIFT = 2e-7

_LONG_DECIMAL = re.compile(r"-?(?:0|[1-9]\d*)[.,]\d+(?:e[-+]?\d+)?", re.ASCII)
_MOMENT = re.compile(
    r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?: ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?))?",
    re.ASCII,
)
_CLOCK = re.compile(r"\d\d:\d\d:\d\d\.\d+", re.ASCII)
# Text of these characters alone is its own label.
_PLAIN = re.compile(r"[\w/-]*", re.ASCII)

# No leading zero, which marks a code, as "2E3" may.
_NUMBER = re.compile(
    r"-?(?:0|[1-9]\d{0,40})(?:[.,]\d{1,40})?(?:(?:e[-+]?|E[-+])\d{1,3})?", re.ASCII
)
# "1,000" and "1.000" have two readings.
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d\d\d")


def widened(values: NDArray[Any]) -> Floats:
    """Return floats as doubles. A float32 that prints as 1.4 becomes 1.4, not 1.39999998."""
    if values.dtype.itemsize >= 8:
        return values.astype(np.float64, copy=False)
    codes, distinct = pd.factorize(values.astype(np.float32), use_na_sentinel=False)
    printed: Floats = distinct.astype(values.dtype).astype(str).astype(np.float64)
    return printed[codes]


def settled(number: float) -> float:
    """Return a number less the noise of its storage, so that 0.1 + 0.2 is 0.3."""
    if number.is_integer() or not abs(number) < 1e15:
        return number
    shown = float(f"{number:.15g}")
    # Other programs widen a float32 as they export it, and write 1.399999976158142.
    if float(f"{number:.12g}") != shown and number != 0:
        narrow = np.float32(number)
        if abs(float(narrow) - number) <= 1e-14 * abs(number):
            return float(str(narrow))
    return shown


def plain(number: float) -> str:
    """Write a number in full, and a whole one without its point."""
    return str(int(number)) if number.is_integer() else repr(number)


def _moment(moment: pd.Timestamp) -> str:
    """Write a time. One with a zone is given in UTC, and a midnight without one is a date."""
    zone = "" if moment.tzinfo is None else "+00:00"
    text = (moment.tz_convert(None) if zone else moment).isoformat(sep=" ")
    return (_trimmed(text) + zone).removesuffix(" 00:00:00")


def _trimmed(clock: str) -> str:
    return clock.rstrip("0").rstrip(".") if "." in clock else clock


def _text_label(text: str) -> str:
    """Keep text as written, unless it is a program's way to write a time or a float."""
    if text in ("-0.0", "-0,0"):  # a float's zero can have a sign
        return text[1:]
    if len(text) < 10 or text[0] not in "-0123456789":
        return text
    if _MOMENT.fullmatch(text):
        try:
            return _moment(pd.Timestamp(text))
        except ValueError:
            return text
    if _CLOCK.fullmatch(text):
        return _trimmed(text)
    if len(text) > 13 and _LONG_DECIMAL.fullmatch(text):
        number = float(pointed := text.replace(",", "."))
        printed = (repr(number), *(f"{number:.{digits}g}" for digits in (15, 16, 17)))
        if pointed in printed and abs(number) < 1e15:
            return plain(settled(number)).replace(".", "," if "," in text else ".")
    return text


def label(value: object) -> str:
    """Write a value as a level, so that 1, 1.0 and " 1" meet while "01" stays apart."""
    if isinstance(value, str):
        return _text_label(unicodedata.normalize("NFC", value.strip())) or MISSING
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return MISSING
    if isinstance(value, decimal.Decimal):
        return str(int(value)) if value.is_finite() and value == int(value) else label(float(value))
    if isinstance(value, float | np.floating):
        return plain(settled(float(str(value))))
    if isinstance(value, datetime.datetime | np.datetime64):
        return _moment(pd.Timestamp(value))
    return label(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def _plain_labels(values: "pd.Index[Any]") -> list[str] | None:
    """Label whole numbers or plain text all at once, as a million keys need. Else return None."""
    if values.dtype.kind in "iu" and not values.hasnans:
        return list(map(str, values.tolist()))
    texts = values.tolist()
    is_plain = set(map(type, texts)) == {str} and all(texts) and _PLAIN.fullmatch("".join(texts))
    return texts if is_plain else None


def number_labels(distinct: "pd.Index[Any]") -> tuple[Ints, "pd.Index[Any]"]:
    """Return each distinct value's place among the labels (-1 for a blank), and those labels."""
    if plain := _plain_labels(distinct):
        return np.arange(len(plain)), pd.Index(plain, dtype=object)
    place = {MISSING: -1}  # and not pandas, which takes texts to end at a null character
    places = [place.setdefault(text, len(place) - 1) for text in labels_of(distinct)]
    return np.array(places, np.intp), pd.Index(list(place)[1:], dtype=object)


def labels_of(distinct: "pd.Index[Any]") -> list[str]:
    """Label the values of an index. Looping over it would widen a float32."""
    if distinct.dtype.kind == "f":
        return list(map(label, floats(distinct)))
    if labels := _plain_labels(distinct):
        return labels
    labels = list(map(label, distinct))
    # Where whole numbers are written 1.0, so is the one that was written 0.9999999999999999.
    if pointed := {text[:-2] for text in labels if text.endswith(".0")}:
        for place, (text, value) in enumerate(zip(labels, distinct, strict=True)):
            if text in pointed and isinstance(value, str) and "." in value:
                labels[place] = f"{text}.0"
    return labels


def floats(column: "pd.Series | pd.Index[Any]") -> Floats:
    """Return a column of numbers or truth values as doubles, with NaN for a blank."""
    kind: Any = getattr(column.dtype, "subtype", column.dtype)  # that of a sparse column
    stored = f"f{kind.itemsize}" if kind.kind == "f" else "f8"
    return widened(column.to_numpy(dtype=stored, na_value=np.nan))


def _meanings(levels: Collection[str], *, truth_as_number: bool) -> dict[str, object]:
    """Return what each level stands for."""
    figures = [level for level in levels if _NUMBER.fullmatch(level)]
    sure = [figure for figure in figures if not _THOUSANDS.fullmatch(figure)]
    decimal_marks = {mark for mark in ".," for figure in sure if mark in figure}
    meanings: dict[str, object] = {level: label(level) for level in levels}
    for figure in figures:
        if not (_THOUSANDS.fullmatch(figure) and figure[-1] == "0") or figure[-4] in decimal_marks:
            meanings[figure] = Decimal(label(figure).replace(",", "."))
    for level in levels:
        if (word := level.casefold()) in TRUTH:
            meanings[level] = Decimal(TRUTH[word]) if truth_as_number else word
        elif level in NO_NUMBER:
            meanings[level] = MISSING
    return meanings


def _are_numbers(levels: Collection[str]) -> bool:
    filled = [level for level in levels if level not in (MISSING, *NO_NUMBER)]
    return bool(filled) and all(_NUMBER.fullmatch(x) or x.casefold() in TRUTH for x in filled)


def _is_yes_or_no(levels: Iterable[str]) -> bool:
    answers = {"0", "1", "0.0", "1.0", *TRUTH, MISSING, *map(str.casefold, NO_NUMBER)}
    return all(level.casefold() in answers for level in levels)


def respell(found: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Map each unknown level in `found` to the known level of the same value.

    So "1.0" meets "1", "2,5" meets "2.50" and "TRUE" meets "True", but "01" never meets "1".
    "True" meets "1" where no other number than 0 and 1 is known, and among numbers "NA" meets a
    blank. Where either side has two spellings of a number, such as "1.1" and "1.10", they are
    codes, and neither is matched.
    """
    found, known = set(found), set(known)
    if found <= known:
        return {}
    two_valued = _is_yes_or_no(known)
    spellings: dict[object, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, levels in enumerate((found, known)):
        for level, meaning in _meanings(levels, truth_as_number=two_valued).items():
            spellings[meaning][side].append(level)
    if not _are_numbers(known):
        spellings.pop(MISSING, None)  # "NA" may be North America
    return {
        level: ours[0]
        for meaning, (theirs, ours) in spellings.items()
        if len(ours) == 1 and (len(theirs) == 1 or two_valued or not isinstance(meaning, Decimal))
        for level in theirs
        if level not in known
    }
