"""Read labels such as "under 25", "501-1,000" or "6 months" as stretches of one scale.

A reading counts only if its structure bears it out: the bands must not overlap, and a label
in words that are not understood must lie at an end of the scale and meet its neighbour.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from tariffbook.errors import listed
from tariffbook.experience.periods import WORDS, unaccented

# For each scale, the size of each unit. The first scale is of multiples, such as "k".
_SIZES = [
    {name: float(Fraction(size)) for size, names in scale.items() for name in names.split()}
    for scale in WORDS["units"].values()
]

_EXPONENT = r"(?:e[-+]?\d{1,2}(?!\d))?"
# Digits with the marks between them. A space parts thousands only before three digits.
_FIGURE = re.compile(
    rf"((?:\d{{1,3}}(?:[ '’]\d{{3}}(?!\d))+|\d+|(?<![\w.])\.\d+)(?:[.,]\d+)*{_EXPONENT})"
)
_BRACKETS = re.compile(r"[(\[\]]([^;]+?)(?:;|, )([^;]+)[)\]\[]|[(\[\]]([^,]+),([^,]+)[)\]\[]")
_INFINITY = re.compile(r"(?<![a-z])inf(?:inity)?(?![a-z])|∞")
_SIGNS = str.maketrans({"≤": "<", "≦": "<", "≥": ">", "≧": ">"} | dict.fromkeys("−–—‐‒~〜", "-"))
_WORD = re.compile(r"[^\W\d_]+|[%‰$€£¥₹]")
# Structure places an open end in any language. These only settle what it cannot, as with
# "under 25" and "over 25" alone, and catch an "under 25" that covers other bands.
_BELOW = {"under", "below", "less", "fewer", "up", "upto", "before", "younger"}
_ABOVE = {"over", "above", "more", "plus", "after", "older"}


def is_unit(word: str) -> bool:
    """Tell whether an unaccented word is a known unit, or a multiple such as "k"."""
    return any(word in sizes for sizes in _SIZES)


def sizes_of(units: Collection[str]) -> dict[str, float] | None:
    """Return the size of each unit on a scale that has them all, or None if there is none.

    The size of "" is that of a bare number. It is left out where that could be in any of them.
    """
    multiples = _SIZES[0]
    if all(unit in multiples for unit in units):
        return {**multiples, "": 1.0}
    for sizes in _SIZES[1:]:
        if all(unit in sizes for unit in units):
            is_mixed = len({sizes[unit] for unit in units}) > 1
            return sizes if is_mixed else dict.fromkeys([*units, ""], 1.0)
    # "500 km" beside "5k km": the multiples scale the number, and one unit is left.
    others = [unit for unit in units if unit not in multiples]
    if len(others) == 1 and "m" not in units:
        return {**multiples, others[0]: 1.0, "": 1.0}
    return None


class Unclear(Exception):
    """The labels cannot be ordered as stretches of one scale. The message says why."""


@dataclass(frozen=True)
class _Band:
    """A label's ends, and its wording. `side` is -1 if it is open below, and 1 if above."""

    label: str
    ends: tuple[float, ...]
    units: tuple[str, ...]
    before: tuple[str, ...]
    after: tuple[str, ...]
    side: int = 0

    @property
    def is_closed(self) -> bool:
        return len(self.ends) == 2


def _value(figure: str, decimal: str) -> float:
    """Read a figure, given the decimal mark. The other mark may only part thousands or lakhs."""
    thousands = "." if decimal == "," else ","
    digits, _, exponent = re.sub(r"[ '’]", "", figure).partition("e")
    whole, _, fraction = digits.partition(decimal)
    grouped = r"\d*|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}"
    if not re.fullmatch(grouped, whole.replace(thousands, ",")) or re.search(r"\D", fraction):
        raise Unclear(f"{figure!r} is not written as the other numbers are")
    return float(f"{whole.replace(thousands, '')}.{fraction}0e{exponent or 0}")


def _side(before: str, after: str) -> int:
    """Tell which way a label with one number is open, if it says so."""
    if _INFINITY.search(before) or "<" in before or ">" in after:
        return -1
    if _INFINITY.search(after) or ">" in before or "<" in after or "+" in after:
        return 1
    words = set(_WORD.findall(f"{before} {after}"))
    if words & {"no", "not"}:
        return 0
    if "up" in after.split():
        return 1
    return bool(words & _ABOVE) - bool(words & _BELOW)


