"""Take a grid's columns for levels and numbers, with its totals left out."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats
from tariffbook._core.threads import side_by_side
from tariffbook.errors import InputError, listed
from tariffbook.experience.values import TRUTH, label
from tariffbook.files.form import FileForm, doubts_on_code_page, kind_of, missing_codes
from tariffbook.files.grid import Grid, GridColumn, place_of, written
from tariffbook.files.notation import BLANKS, DecimalClues, Numbers, blanked, checked
from tariffbook.files.totals import find_totals, is_total_label, last_row_as_total

# A leading zero or plus marks a code, and a float would garble a long one.
_CODE = re.compile(r"\s*(0\d|\+|-?\d{16}|\d+[eE]\d+\s*$|-?inf)", re.IGNORECASE)
_MANY_ROWS = 100_000
_BARE_DECIMAL = re.compile(r"-?\d+[.,](\d\d?|\d{4,})")


def has_duckdb() -> bool:
    """Tell whether DuckDB is installed. A browser has none."""
    return find_spec("duckdb") is not None


@contextmanager
def opened_grid(
    path: Path, wanted: Sequence[str], form: FileForm, expected: Iterable[str] = ()
) -> Iterator[Grid]:
    """Open a file of any format. Only the reader that it needs is imported."""
    kind = kind_of(path, form)
    if kind == "parquet":
        if not has_duckdb():
            raise InputError(
                f"{path.name!r} is Parquet, which is read with DuckDB, and that is not installed. "
                "Install it, or export the table as CSV."
            )
        from tariffbook.files.parquet import opened_parquet

        with opened_parquet(path) as parquet:
            for name in wanted:
                place_of(parquet.names, name)
            yield parquet.grid()
    elif kind == "workbook":
        from tariffbook.files.workbook import read_workbook

        yield read_workbook(path, wanted, form)
    else:
        from tariffbook.files.text import read_text

        yield read_text(path, wanted, form, expected)


def _figures(column: GridColumn) -> set[str]:
    """Return the texts of a column of numbers, or none if they are codes or truth values."""
    texts = {written(value).strip() for value in column.values}.difference(BLANKS)
    long = (v for v in column.values if isinstance(v, str) or abs(v) >= 2**53)
    is_code = any(_CODE.match(str(value)) for value in long if not isinstance(value, float))
    return set() if is_code or any(text.casefold() in TRUTH for text in texts) else texts


@dataclass
class DataRows:
    """The rows of a grid that are data, and the named columns among them."""

    grid: Grid
    form: FileForm
    factors: Sequence[str]
    numbers: Sequence[str]
    # When rating, the tariff's levels by factor. They are neither misread text nor totals.
    known: Mapping[str, Collection[str]] | None = None
    others: bool = False  # whether the columns that were not named are wanted too
    # The decimal mark of each column of numbers, handed on from one piece of a file to the next.
    marks: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._as_written = self.grid
        self.grid = blanked(self.grid, missing_codes(self.form.missing))
        grid, wanted = self.grid, [*self.factors, *self.numbers]
        self.every_known = {level for levels in (self.known or {}).values() for level in levels}
        self.notes = list(grid.notes)
        try:
            self._places = {name: place_of(grid.names, name) for name in wanted}
        except InputError:
            self._doubt_code_page([])
            raise
        self._read: dict[int, Numbers] = {}
        self.dropped: Flags = np.zeros(len(grid.rows), dtype=bool)
        if self.form.total_row != "none":
            self.dropped, notes = self._totals()
            self.notes += notes
        if self.dropped.any():
            self._read.clear()  # a total's label is no longer among the values

    def column(self, place: int) -> GridColumn:
        """Return a column without the rows that were left out."""
        return self.grid.column(place).without(self.dropped)

    def as_written(self, place: int) -> GridColumn:
        """Return a column as `column` does, but with its codes for a missing value."""
        return self._as_written.column(place).without(self.dropped)

    def decimal_mark(self, place: int) -> str | None:
        """Return a column's decimal mark, or None if it matters and nothing settles it."""
        return self._evidence().mark_of(self._numbers(place))

    def _doubt_code_page(self, places: Sequence[int]) -> None:
        """Judge a guessed code page by these columns' unknown text, or else by the header."""
        if self.grid.guessed_encoding:
            values = (text for place in places for text in self.column(place).values)
            texts = (text for text in values if text.strip() not in self.every_known)
            self.notes += doubts_on_code_page(texts if places else self.grid.names)

    def _numbers(self, place: int) -> Numbers:
        if place not in self._read:
            self._read[place] = Numbers.of(self.column(place))
        return self._read[place]

    def _unnamed(self) -> list[int]:
        return [at for at in range(len(self.grid.names)) if at not in self._places.values()]

    def _evidence(self) -> DecimalClues:
        return DecimalClues(
            self.form.decimal,
            [self._numbers(self._places[name]) for name in self.numbers],
            lambda: map(self._numbers, self._unnamed()),
            self.grid.usual_decimal,
        )

    def _blank_at_an_edge(self) -> list[GridColumn]:
        """Return the unnamed columns, mostly filled, whose blank may mark a row as a total."""
        found = []
        for at in self._unnamed():
            if not all(written(row[at]).strip() for row in self.grid.edges):
                column = self.grid.column(at)
                filled = [bool(written(value).strip()) for value in column.values]
                if column.per_row(filled, False, bool).mean() > 0.5:
                    found.append(column)
        return found

    def _totals(self) -> tuple[Flags, list[str]]:
        grid = self.grid
        factors = [grid.column(self._places[name]) for name in self.factors]
        places = {name: self._places[name] for name in self.numbers if name not in self.factors}
        named = bool(places)
        if named and self.others:
            factors += self._blank_at_an_edge()
        if not named:
            # Any column of numbers can bear witness, but only an odd first or last row calls it.
            levels = [self._places[name] for name in self.factors] or range(len(grid.names))
            if self.form.total_row == "auto" and not any(
                any(map(is_total_label, row)) or not all(written(row[at]).strip() for at in levels)
                for row in grid.edges
            ):
                return self.dropped, []
            places = {grid.names[at]: at for at in self._unnamed() if grid.names[at]}
            if not self.factors:
                factors = [grid.column(at) for at in places.values()]
        evidence = self._evidence()
        measures: dict[str, Floats] = {}
        for name, place in places.items():
            read = self._numbers(place)
            measures[name] = read.rows(evidence.mark_of(read) or grid.usual_decimal or ".")
            if named and evidence.mark_of(read) is None:
                # No sum can be trusted yet, and the doubt is the better message.
                text = read.column.per_row(read.text, False, bool)
                checked(Numbers.of(read.column.without(text)), evidence)
        if self.form.total_row == "last":
            return last_row_as_total(grid, measures if named else {})
        known = None if self.known is None else self.every_known
        return find_totals(grid, factors, measures, named=named, known=known)

    def _inferred(self, place: int, evidence: DecimalClues) -> Any:
        """Read a column as numbers if that loses nothing, and otherwise as text."""
        read = self._numbers(place)
        column = read.column
        kind = column.values.dtype.kind
        if kind != "O" and column.codes.min(initial=0) >= 0:
            return column.values.take(column.codes)
        if kind == "f" or (kind in "iu" and np.all(np.abs(read.read["."]) < 2**53)):
            return read.rows(".")
        if (
            kind == "O"
            and not read.text.any()
            and len(read.marks) < 2
            and (texts := _figures(column))
        ):
            values = checked(read, evidence)
            distinct = read.read[evidence.mark_of(read) or "."][~read.blank]
            if len(np.unique(distinct)) == len(texts):
                is_whole = np.all((distinct == distinct.round()) & (np.abs(distinct) < 2**53))
                return (
                    values.astype(np.int64) if is_whole and not np.isnan(values).any() else values
                )
            if any(not re.fullmatch(r"-?[\d.]+", text) for text in texts) or read.marks != {"."}:
                return values  # as text, a later reader could take these for other numbers
        levels = column.levels()
        # Taken from the few levels, the column gets pandas' type for text at little cost.
        return pd.Series([*levels.categories, np.nan]).array.take(
            levels.codes, allow_fill=True, fill_value=np.nan
        )

    def _checked(self, name: str, evidence: DecimalClues) -> Floats:
        read = self._numbers(self._places[name])
        values = checked(read, evidence, self.marks.get(name))
        if read.marks or read.doubtful.any():
            self.marks.setdefault(name, evidence.mark_of(read) or ".")
        return values

    def _levels(self, name: str) -> "pd.Categorical[str]":
        """Read a factor. A study read "1,000" and "500 €" as numbers, and so must its rating."""
        place, known = self._places[name], (self.known or {}).get(name)
        column = self.column(place)
        if not known or all(label(value) in known for value in column.values):
            return column.levels()
        mark = self.decimal_mark(place)
        if mark is None or self._numbers(place).text.any() or not _figures(column):
            return column.levels()
        numbers = map(label, self._numbers(place).read[mark].tolist())
        pairs = zip(map(label, column.values), numbers, strict=True)
        strange = ((text, number) for text, number in pairs if text not in known)
        return column.levels(
            {text: n for text, n in strange if n in known and not _BARE_DECIMAL.fullmatch(text)}
        )

    def frame(self) -> pd.DataFrame:
        """Return the named columns and, with `others` or if none was named, all the rest."""
        grid, evidence = self.grid, self._evidence()
        columns: dict[str, Any] = {}
        if self._places:
            if levels := [self._places[f] for f in self.factors if f not in self.numbers]:
                self._doubt_code_page(levels)
            for name in self._places:
                is_number = name in self.numbers
                columns[name] = self._checked(name, evidence) if is_number else self._levels(name)
        if self.others or not self._places:
            places = [at for at in grid.filled_places() if at not in self._places.values()]
            names = [grid.names[place] or f"column {place + 1}" for place in places]
            if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
                fault = f"More than one column is called {listed(twice)}"
                if not self._places:
                    raise InputError(f"{fault}. Rename all but one.")
                self.notes.append(f"{fault}, so they were left out. Rename them to use them.")
                places = [at for at, name in zip(places, names, strict=True) if name not in twice]
                names = [name for name in names if name not in twice]
            self._doubt_code_page(places)
            reads = map(self._numbers, [*(self._places[name] for name in self.numbers), *places])
            numeric = [read for read in reads if not read.text.any()]
            if {mark for read in numeric for mark in read.marks} == {","}:
                evidence = DecimalClues(self.form.decimal, numeric, list, grid.usual_decimal)
            infer = partial(self._inferred, evidence=evidence)
            is_long = grid.is_text and len(grid.rows) > _MANY_ROWS
            inferred = side_by_side(infer, places) if is_long else map(infer, places)
            columns |= zip(names, inferred, strict=True)
        return pd.DataFrame(
            columns, index=pd.Index(grid.rows[~self.dropped], name="row"), copy=False
        )
