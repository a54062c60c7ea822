"""Read the fields of a saved tariff, trusting none of them."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, listed


class Stored:
    """One value of a parsed JSON document, which knows its place and checks its own type."""

    def __init__(self, value: Any, place: str = "") -> None:
        self.value = value
        self.place = place

    def refuse(self, expected: str) -> NoReturn:
        """Say what this value should have been."""
        raise InputError(f"{self.place or 'the document'} should be {expected}")

    def fields(self, *names: str) -> list["Stored"]:
        """Return the members of an object that has exactly these names."""
        if not isinstance(self.value, dict) or set(self.value) != set(names):
            self.refuse(f"an object with exactly the fields {listed(names, 20) or '(none)'}")
        return [Stored(self.value[name], f"{self.place}[{name!r}]") for name in names]

    def members(self) -> dict[str, "Stored"]:
        """Return the members of an object, whatever their names."""
        if not isinstance(self.value, dict):
            self.refuse("an object")
        return dict(zip(self.value, self.fields(*self.value), strict=True))

    def items(self, count: int | None = None) -> list["Stored"]:
        """Return the items of a list."""
        if not isinstance(self.value, list) or count not in (None, len(self.value)):
            self.refuse("a list" if count is None else f"a list of {count:,} items")
        return [Stored(item, f"{self.place}[{at}]") for at, item in enumerate(self.value)]

    def text(self, among: Collection[str] | None = None) -> str:
        """Return a string."""
        if not isinstance(self.value, str):
            self.refuse("text")
        if among is not None and self.value not in among:
            self.refuse(f"one of {listed(among)}")
        return self.value

    def flag(self) -> bool:
        """Return true or false."""
        if not isinstance(self.value, bool):
            self.refuse("true or false")
        return self.value

    def number(self, *, least: float = -math.inf, blank: bool = False) -> float:
        """Return a finite number. With `blank`, null is allowed too, and is read as NaN."""
        if blank and self.value is None:
            return math.nan
        if type(self.value) not in (int, float) or not abs(self.value) < 1e308:
            self.refuse("a finite number")
        if self.value < least:
            self.refuse(f"at least {least:g}")
        return float(self.value)

    def position(self, size: int) -> int:
        """Return a whole number from 0 to `size` - 1."""
        if type(self.value) is not int or not 0 <= self.value < size:
            self.refuse(f"a whole number from 0 to {size - 1}")
        return self.value

    def numbers(
        self, count: int | None = None, *, least: float = -math.inf, blank: bool = False
    ) -> Floats:
        """Return a list of numbers as an array."""
        return np.array([item.number(least=least, blank=blank) for item in self.items(count)])

    def by_level(
        self, levels: Mapping[str, Sequence[str]], *, least: float = -math.inf, blank: bool = False
    ) -> dict[str, Floats]:
        """Return an object that has, for each factor, one number for each of its levels."""
        return {
            factor: values.numbers(len(levels[factor]), least=least, blank=blank)
            for factor, values in zip(levels, self.fields(*levels), strict=True)
        }
