"""Find the table among a file's rows: under a title, between blanks and above footnotes."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffbook._core.arrays import Ints
from tariffbook.errors import InputError, counted
from tariffbook.experience.columns import folded
from tariffbook.files.form import option
from tariffbook.files.grid import Grid, written

HEADER_WITHIN = 200
_CHUNK = 20_000
_PIECE = 1_000_000  # cells
_NUMERIC = re.compile(r"[-+]?[\d.,]+")
_FOOTNOTE = re.compile(
    r"[#*†©`]|\(?\d+ (rows?|records?)\b|(sources?|notes?|quelle|k[äi]l[ld][ae]|bron|fuente)\s*:"
    r"|(generated|exported|printed|created|end of) ",
    re.IGNORECASE,
)

Row = Sequence[Any]


def name_in(cell: object) -> str:
    """Return a header cell as the name of its column."""
    return written(cell).replace("\ufeff", "").replace("\u200b", "").strip()


def _folded(cell: object) -> str:
    return folded(name_in(cell))


def _filled(row: Row) -> list[str]:
    return [text for text in map(name_in, row) if text]


def names_found(row: Row, wanted: Iterable[str]) -> int:
    """Count the `wanted` names that stand in a row."""
    return len({_folded(name) for name in wanted} & set(map(_folded, row)))


def find_header(rows: Sequence[Row], wanted: Sequence[str], given: int | None) -> int | None:
    """Return the header's position among the first rows, or None if there is none.

    It is the row with most of the `wanted` names, or else the first that is as full as most.
    """
    if given is not None:
        return given - 1 if given <= len(rows) and _filled(rows[given - 1]) else None
    filled = [_filled(row) for row in rows]
    counts = Counter(len(cells) for cells in filled if cells)
    if not counts:
        return None
    usual = max(counts, key=lambda count: (count > 1, counts[count], count))
    found = []
    for row, cells in zip(rows, filled, strict=True):
        found.append(names_found(row, wanted))
        if found[-1] == len(set(wanted)) and len(cells) >= usual:
            break
    if most := max(found):
        # A title such as "Factor:, Zone" can hold a name too, but is narrower than the table.
        holding = [place for place, count in enumerate(found) if count == most]
        return next((place for place in holding if len(filled[place]) >= usual), holding[0])

    def wordy(place: int) -> bool:
        return not any(map(_NUMERIC.fullmatch, filled[place]))

    first = next(place for place, cells in enumerate(filled) if len(cells) >= usual)
    above = next((place for place in reversed(range(first)) if filled[place]), None)
    # A header can lack a name or two, and so be less full than the rows below it.
    if above is not None and not wordy(first) and wordy(above):
        return above if 2 * len(filled[above]) >= usual else first
    return first


@dataclass
class Header:
    """A table's column names, their row, and what is to be said of the rows above."""

    names: list[str]
    row: int
    notes: list[str]


def read_header(
    records: Iterator[Row], wanted: Sequence[str], given: int | None
) -> tuple[Header, Iterator[Row]]:
    """Return the header, and the records after it."""
    start = list(islice(records, max(HEADER_WITHIN, given or 0)))
    place = find_header(start, wanted, given)
    if place is None and given is not None:
        raise InputError(f"Row {given} is blank or past the end, so it cannot be the header.")
    if place is None:
        raise InputError("The file holds no table. It needs a row of column names, then the data.")
    names = [name_in(cell) for cell in start[place]]
    notes = []
    named = len(_filled(names))
    if given is None and any(len(_filled(row)) >= max(named, 2) for row in start[:place]):
        notes.append(
            f"The column names were found in row {place + 1}, and the rows above were left out. "
            f"If that is wrong, give the header's row, as in {option('header_row', 1)}."
        )
    return Header(names, place + 1, notes), chain(start[place + 1 :], records)


def is_lone_text(row: Row) -> bool:
    """Tell whether a row has a single cell, of words, as a footnote has."""
    filled = _filled(row)
    return len(filled) == 1 and any(map(str.isalpha, filled[0]))


