"""Rate a file's rows a piece at a time, and write them with each cell as it was."""

import codecs
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, warn
from tariffbook.experience.columns import MissingColumn
from tariffbook.files.form import (
    FileForm,
    doubts_on_code_page,
    has_byte_order_mark,
    kind_of,
    located,
)
from tariffbook.files.grid import Grid, GridColumn, Merged, place_of, written
from tariffbook.files.output import PathLike
from tariffbook.files.plain_text import PlainLines
from tariffbook.files.table import DataRows, opened_grid
from tariffbook.files.text import text_pieces
from tariffbook.files.totals import is_total_label
from tariffbook.tariff import Tariff
from tariffbook.tariff.matching import added_up


class _MayHoldTotals(Exception):
    """Only the sums of the whole file can tell whether a row is a total or a quote."""


@dataclass(frozen=True, eq=False)
class Rated:
    """Some rows with their rates. A `block` has those very rows, as the file's own lines."""

    table: DataRows
    places: Sequence[int]
    rates: Floats
    block: PlainLines | None
    is_text: bool
    is_marked: bool

    @property
    def names(self) -> list[str]:
        """The columns' names, then "rate". One that could be taken for the new rate is renamed."""
        names = [self.table.grid.names[place] for place in self.places]
        for place, name in enumerate(names):
            if name.casefold() == "rate":
                while names[place].casefold() == "rate" or names.count(names[place]) > 1:
                    names[place] = f"previous_{names[place]}"
                warn(f"The file's own column {name!r} is kept as {names[place]!r}.")
        return [*names, "rate"]

    def columns(self) -> list[GridColumn]:
        """Return the file's own columns, with any code for a missing value as it stood."""
        return [self.table.as_written(place) for place in self.places]


@dataclass
class _Rater:
    tariff: Tariff
    form: FileForm
    unseen: str
    is_marked: bool

    def __post_init__(self) -> None:
        codings = self.tariff.codings
        self.banded = [factor for factor, coding in codings.items() if coding.cuts]
        self.known = {f: {*self.tariff.levels[f], *codings[f].merges} for f in codings}
        self.expected = sorted(set().union(*self.known.values()))
        self._marks: dict[str, str] = {}
        self._doubts: list[str] = []

    def rate(self, grid: Grid, form: FileForm, block: PlainLines | None, *, alone: bool) -> Rated:
        """Rate a grid that is the whole file, if it is `alone`, or else one piece of it."""
        factors = self.tariff.factors
        table = DataRows(grid, form, factors, self.banded, self.known, marks=self._marks)
        frame = table.frame() if factors else pd.DataFrame(index=grid.rows[~table.dropped])
        places = grid.filled_places() if alone else list(range(len(grid.names)))
        if grid.guessed_encoding and not self._doubts:
            texts = (text for place in places for text in table.as_written(place).values)
            unknown = (text for text in texts if text.strip() not in table.every_known)
            self._doubts = doubts_on_code_page(unknown, may_refuse=False)
        for note in [*table.notes, *self._doubts]:
            warn(note)
        rates = self.tariff.rate(frame, unseen=self.unseen)
        whole_lines = len(places) == len(grid.names) and not table.dropped.any()
        return Rated(
            table, places, rates, block if whole_lines else None, grid.is_text, self.is_marked
        )

    def whole(self, path: Path) -> Iterator[Rated]:
        with opened_grid(path, self.tariff.factors, self.form, self.expected) as grid:
            yield self.rate(grid, self.form, None, alone=True)

    def in_pieces(self, path: Path) -> Iterator[Rated]:
        pieces = text_pieces(path, self.tariff.factors, self.form, self.expected)
        for count, (piece, following) in enumerate(pairwise(chain(pieces, [None]))):
            assert piece is not None
            grid, block = piece
            if not count and following is None:
                yield self.rate(grid, self.form, block, alone=True)
                return
            ends = [*([] if count else grid.edges[:1]), *([] if following else grid.edges[-1:])]
            if self.form.total_row == "auto" and self._may_hold_totals(grid, ends):
                raise _MayHoldTotals
            is_named = self.form.total_row == "last" and following is None
            form = replace(self.form, total_row="last" if is_named else "none")
            try:
                rated = self.rate(grid, form, block, alone=False)
            except MissingColumn:
                raise
            except InputError as error:
                rest = "" if following is None else f" Rows after {grid.rows[-1]} were not checked."
                raise InputError(f"{error}{rest}") from None
            yield rated

    def _may_hold_totals(self, grid: Grid, ends: Sequence[Sequence[object]]) -> bool:
        places = {factor: place_of(grid.names, factor) for factor in self.tariff.factors}
        for row in ends:
            blank = [not written(row[at]).strip() for at in places.values()]
            if any(blank) and any(map(is_total_label, row)):
                return True
            if all(blank) and not any(map(str.isalpha, "".join(map(written, row)))):
                return True
        return any(
            is_total_label(value) and value.strip() not in self.known[factor]
            for factor, at in places.items()
            for value in grid.column(at).values
            if isinstance(value, str) and value[-1:] not in "0123456789"
        )