def _read(label: str, decimal: str) -> _Band:
    text = unaccented(label).translate(_SIGNS)
    if brackets := _BRACKETS.fullmatch(text):
        text = " to ".join(end.strip() for end in brackets.groups() if end)
    parts = _FIGURE.split(text)
    gaps, figures = parts[::2], parts[1::2]
    if not 1 <= len(figures) <= 2 or (len(figures) == 2 and gaps[1].strip() in ("/", "x", "")):
        raise Unclear(f"{label!r} is neither a number nor a band")
    if len(figures) == 2 and re.fullmatch(r"(19|20)\d\d \d\d", " ".join(figures)):
        figures[1] = str(int(figures[0]) + (int(figures[1]) - int(figures[0])) % 100)  # 1995-04
    ends = [_value(figure, decimal) for figure in figures]
    # A dash is a minus unless it follows a word, or is all that parts two numbers.
    for place, minus in enumerate((r"(^|[^\w.])-[$€£]?$", r"(-|\S\s+|[.:;<=])-[$€£]?$")):
        if place < len(ends) and re.search(minus, gaps[place]):
            ends[place] *= -1
    words = [_WORD.findall(_INFINITY.sub(" ", gap)) for gap in gaps]
    units = [after.pop(0) if after and is_unit(after[0]) else "" for after in words[1:]]
    if words[-1] and is_unit(words[-1][0]) and units[-1] in ("k", "thousand"):
        words[-1].pop(0)  # the "km" of "5k km"
    side = _side(gaps[0], gaps[1]) if len(ends) == 1 else 0
    return _Band(label, tuple(ends), tuple(units), tuple(words[0]), tuple(words[-1]), side)


def _on_one_scale(bands: Sequence[_Band]) -> list[_Band]:
    """Convert the ends to one unit, and put the lower one first."""
    units = sorted({unit for band in bands for unit in band.units} - {""})
    if (sizes := sizes_of(units)) is None:
        raise Unclear(f"the units {listed(units)} cannot be converted into one another")
    if len({w for b in bands for w in (*b.before, *b.after) if w in "$€£¥₹"}) > 1:
        raise Unclear("they are in several currencies")
    bare = [abs(end) for band in bands if not any(band.units) for end in band.ends]
    if units == ["m"] and max(bare, default=0) < 1_000:
        sizes = {"m": 1.0, "": 1.0}  # months or metres, as in "<6" and "6-12m"
    converted = []
    for band in bands:
        unit = band.units[-1] or band.units[0]
        if unit not in sizes and any(band.ends):
            raise Unclear(f"{band.label!r} has no unit, and the others have several")
        own = zip(band.ends, band.units, strict=True)
        ends = [end * sizes.get(its or unit, 1.0) for end, its in own]
        if "" in sizes and ends[0] > ends[-1] and not band.units[0]:
            ends[0] = band.ends[0] * sizes[""]  # "500-1k", unlike "5-10k"
        if not band.units[-1] and "" in sizes and band.ends[-1] >= ends[0]:
            ends[-1] = band.ends[-1]
        converted.append(replace(band, ends=tuple(sorted(float(f"{e:.12g}") for e in ends))))
    return converted


def _stem(words: Sequence[str]) -> str:
    """Return enough of the first word to know "1 door" and "2 doors" for one unit."""
    return words[0][:4].removesuffix("s") if words else ""


def _other_words(band: _Band) -> list[str]:
    return [word for word in band.after if word not in {*_BELOW, *_ABOVE, "and", "or", "to"}]


def _meets(band: _Band, neighbour: _Band) -> bool:
    return min(abs(own - other) for own in band.ends for other in neighbour.ends) <= 1


def _usual(bands: Sequence[_Band]) -> _Band:
    """Return a band with the commonest wording, which closed bands show best."""
    plain = [b for b in bands if b.is_closed] or [b for b in bands if not b.side] or bands
    counts = Counter((band.before, _stem(band.after)) for band in plain)
    return max(plain, key=lambda b: (counts[b.before, _stem(b.after)], -len(b.before + b.after)))