@dataclass
class _Body:
    """Sorts the records under a header into data, blanks, repeated headers and footnotes."""

    header: Header
    is_text: bool
    done: int = 0  # the rows of data that were read in another way
    repeats: list[int] = field(default_factory=list)
    footnotes: list[tuple[int, Row]] = field(default_factory=list)

    def __post_init__(self) -> None:
        names = self.header.names
        self._named = max(place for place, name in enumerate(names, 1) if name)
        self._lengths = {len(names), self._named}
        self._started = self.done > 0
        self._above: Row = [""]

    def rows(self, records: Iterable[Row]) -> Iterator[tuple[int, Row]]:
        """Yield each row of data with its number, as wide as the header."""
        names, is_text = self.header.names, self.is_text
        width, first, last = len(names), self._named - 1, self.header.row + self.done
        several = len(_filled(names)) > 1
        for number, row in enumerate(records, last + 1):
            # Nearly every row passes this test, which no odd one does.
            ordinary = (
                is_text
                and len(row) == width
                and row[0].strip()
                and row[first].strip() not in ("", names[first])
                and not self.footnotes
            )
            if not ordinary:
                filled = _filled(row if is_text else row[:width])  # not a remark at the side
                # In a file of one column, "" is how a missing level is told from a blank line.
                if not filled and not (is_text and width == 1 and row == [""]):
                    continue
                if several and filled == _filled(names):
                    self.repeats.append(number)
                    continue
                if several and self._may_be_footnote(row, filled, set_off=number > last + 1):
                    self.footnotes.append((number, row))
                    continue
                # Data follow, so these were rows of the table after all.
                yield from ((at, self._fitted(at, held)) for at, held in self.footnotes)
                self.footnotes.clear()
                row = self._fitted(number, row)
            self._started, self._above, last = True, row, number
            yield number, row

    def _may_be_footnote(self, row: Row, filled: list[str], *, set_off: bool) -> bool:
        short = self.is_text and len(row) < self._named
        if short and _FOOTNOTE.match(filled[0]):
            return True
        if not is_lone_text(row) or not self._started:
            return False
        if not (short or set_off) and filled[0][0] == name_in(self._above[0])[:1] == "#":
            return False  # a policy numbered like the one above
        # In a narrow table, a lone cell is more likely a row with a blank in it.
        is_sentence = set_off and (short or len(_filled(self.header.names)) > 2)
        return bool(_FOOTNOTE.match(filled[0])) or is_sentence

    def _fitted(self, number: int, row: Row) -> Row:
        width = len(self.header.names)
        spills = bool(_filled(row[width:]))
        if not self._started and len(row) > self._named:
            self._lengths.add(len(row))  # every line may end with a delimiter
        if self.is_text and (spills or len(row) not in self._lengths):
            cause = (
                "The file may be cut short, or a value may hold a line break without quotes."
                if len(row) < width
                else "A value may hold the delimiter without quotes, or a column may lack a name."
            )
            if not self._started and len(row) == width + 1:
                cause += " If the first field holds R's row names, write it with row.names=FALSE."
            raise InputError(
                f"Row {number} has {counted(len(row), 'field')}, but the header in row "
                f"{self.header.row} has {width}. {cause} Mend or remove the row, which begins "
                f"{written(row[0])[:40]!r}."
            )
        return [*row[:width], *[""] * (width - len(row))]

    def notes(self) -> list[str]:
        """Say which rows were left out."""
        notes = []
        if self.repeats:
            notes.append(
                f"Left out {counted(len(self.repeats), 'repeat')} of the header, "
                f"from row {self.repeats[0]} on."
            )
        if self.footnotes:
            number, row = self.footnotes[0]
            notes.append(
                f"Left out {counted(len(self.footnotes), 'row')} of text under the table, "
                f"from row {number} on ({_filled(row)[0][:60]!r})."
            )
        return notes


def joined(parts: Iterable[tuple[Ints, Any]], kind: type = object) -> tuple[Ints, NDArray[Any]]:
    """Join the parts of a column, each with its own codes and values."""
    parts = [(np.empty(0, dtype=np.int32), []), *parts]
    values: list[NDArray[Any]] = [np.asarray(distinct, dtype=kind) for _, distinct in parts]
    moves, distinct = pd.factorize(np.concatenate(values))
    by_part = np.split(moves.astype(np.int32), np.cumsum(list(map(len, values)))[:-1])
    codes = [move.take(code) for move, (code, _) in zip(by_part, parts, strict=True)]
    return np.concatenate(codes), distinct


def _grid(body: _Body, rows: Iterator[tuple[int, Row]], **facts: Any) -> Grid:
    is_text = body.is_text
    numbers: list[Ints] = [np.empty(0, dtype=np.int64)]
    # A column of text waits as one long string, which takes no more room than it did in the file.
    chunks: list[list[Any]] = []
    edges: list[Row] = []
    while batch := list(islice(rows, _CHUNK)):
        at, cells = zip(*batch, strict=True)
        numbers.append(np.array(at, dtype=np.int64))
        columns = zip(*cells, strict=True)
        chunks.append(["\0".join(column) if is_text else column for column in columns])
        edges = [edges[0] if edges else cells[0], *[*edges, *cells[-2:]][-2:]]

    def load(place: int) -> tuple[Ints, NDArray[Any]]:
        parts = (chunk[place].split("\0") if is_text else chunk[place] for chunk in chunks)
        return joined(pd.factorize(np.array(cells, dtype=object)) for cells in parts)

    return Grid(body.header.names, np.concatenate(numbers), load, edges, is_text=is_text, **facts)


def lay_out(header: Header, records: Iterable[Row], *, is_text: bool, **facts: Any) -> Grid:
    """Gather the records under a header into a grid. Those of a text file hold only strings."""
    body = _Body(header, is_text)
    grid = _grid(body, body.rows(records), **facts)
    return replace(grid, notes=[*header.notes, *body.notes()])


def lay_out_pieces(
    header: Header, records: Iterable[Row], done: int, **facts: Any
) -> Iterator[Grid]:
    """Gather a text file's records, less the first `done`, into grids of a bounded size."""
    body = _Body(header, True, done)
    rows = body.rows(islice(records, done, None))
    size = max(_PIECE // len(header.names), 1)
    grid = _grid(body, islice(rows, size), **facts)
    while len((following := _grid(body, islice(rows, size), **facts)).rows):
        yield grid
        grid = following
    yield replace(grid, notes=[*header.notes, *body.notes()])