def rate_file(
    tariff: Tariff,
    path: PathLike,
    form: FileForm,
    unseen: str,
    write: Callable[[Iterator[Rated]], None],
) -> None:
    """Hand the rated pieces of a file to `write`, which must keep nothing if they end in an error.

    Text comes in pieces, so that a file of any size fits in memory.
    """
    with located(path) as file:
        is_text = kind_of(file, form) == "text"
        is_marked = is_text and has_byte_order_mark(file)
        if is_text:
            try:
                with added_up():
                    return write(_Rater(tariff, form, unseen, is_marked).in_pieces(file))
            except _MayHoldTotals:
                pass
        with added_up():
            return write(_Rater(tariff, form, unseen, is_marked).whole(file))


_ROWS = 50_000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
# One pattern for each first character: a search for a fixed start is many times faster.
_FORMULAS = {
    sign: re.compile(rb"\%b(?<![^,\n\"\t\r ].)%b[^,\n\"]+" % (sign, unless))
    for signs, unless in ((b"=@", b""), (b"+-", rb"(?![\d., ]*(?:[eE][-+]?\d+)?[,\n\"])"))
    for sign in (signs[:1], signs[1:])
}
_OPENS_CELL = re.compile(rb'(?:^|[,\n])"?[\t\r ]*$')