def _has_usual_unit(band: _Band, usual: _Band) -> bool:
    """Tell whether a band is in the usual band's unit, known or not, or names none."""
    own, common = _stem(_other_words(band)), _stem(_other_words(usual))
    if own:
        return bool(common) and own.startswith(common)
    return not common or any(usual.units) or not any(band.units)


def _check_wording(bands: Sequence[_Band], usual: _Band) -> str | None:
    """Refuse words that may be another unit. Return a doubt if the structure is weak evidence."""
    doubt, has_unit = None, any(usual.units) or bool(_other_words(usual))
    # One word cannot open the scale at both ends.
    ends_differ = bands[0].before != bands[-1].before or not bands[0].before
    for place, band in enumerate(bands):
        neighbours = [*bands[max(place - 1, 0) : place], *bands[place + 1 : place + 2]]
        meets = all(_meets(band, neighbour) for neighbour in neighbours)
        is_end, is_weak = len(neighbours) == 1, False
        if band.is_closed:
            # Bands that join up are on one scale, whatever else they are called.
            is_alike = _has_usual_unit(band, usual) and band.before[-1:] == usual.before[-1:]
            is_clear = meets or is_alike
        elif _has_usual_unit(band, usual):
            is_alike = bool(band.side) or band.before == usual.before
            is_clear = is_alike or (is_end and ends_differ)
            is_weak = not is_alike and not usual.is_closed
        else:
            # A single word after the number is more likely another unit than an open end.
            is_phrase = len(_other_words(band)) > 1
            converts = any(band.units) and any(usual.units)
            is_open = (is_phrase and meets) if has_unit else (is_phrase or meets)
            is_clear, is_weak = is_end and (is_open or converts), not meets and not converts
        if not is_clear:
            raise Unclear(f"{band.label!r} and {usual.label!r} may not be on one scale")
        if is_weak:
            doubt = f"{band.label!r} is placed by its number alone"
    return doubt


def _ordered(labels: Sequence[str], decimal: str) -> tuple[tuple[str, ...], str | None]:
    bands = _on_one_scale([_read(label, decimal) for label in labels])
    usual = _usual(bands)
    lowest, highest = min(b.ends[0] for b in bands), max(b.ends[-1] for b in bands)

    def place(band: _Band) -> tuple[float, float, int]:
        low, high = band.ends[0], band.ends[-1]
        is_worded = (band.before, len(band.after)) != (usual.before, len(usual.after))
        outward = (low == highest) - (high == lowest) if is_worded and low == high else 0
        return low, high, 2 * band.side or outward

    bands.sort(key=place)
    doubt = _check_wording(bands, usual)
    for first, second in pairwise(bands):
        pair = f"{first.label!r} and {second.label!r}"
        if place(first) == place(second):
            raise Unclear(f"nothing shows which of {pair} is the higher")
        # A run such as "<25", "<35" is usual, and means that each begins where the last ends.
        covered = first.side > 0 and (second.is_closed or second.side < 0)
        if first.ends[-1] > second.ends[0] or covered or (first.is_closed and second.side < 0):
            raise Unclear(f"{pair} overlap")
        if first.side > 0 and not second.side:
            doubt = f"{second.label!r} lies within {first.label!r}"
    return tuple(band.label for band in bands), doubt


def interval_order(labels: Sequence[str]) -> tuple[tuple[str, ...], str | None]:
    """Return labels that hold numbers from the lowest up, and any doubt. Raise `Unclear`.

    >>> interval_order(["ab 2.001", "501-2.000", "bis 500"])
    (('bis 500', '501-2.000', 'ab 2.001'), None)
    """
    readings, faults = {}, []
    for decimal in ".,":
        try:
            readings[decimal] = _ordered(labels, decimal)
        except Unclear as fault:
            faults.append(fault)
    if not readings:
        raise min(faults, key=lambda fault: "is not written" in str(fault))
    if len({order for order, _ in readings.values()}) == 1:
        return next(iter(readings.values()))
    # Among whole numbers, nobody pads a fraction with zeros to three places.
    if padded := re.search(r"\d([.,])\d\d0(?!\d)", " ".join(labels)):
        return readings["." if padded[1] == "," else ","]
    raise Unclear("a mark in their numbers may part thousands or decimals")
