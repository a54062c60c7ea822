"""A table as its file holds it, before any cell is taken for a level or a number."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffbook._core.arrays import Flags, Ints
from tariffbook.errors import InputError, counted
from tariffbook.experience.columns import find_column
from tariffbook.experience.levels import MAX_LEVELS, MISSING, label, natural_order
from tariffbook.experience.values import number_labels, plain


@dataclass(frozen=True)
class Merged:
    """A workbook's cell under a merged one. It repeats a level, but not a number."""

    above: object

    def __str__(self) -> str:
        return written(self.above)


@dataclass(frozen=True)
class Uncalculated:
    """A workbook's formula that was saved without its value."""

    formula: str

    def __str__(self) -> str:
        return self.formula


def written(value: object) -> str:
    """Return a cell's text. A blank has none."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value == value:
        return plain(float(value))
    text = label(value)
    return "" if text == MISSING else text


@dataclass(frozen=True, eq=False)
class GridColumn:
    """A column's values, as a rule distinct, and which of them each row has (-1 for none)."""

    name: str
    rows: Ints
    codes: Ints
    values: NDArray[Any]

    def per_row(self, per_value: Any, blank: Any, dtype: Any) -> NDArray[Any]:
        """Spread something known of each distinct value over the rows."""
        table = np.empty(len(self.values) + 1, dtype=dtype)
        table[:-1], table[-1] = per_value, blank
        return table.take(self.codes)

    def refuse(self, faulty: Sequence[bool] | Flags, fault: str, remedy: str) -> None:
        """Raise an error that names the first row with one of the `faulty` values, if any has."""
        if not np.any(faulty):
            return
        at = np.flatnonzero(self.per_row(faulty, False, bool))
        text = written(self.values[self.codes[at[0]]]).strip()[:60]
        more = f", and in {counted(len(at) - 1, 'more row')}" if len(at) > 1 else ""
        raise InputError(
            f"Column {self.name!r} {fault} in row {self.rows[at[0]]} ({text!r}){more}. {remedy}"
        )

    def refuse_formulas(self) -> None:
        """Refuse the formulas that have no value."""
        if self.values.dtype == object:
            self.refuse(
                [isinstance(value, Uncalculated) for value in self.values],
                "has a formula without its value",
                "Open the workbook in a spreadsheet program, let it calculate, and save it.",
            )

    def without(self, dropped: Flags) -> "GridColumn":
        """Leave out the `dropped` rows, and the values that only they have."""
        if not dropped.any():
            return self
        codes = self.codes[~dropped]
        used = np.bincount(codes + 1, minlength=len(self.values) + 1)[1:] > 0
        moves = np.append(np.cumsum(used) - 1, -1)
        return GridColumn(self.name, self.rows[~dropped], moves[codes], self.values[used])

    def levels(self, renamed: Mapping[str, str] | None = None) -> "pd.Categorical[str]":
        """Return the rows' levels: the text as written, less the spaces round it."""
        self.refuse_formulas()
        if self.values.dtype.kind in "iu":
            codes, distinct = pd.factorize(pd.Index(self.values))
        else:
            seen: dict[str, int] = {}
            codes = np.array([seen.setdefault(written(v), len(seen)) for v in self.values], np.intp)
            distinct = pd.Index(list(seen), dtype=object)
        places, levels = number_labels(distinct)
        if renamed or len(levels) <= MAX_LEVELS:
            labels = [renamed.get(text, text) for text in levels] if renamed else list(levels)
            kept = [text for text in dict.fromkeys(labels) if text != MISSING]
            order = natural_order(kept) if len(kept) <= MAX_LEVELS else kept
            levels = pd.Index(order, dtype=object)
            places = np.append(levels.get_indexer(pd.Index(labels, dtype=object)), -1)[places]
        return pd.Categorical.from_codes(self.per_row(places[codes], -1, np.int32), levels)


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows under a header, blank ones aside. A column is unpacked only when asked for."""

    names: Sequence[str]
    rows: Ints  # numbered as a spreadsheet shows them
    load: Callable[[int], tuple[Ints, NDArray[Any]]]
    edges: Sequence[Sequence[object]]  # the first row and the last two, where totals stand
    # The decimal mark that the format suggests, if it suggests one.
    usual_decimal: str | None = None
    guessed_encoding: bool = False
    notes: Sequence[str] = ()
    is_text: bool = False
    _loaded: dict[int, GridColumn] = field(default_factory=dict)

    def column(self, place: int) -> GridColumn:
        """Return the column at `place`, counted from 0."""
        if place not in self._loaded:
            self._loaded[place] = GridColumn(self.names[place], self.rows, *self.load(place))
        return self._loaded[place]

    def filled_places(self) -> list[int]:
        """Return the places of the columns that have a name, or anything in them."""
        return [
            place
            for place, name in enumerate(self.names)
            if name or any(written(value).strip() for value in self.column(place).values)
        ]


def place_of(names: Sequence[str], wanted: str) -> int:
    """Return the place of the one column called `wanted`."""
    return list(names).index(find_column(filter(None, names), wanted))