def _field(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _own_lines(piece: Rated) -> bytes | None:
    """Return the file's own lines, if they are comma-separated or can simply be made so."""
    block = piece.block
    if block is None:
        return None
    if block.delimiter == ",":
        return block.lines
    if b"," in block.lines or b'"' in block.lines:
        return None
    return block.lines.replace(block.delimiter.encode(), b",")


def _rows(piece: Rated) -> Iterator[bytes]:
    codes, rates = pd.factorize(piece.rates)
    texts = list(map(repr, rates.tolist()))
    if lines := _own_lines(piece):
        template = lines.replace(b"%", b"%%").replace(b"\n", b",%b\n")
        yield template % tuple(np.array(" ".join(texts).encode().split(), object)[codes].tolist())
        return
    columns = []
    for column in piece.columns():
        fields = list(map(written, column.values.tolist()))
        if _NEEDS_QUOTES.search("".join(fields)):
            fields = list(map(_field, fields))
        columns.append((np.array([*fields, ""], dtype=object), column.codes))
    columns.append((np.array(texts, dtype=object), codes))
    for start in range(0, len(codes), _ROWS):
        cells = (fields[codes[start : start + _ROWS]].tolist() for fields, codes in columns)
        yield ("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode()


def _formula_in(lines: bytes) -> str | None:
    for sign, pattern in _FORMULAS.items():
        for found in pattern.finditer(lines) if sign in lines else ():
            if _OPENS_CELL.search(lines, max(found.start() - 20, 0), found.start()):
                return found[0].decode()[:40]
    return None


def csv_bytes(pieces: Iterable[Rated]) -> Iterator[bytes]:
    """Yield the header and the rows, in UTF-8, with a byte-order mark if the input had one."""
    formula = None
    for count, piece in enumerate(pieces):
        header = [] if count else [(",".join(map(_field, piece.names)) + "\n").encode()]
        if header and piece.is_marked:
            yield codecs.BOM_UTF8
        for part in (header, _rows(piece)):
            for lines in part:
                formula = formula or _formula_in(lines)
                yield lines
    if formula:
        warn(
            f"The output has a cell that a spreadsheet would run as a formula ({formula!r}). "
            "To open it in one, write a workbook with --out rated.xlsx, where text stays text."
        )


_MOST_CHARACTERS, _MOST_COLUMNS = 32_767, 16_384
# A leading zero marks a code, and a spreadsheet keeps only 15 digits.
_FIGURE = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:[.,](\d{1,20}))?", re.ASCII)
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_USE_CSV = "Write CSV instead, which has no such limit."

# A cell's value, and its number format if it needs one.
Content = tuple[str | float | None, str | None]


def _text(text: str) -> Content:
    escaped = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(escaped) > _MOST_CHARACTERS:
        raise InputError(f"A workbook's cell holds {_MOST_CHARACTERS:,} characters. {_USE_CSV}")
    return escaped or None, "@"


def _stored(value: object) -> Content:
    """Keep a cell that came with a type of its own."""
    value = value.above if isinstance(value, Merged) else value
    if type(value) is float and math.isfinite(value):
        return value, None
    return (value, None) if type(value) is int and abs(value) < 10**15 else _text(written(value))


def _contents(piece: Rated, place: int, column: GridColumn) -> list[Content]:
    """Return the cell for each distinct value. Text becomes a number only if its column is one."""
    values = column.values.tolist()
    if not piece.is_text or column.values.dtype != object:
        return list(map(_stored, values))
    mark = piece.table.decimal_mark(place)
    figures = {text: _FIGURE.fullmatch(text) for text in values if text}
    other = "," if mark == "." else "."
    if mark is None or not all(found and other not in text for text, found in figures.items()):
        return list(map(_text, values))
    contents: dict[str, Content] = {"": (None, None)}
    for text, found in figures.items():
        decimals = found and found[1]
        shown = f"0.{'0' * len(decimals)}" if decimals and decimals.endswith("0") else None
        contents[text] = float(text.replace(",", ".")), shown
    if len({number for number, _ in contents.values()}) < len(contents):  # codes: 1.1 and 1.10
        return list(map(_text, values))
    return [contents[text] for text in values]


def workbook_bytes(pieces: Iterable[Rated]) -> bytes:
    """Return a workbook of one sheet."""
    from openpyxl import Workbook  # slow to import, and most results go to CSV
    from openpyxl.cell import WriteOnlyCell

    from tariffbook.files.workbook import MAX_ROWS

    def cell_of(content: Content) -> Any:
        value, shown = content
        if value is None or shown is None:
            return value
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = shown
        if isinstance(value, str):
            cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
        return cell

    book, rows = Workbook(write_only=True), 1
    sheet = book.create_sheet("Rated")
    sheet.freeze_panes = "A2"
    with closing(sheet):
        for count, piece in enumerate(pieces):
            rows += len(piece.rates)
            if rows > MAX_ROWS or len(piece.places) >= _MOST_COLUMNS:
                raise InputError(
                    f"A sheet holds {MAX_ROWS:,} rows and {_MOST_COLUMNS:,} columns. {_USE_CSV}"
                )
            if not count:
                sheet.append([cell_of(_text(name)) for name in piece.names])
            columns = []
            for place, column in zip(piece.places, piece.columns(), strict=True):
                contents = [*_contents(piece, place, column), (None, None)]
                columns.append(map(contents.__getitem__, column.codes.tolist()))
            for *cells, rate in zip(*columns, piece.rates.tolist(), strict=True):
                sheet.append([*map(cell_of, cells), rate])
    book.save(saved := io.BytesIO())
    return saved.getvalue()
