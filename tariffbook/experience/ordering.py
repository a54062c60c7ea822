"""The one rule for which levels of a factor are neighbours. docs/input.md states it.

The natural order in which levels are stored and printed promises nothing of the kind.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from tariffbook.errors import InputError, listed, suggestion, warn
from tariffbook.experience.cells import Cells
from tariffbook.experience.intervals import Unclear, interval_order, is_unit
from tariffbook.experience.levels import MISSING, label, natural_key, natural_order
from tariffbook.experience.periods import likely_readings, month_number, time_order, unaccented
from tariffbook.experience.values import respell

Summed = TypeVar("Summed", bound=Cells)

# As a column of numbers is labelled. "1.000" is not, and may be a thousand.
_NUMBER = re.compile(r"[-+]?\d+(\.\d*[1-9])?(e[-+]\d+)?")
_DATE = re.compile(
    r"(?<![a-z])(q|qtr|quarter|fy)(?![a-z])|^\d\d/\d\d$|\d([-/.])\d\d?\2\d\d"
    r"|(?<![\d.,])((19|20)\d\d[^\d,]+\d\d?|\d\d?[^\d,]+(19|20)\d\d)(?![\d,])|^\d{5,8}$"
)
_SHORT_DATE = re.compile(r"0\d-\d\d|\d\d-0\d|[hstkwmp]\d\d?\W*\d\d|\d[hstk]\W*\d\d")
_ROMAN = [
    tens + ones
    for tens in ("", "X", "XX")
    for ones in ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
][1:]
_LETTERED = re.compile(r"([a-z])(?:[.):_ ]|-\D).*")
# A rank, before a name or a band. It is not the first end of "1 - 5" or "1 to 5".
_RANKED = re.compile(r"(\d{1,3})(?:[.):_](?=\D)|[.):]? +(?!- ?\d|to )| ?- ?(?=\D)|(?=[a-z])|$)")
_ALPHABET = "words are sorted alphabetically"


@dataclass(frozen=True)
class LevelOrder:
    """Levels from first to last, without the blank, and the `doubt` that the user should hear.

    If the order `is_unclear`, the levels are only in natural order, which is probably wrong.
    """

    levels: tuple[str, ...]
    doubt: str | None = None
    is_unclear: bool = False


def _words(level: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", unaccented(level))


def _names_a_month(level: str) -> bool:
    return any(map(month_number, _words(level)))


def _in_time(levels: Sequence[str]) -> LevelOrder | None:
    if not any(len(reading) == len(levels) for reading in likely_readings(levels)):
        return None
    order = time_order(levels)
    return LevelOrder(order.labels or tuple(levels), order.doubt, is_unclear=not order.labels)


def _are_codes(levels: Sequence[str]) -> bool:
    """Tell labels such as "1a", "B12" or "C: 65+", which were made to be sorted."""
    lower = [level.casefold() for level in levels]
    letters = {found[1] for level in lower if (found := _LETTERED.fullmatch(level))}
    return (
        len(letters) == len(levels)
        or all(re.fullmatch(r"[a-z][-_]?\d+[a-z]?", level) for level in lower)
        or (
            all(re.fullmatch(r"\d+[a-j]?", level) for level in lower)
            and any(level.endswith("a") for level in lower)
        )
    )


def _without_scale(levels: tuple[str, ...], fault: str) -> LevelOrder:
    """Order labels whose numbers are not on one scale, if they are rather ranks or names."""
    texts = list(map(unaccented, levels))
    has_units = any(map(is_unit, re.findall(r"\d ?([a-z]+)$", "\n".join(texts), re.MULTILINE)))
    has_bands = any(re.search(r"\d ?(-|–|to) ?\d|[<>≤≥]", text) for text in texts)
    starts = {re.split(r"\d", text)[0] for text in texts}  # the "Band " of "Band 2 (25-34)"
    start = len(starts.pop()) if len(starts) == 1 and texts[0][0].isalpha() else 0
    ranks = sorted({int(lead[1]) for text in texts if (lead := _RANKED.match(text, start))})
    # In "1 month" the number is a quantity, but in "1 up to 6 months" it is a rank.
    is_measured = has_units and all(len(re.findall(r"\d+", text)) == 1 for text in texts)
    if len(ranks) == len(levels) and not is_measured:
        if ranks[0] <= 1 and ranks[-1] - ranks[0] < len(ranks):
            return LevelOrder(levels)
        if len({tuple(_words(level)) for level in levels}) == len(levels):
            return LevelOrder(levels, "the numbers that they begin with are taken for ranks")
    are_names = all(text[0].isalpha() for text in texts) and not (has_bands or has_units)
    if are_names and len(levels) > 2:
        return LevelOrder(levels, _ALPHABET)
    # Limits such as "25/50", or hours such as "06:00-12:00", all in one pattern.
    patterns = {re.sub(r"\d+", "0", text) for text in texts}
    if len(patterns) == 1 and re.fullmatch(r"0([/x: ]0)+(\W+0:0)?|0(\.0){2,}", patterns.pop()):
        by_parts = sorted(levels, key=lambda level: list(map(int, re.findall(r"\d+", level))))
        return LevelOrder(tuple(by_parts), "they are sorted by their first numbers")
    return LevelOrder(levels, fault, is_unclear=True)


def _of_figures(levels: tuple[str, ...]) -> LevelOrder:
    """Order labels that each hold a number, or name a month."""
    is_dated = all(_DATE.search(level.casefold()) or _names_a_month(level) for level in levels)
    in_time = _in_time(levels) if is_dated else None
    if all(map(_NUMBER.fullmatch, levels)) and (in_time is None or in_time.doubt):
        return LevelOrder(tuple(sorted(levels, key=float)))
    if in_time is not None:
        return in_time
    if _are_codes(levels):
        return LevelOrder(levels)
    try:
        return LevelOrder(*interval_order(levels))
    except Unclear as fault:
        is_dated = any(_SHORT_DATE.fullmatch(level.casefold()) for level in levels)
        return (_in_time(levels) if is_dated else None) or _without_scale(levels, str(fault))


def _of_words(levels: tuple[str, ...]) -> LevelOrder:
    if all(level.upper() in _ROMAN for level in levels):
        return LevelOrder(tuple(sorted(levels, key=lambda level: _ROMAN.index(level.upper()))))
    initials = "".join(level[:1] for level in levels).casefold()
    are_letters = all(len(x) == 1 or _LETTERED.fullmatch(x.casefold()) for x in levels)
    is_meant = are_letters and initials in "abcdefghijklmnopqrstuvwxyz"
    return LevelOrder(levels, None if is_meant or levels == ("False", "True") else _ALPHABET)


def read_order(levels: Collection[str]) -> LevelOrder:
    """Read the order of levels from their labels.

    >>> read_order(["1 year", "6 months", "over 1 year"]).levels
    ('6 months', '1 year', 'over 1 year')
    >>> read_order(["18-30", "25-40"]).doubt
    "'18-30' and '25-40' overlap"
    """
    named = natural_order(set(levels) - {MISSING})
    if len(named) < 2:
        return LevelOrder(named)
    has_months = 2 * sum(map(_names_a_month, named)) > len(named)
    figures = tuple(x for x in named if re.search(r"\d", x) or (has_months and _names_a_month(x)))
    if len(figures) < 2:
        return _of_words(named)
    order = _of_figures(figures)
    if order.is_unclear or order.doubt == _ALPHABET:
        return replace(order, levels=named)
    if words := natural_order({*named} - {*figures}):
        doubt = f"no number places {listed(words, 3)}, put last"
        return LevelOrder((*order.levels, *words), doubt)
    return order


def how_to_order(factor: str, levels: Sequence[str]) -> str:
    """Say how to give an order, with the first levels as an example of the notation."""
    first = ",".join(f'"{level}"' if "," in level else level for level in levels[:2])
    return (
        f"list all its levels from first to last, as in --order '{factor}={first},...', or in "
        "Python make the column an ordered Categorical"
    )


def clear_order(factor: str, levels: Collection[str]) -> LevelOrder:
    """Read the order of a factor's levels, or refuse."""
    order = read_order(levels)
    if order.is_unclear:
        raise InputError(
            f"The order of the levels of {factor!r} is unclear: {order.doubt}. They are "
            f"{listed(order.levels, 12)}. To give it, {how_to_order(factor, order.levels)}."
        )
    return order


