"""What the page and the workbook both show: rounded numbers, and the raw values of each level."""

import math
from dataclasses import dataclass

from tariffbook.experience.levels import MISSING
from tariffbook.study import Study
from tariffbook.tariff import Tariff


def mean_rate(study: Study) -> float:
    """Return the file's claims or amount for a unit of exposure."""
    totals = study.parts.iloc[-1]
    return float(totals.iloc[-1] / totals["exposure"])


def decimals_for(typical: float) -> int:
    """Return the decimals that show four digits of a number of this size."""
    return max(3 - math.floor(math.log10(abs(typical))), 0) if typical else 0


def formatted(value: float, spec: str) -> str:
    """Write a number with a true minus sign, or a dash where there is none."""
    return format(value, spec).replace("-", "−") if math.isfinite(value) else "–"


@dataclass(frozen=True)
class Value:
    """A raw level or a band, and its place among the tariff's levels.

    `start` is a band's lower end, None for the lowest band, and otherwise the `name` again.
    """

    name: str
    start: str | float | None
    level: int


def values_of(tariff: Tariff, column: str) -> list[Value]:
    """Return a column's bands, lowest first and then any blanks; or its levels, class by class."""
    coding = tariff.codings[column]
    place = {level: at for at, level in enumerate(tariff.levels[column])}
    if coding.cuts:
        starts = zip([*coding.bands, MISSING], [None, *coding.cuts, MISSING], strict=True)
        found = ((name, start, coding.merges.get(name, name)) for name, start in starts)
        return [Value(name, start, place[level]) for name, start, level in found if level in place]
    merged: dict[str, list[str]] = {}
    for raw, level in coding.merges.items():
        merged.setdefault(level, []).append(raw)
    return [
        Value(raw, raw, at) for level, at in place.items() for raw in merged.get(level, [level])
    ]
