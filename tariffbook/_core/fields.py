"""Check the fields of a stored document, trusting none of them.

`Field` holds the checks, and words a fault for JSON that the package wrote. `EditedField` words it
for TOML that a person edits, and lets a field be left out.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, listed, suggestion


class Field:
    """One value of a parsed document, which knows its `key` and checks its own type."""

    _LARGEST: ClassVar[float] = 1e308
    _TYPES: ClassVar[Mapping[type, str]] = {
        dict: "an object",
        list: "a list",
        str: "text",
        bool: "true or false",
        float: "a finite number",
    }

    def __init__(self, value: Any, key: str = "") -> None:
        self.value, self.key = value, key

    def expect(self, expected: str) -> NoReturn:
        """Refuse this value, and say what it should have been."""
        raise InputError(f"{self.key or 'the document'} should be {expected}")

    def _inside(self, place: str | int, value: Any) -> Self:
        return type(self)(value, f"{self.key}[{place!r}]")

    def _of_type(self, kind: type, expected: str = "") -> Any:
        if type(self.value) is not kind:
            self.expect(expected or self._TYPES[kind])
        return self.value

    def members(self, example: str = "") -> dict[str, Self]:
        """Return the members of an object, whatever their names."""
        members = self._of_type(dict, example)
        return {name: self._inside(name, value) for name, value in members.items()}

    def fields(self, *names: str) -> list[Self]:
        """Return the members of an object that has exactly these names."""
        if not isinstance(self.value, dict) or set(self.value) != set(names):
            self.expect(f"an object with exactly the fields {listed(names, 20) or '(none)'}")
        return [self._inside(name, self.value[name]) for name in names]

    def items(self, example: str = "", *, count: int | None = None) -> list[Self]:
        """Return the items of a list."""
        if count is not None and not (isinstance(self.value, list) and len(self.value) == count):
            self.expect(f"a list of {count:,} items")
        items = self._of_type(list, example and f"a list, such as {example}")
        return [self._inside(at, item) for at, item in enumerate(items)]

    def text(self, among: Collection[str] | None = None) -> str:
        """Return a string."""
        text: str = self._of_type(str)
        if among is not None and text not in among:
            self.expect(f"one of {listed(among)}")
        return text

    def flag(self) -> bool:
        """Return true or false."""
        return bool(self._of_type(bool))

    def number(
        self, default: float | None = None, *, least: float = -math.inf, above: float = -math.inf
    ) -> float:
        """Return a finite number or, for one that is null or left out, any `default`."""
        if self.value is None and default is not None:
            return default
        if type(self.value) not in (int, float) or not abs(self.value) < self._LARGEST:
            self.expect(self._TYPES[float])
        if self.value < least:
            self.expect(f"at least {least:g}")
        if self.value <= above:
            self.expect(f"a number above {above:g}")
        return float(self.value)

    def position(self, size: int) -> int:
        """Return a whole number from 0 to `size` - 1."""
        if type(self.value) is not int or not 0 <= self.value < size:
            self.expect(f"a whole number from 0 to {size - 1}")
        return self.value

    def numbers(
        self, count: int | None = None, *, least: float = -math.inf, blank: bool = False
    ) -> Floats:
        """Return a list of numbers as an array. With `blank`, null is read as NaN."""
        default = math.nan if blank else None
        return np.array([item.number(default, least=least) for item in self.items(count=count)])

    def by_level(
        self, levels: Mapping[str, Sequence[str]], *, least: float = -math.inf, blank: bool = False
    ) -> dict[str, Floats]:
        """Return an object that has, for each factor, one number for each of its levels."""
        return {
            factor: values.numbers(len(levels[factor]), least=least, blank=blank)
            for factor, values in zip(levels, self.fields(*levels), strict=True)
        }


class EditedField(Field):
    """A field that may be left out. It then holds None, and reads as empty or false.

    `error` makes the exception from a key and its fault.
    """

    _LARGEST = 1e300
    _TYPES: ClassVar[Mapping[type, str]] = {
        **Field._TYPES,
        dict: "a table",
        str: "text in quotes",
        bool: "true or false, without quotes",
        float: "a finite number, without quotes",
    }

    def __init__(self, value: Any, key: str, error: Callable[[str, str], InputError]) -> None:
        self.value, self.key, self._error = value, key, error

    def refuse(self, fault: str) -> NoReturn:
        """Refuse this value. `fault` follows its key in a sentence, and ends with the remedy."""
        raise self._error(self.key, fault)

    def expect(self, expected: str) -> NoReturn:
        """Refuse this value, and say what to write."""
        self.refuse(f"is {self.value!r}. Write {expected}.")

    def _inside(self, place: str | int, value: Any) -> Self:
        key = f"{self.key}.{place}" if isinstance(place, str) else f"{self.key}[{place + 1}]"
        return type(self)(value, key.lstrip("."), self._error)

    def _of_type(self, kind: type, expected: str = "") -> Any:
        return kind() if self.value is None else super()._of_type(kind, expected)

    def __getitem__(self, name: str) -> Self:
        return self._inside(name, (self.value or {}).get(name))

    def known(self, keys: Sequence[str], example: str = "") -> dict[str, Self]:
        """Return the members of a table, and refuse any that is not among `keys`."""
        members = self.members(example)
        for name, member in members.items():
            if name not in keys:
                member.refuse(
                    f"is not a known key.{suggestion(name, keys)} The keys here are "
                    f"{listed(keys, 20)}."
                )
        return members
