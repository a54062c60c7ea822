"""Plain text for a terminal: tables in which the user's text stays text."""

import math
import numbers
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# Controls, invisible formatting (which can reverse the text), surrogates and line separators.
_UNSAFE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def visible(text: object, *, keep_lines: bool = False) -> str:
    """Spell out every character that a terminal would obey instead of showing."""
    if (text := str(text)).isprintable():
        return text
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in _UNSAFE and not (keep_lines and char == "\n")
        else char
        for char in text
    )


def number(value: float, digits: int = 6) -> str:
    """Write a number with `digits` significant digits, but never round away whole units."""
    if math.isnan(value):
        return ""
    if 10 ** (digits - 1) <= abs(value) < 1e18:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(unicodedata.combining(char) > 0 for char in text)


def aligned(
    columns: Iterable[tuple[Sequence[str], bool]], *, ruled: bool = False, widest: int = 10**6
) -> str:
    """Set columns side by side. Each is its texts, heading first, and whether it is flush right.

    A text longer than `widest` overflows its column, and does not widen it.
    """
    padded = []
    for texts, right in columns:
        width = min(max(map(_width, texts)), widest)
        cells = [texts[0], *["-" * width] * ruled, *texts[1:]]
        gaps = [" " * (width - _width(text)) for text in cells]
        padded.append([g + c if right else c + g for c, g in zip(cells, gaps, strict=True)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    formats: Mapping[str, str] | None = None,
    ruled: bool = True,
) -> str:
    """Lay out rows under a header, text to the left and numbers to the right.

    `formats` maps a column's name to a format such as ".4f". None and NaN are left blank.
    `ruled` draws a line under the header.
    """
    rows = list(rows)

    def cell(name: str, value: Any) -> str:
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            return "" if value is None else visible(value)
        if formats and name in formats and not math.isnan(value):
            return format(value, formats[name])
        return f"{int(value):,}" if isinstance(value, numbers.Integral) else number(float(value))

    columns = []
    for place, name in enumerate(header):
        values = [row[place] for row in rows]
        right = any(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in values)
        columns.append(([visible(name), *(cell(name, value) for value in values)], right))
    return aligned(columns, ruled=ruled)


def frame_table(frame: Any, *, formats: Mapping[str, str] | None = None, ruled: bool = True) -> str:
    """Lay out a pandas frame, without its index, as `table` does."""
    rows = frame.itertuples(index=False, name=None)
    return table([str(name) for name in frame.columns], rows, formats=formats, ruled=ruled)