def _rejoined(names: list[str], levels: Collection[str]) -> list[str]:
    """Put together the labels that a list split at a comma of their own."""
    whole = {tuple(part.strip() for part in level.split(",")): level for level in levels}
    longest, found, at = max(map(len, whole), default=1), [], 0
    while at < len(names):
        size = next((n for n in range(longest, 0, -1) if tuple(names[at : at + n]) in whole), 1)
        found.append(whole.get(tuple(names[at : at + size]), names[at]))
        at += size
    return found


def given_order(factor: str, levels: Collection[str], given: Sequence[object]) -> tuple[str, ...]:
    """Check the order that a user gives: it has each level once. Others in it are passed over."""
    if isinstance(given, str) or not isinstance(given, Collection) or isinstance(given, set):
        raise InputError(f"Give the order of {factor!r} as a list of its levels, not {given!r}.")
    named, names = set(levels) - {MISSING}, [label(name) for name in given]
    if not named <= set(names):
        names = _rejoined(names, named)
    spelt = respell(names, named)
    names = [spelt.get(name, name) for name in names]
    if lacking := sorted(named - set(names), key=natural_key):
        strangers = [name for name in names if name not in named]
        hint = ""
        if strangers:
            hint = f" It names {strangers[0]!r}, which is no level."
            hint += suggestion(strangers[0], lacking)
        raise InputError(
            f"The order of {factor!r} leaves out {listed(lacking)}.{hint} List every level."
        )
    if twice := [name for name, count in Counter(names).items() if count > 1 and name in named]:
        raise InputError(f"The order of {factor!r} names {listed(twice)} twice. Give each once.")
    return tuple(name for name in names if name in named)


def _order_of(cells: Cells, factor: str) -> Sequence[str]:
    levels, coding = cells.levels[factor], cells.codings[factor]
    is_own = coding.has_order or not (coding.merges or levels == natural_order(levels))
    if coding.cuts or is_own:
        return levels
    if len({*levels} - {MISSING}) < 3:
        return read_order(levels).levels  # any two are neighbours, so no doubt matters
    # Merged levels follow the labels that they were made of.
    made = set(coding.merges.values())
    order = clear_order(factor, {*coding.merges, *(x for x in levels if x not in made)})
    classes = dict.fromkeys(coding.merges.get(level, level) for level in order.levels)
    found = [level for level in classes if level in levels]
    if order.doubt:
        warn(
            f"Factor {factor!r} is taken in the order {listed(found, 12)}, which is a guess: "
            f"{order.doubt}. For another, {how_to_order(factor, found)}."
        )
    return found


def in_order(cells: Summed, factor: str, given: Sequence[object] | None = None) -> Summed:
    """Return the cells with a factor's levels in the order given, or else in their own."""
    cells._require(factor)
    levels = cells.levels[factor]
    if given is not None and cells.codings[factor].cuts:
        raise InputError(f"Factor {factor!r} is cut into bands, which have their order already.")
    first = _order_of(cells, factor) if given is None else given_order(factor, levels, given)
    places = {level: place for place, level in enumerate(dict.fromkeys([*first, *levels]))}
    moved = replace(
        cells,
        levels={**cells.levels, factor: tuple(places)},
        codes={**cells.codes, factor: np.array([places[x] for x in levels])[cells.codes[factor]]},
        codings={**cells.codings, factor: replace(cells.codings[factor], has_order=True)},
    )
    return moved if tuple(places) == levels else moved.collapse(cells.factors)
