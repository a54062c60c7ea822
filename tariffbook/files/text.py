"""Read delimited text: find the delimiter, and refuse quotes that swallow rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from tariffbook.errors import InputError
from tariffbook.files.form import FileForm, find_encoding, undecodable, unpacked
from tariffbook.files.grid import Grid, place_of
from tariffbook.files.layout import (
    HEADER_WITHIN,
    Header,
    Row,
    find_header,
    lay_out,
    lay_out_pieces,
    names_found,
    read_header,
)
from tariffbook.files.plain_text import NotPlain, PlainLines, grid_of, plain_blocks

MAX_LINE = 1_000_000
_DELIMITERS = ",\t;|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\r?\n?', re.IGNORECASE)
_SPACED_NAMES = re.compile(r'"[^"]*"( "[^"]*")+\s*')  # as R's write.table has them
_IDENTIFIER = re.compile(r"id|key|no|nr|num|pol|quote|ref|row|#", re.IGNORECASE)
# Those who write decimal commas part their columns with semicolons.
USUAL_DECIMAL = {",": ".", "\t": ".", "|": ".", " ": ".", ";": ","}


def _lines(text: IO[str]) -> Iterator[str]:
    number = 0
    while line := text.readline(MAX_LINE):
        number += 1
        if len(line) == MAX_LINE or "\0" in line:
            fault = "holds a zero byte" if "\0" in line else f"has {MAX_LINE:,} characters or more"
            raise InputError(
                f"Line {number} {fault}, so the file is damaged or is not a table. Export it again."
            )
        # A byte-order mark starts a file, or each of several that were joined. Ctrl-Z ends one.
        yield line.lstrip("\ufeff\x1a")


@contextmanager
def lines_of(path: Path, encoding: str) -> Iterator[Iterator[str]]:
    """Open a text file's lines, whatever ends them."""
    try:
        with unpacked(path) as file, io.TextIOWrapper(file, encoding, newline="") as text:
            yield _lines(text)
    except UnicodeError:
        raise undecodable(path, encoding) from None


def find_delimiter(
    lines: Iterator[str], wanted: Sequence[str], form: FileForm
) -> tuple[str, list[str]]:
    """Return the delimiter, and the first lines, which were read to find it."""
    start = list(islice(lines, max(HEADER_WITHIN, form.header_row or 0)))
    if start and (declared := _DECLARED.fullmatch(start[0])):
        return form.delimiter or declared[1], ["\n", *start[1:]]
    if start and _SPACED_NAMES.fullmatch(start[0]):
        return form.delimiter or " ", start

    def merit(delimiter: str) -> tuple[int, ...]:
        try:
            rows = list(csv.reader(start, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return (-1,)
        place = find_header(rows, wanted, form.header_row)
        if place is None:
            return (-1,)
        header = rows[place]
        parted = len(header) > 1 and any(map(str.isalpha, "".join(header)))
        even = sum(len(row) == len(header) for row in rows[place:])
        return names_found(header, wanted), parted, even, len(header)

    return form.delimiter or max(_DELIMITERS, key=merit), start


def records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Split lines into fields. A value in quotes may span lines, but not whole rows."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    remedy = 'Close the quote, and write "" for a quote within a quoted value.'
    number = line = 0
    try:
        for number, row in enumerate(reader, 1):
            line += 1
            if reader.line_num != line:
                line = reader.line_num
                parts = [part for part in re.split("[\r\n]", delimiter.join(row)) if part]
                if len(row) > 1 and min(part.count(delimiter) for part in parts or [""]) >= (
                    len(row) - 1
                ):
                    raise InputError(
                        f"A quote opened in row {number} runs on over what look like further "
                        f"rows, to line {line}. {remedy}"
                    )
            yield row
    except csv.Error as error:
        if "field limit" in str(error):
            raise InputError(
                f"Row {number + 1} has a value of more than {csv.field_size_limit():,} "
                f"characters, most likely from a quote that is never closed. {remedy}"
            ) from None
        raise InputError(
            f"Row {number + 1} has a quote that is not closed at the end of its value, or the "
            f"file is cut short there. {remedy}"
        ) from None


def _has_row_names(names: Sequence[str], rows: Sequence[Row], line: str, delimiter: str) -> bool:
    """Tell whether each row starts with a name that has no place in the header, as R writes it.

    A stray delimiter or an unnamed last column also makes rows longer, so more must speak for it.
    """
    firsts = [row[0] for row in rows]
    if {len(row) for row in rows} != {len(names) + 1} or not any(row[-1] for row in rows):
        return False
    if len(set(firsts)) < len(firsts) or not all(names):
        return False
    if all(map(str.isdecimal, firsts)) and not _IDENTIFIER.search(names[0]):
        counts = firsts == [str(count) for count in range(1, len(firsts) + 1)]
        if counts and delimiter != ",":
            return True
    # R quotes a row's name, even if that is a number, and quotes no other number.
    is_quoted = line.startswith(f'"{firsts[0]}"') and line.count('"') < 2 * len(rows[0])
    return is_quoted and (firsts[0].isdecimal() or not _IDENTIFIER.search(names[0]))


@dataclass(frozen=True)
class Text:
    """A text file, read as far as its header."""

    delimiter: str
    header: Header
    records: Iterator[Row]
    guessed_encoding: bool
    may_be_plain: bool  # whether the bytes under the header are worth a look

    @classmethod
    def of(
        cls,
        lines: Iterator[str],
        wanted: Sequence[str],
        form: FileForm,
        encoding: str,
        guessed: bool,
    ) -> "Text":
        """Find the delimiter and the header."""
        delimiter, start = find_delimiter(lines, wanted, form)
        header, rest = read_header(records(chain(start, lines), delimiter), wanted, form.header_row)
        first = list(islice(rest, HEADER_WITHIN))
        line = "".join(start[header.row : header.row + 1])
        if _has_row_names(header.names, [row for row in first if row], line, delimiter):
            header.names.insert(0, "")
            header.notes.append(
                "Each row has one more field than the header, so the first was taken for R's row "
                "names. If it is the last column that lacks a name, give it one."
            )
        if not guessed:  # or else a garbled name is better explained by the code page
            for name in wanted:
                place_of(header.names, name)  # a mistyped name need not wait for the last row
        may_be_plain = (
            encoding in ("utf-8", "utf-8-sig")
            and delimiter in _DELIMITERS
            and len(header.names) > 1
            and not any(line.count('"') % 2 for line in start[: header.row])
        )
        return cls(delimiter, header, chain(first, rest), guessed, may_be_plain)

    @property
    def facts(self) -> dict[str, Any]:
        """What a grid is to know of its file."""
        usual = USUAL_DECIMAL.get(self.delimiter)
        return {"usual_decimal": usual, "guessed_encoding": self.guessed_encoding}

    def blocks(self, path: Path, wanted: Sequence[str]) -> Iterator[PlainLines]:
        """Yield the blocks under the header, or raise `NotPlain` at the first odd one."""
        if not self.may_be_plain:
            raise NotPlain
        names = self.header.names
        places = {place_of(names, name) for name in wanted} or range(len(names))
        yield from plain_blocks(path, self.header, self.delimiter, places)

    def grid(self, blocks: Sequence[PlainLines], done: int = 0) -> Grid:
        """Join the blocks that follow the first `done` rows."""
        first_row = self.header.row + 1 + done
        return grid_of(blocks, self.header, first_row, USUAL_DECIMAL[self.delimiter])


@contextmanager
def _opened(
    path: Path, wanted: Sequence[str], form: FileForm, expected: Iterable[str]
) -> Iterator[Text]:
    encoding, guessed = form.encoding, False
    if encoding is None:
        encoding, guessed = find_encoding(path, [*wanted, *expected])
    with lines_of(path, encoding) as lines:
        yield Text.of(lines, wanted, form, encoding, guessed)


def read_text(path: Path, wanted: Sequence[str], form: FileForm, expected: Iterable[str]) -> Grid:
    """Read a CSV or TSV file. The `expected` levels help to tell its code page."""
    with _opened(path, wanted, form, expected) as text:
        with suppress(NotPlain):
            if blocks := list(text.blocks(path, wanted)):
                return text.grid(blocks)
        return lay_out(text.header, text.records, is_text=True, **text.facts)


def text_pieces(
    path: Path, wanted: Sequence[str], form: FileForm, expected: Iterable[str]
) -> Iterator[tuple[Grid, PlainLines | None]]:
    """Read the same rows as `read_text`, a piece at a time. A plain piece comes with its lines."""
    with _opened(path, wanted, form, expected) as text:
        done = 0
        with suppress(NotPlain):
            for block in text.blocks(path, wanted):
                yield text.grid([block], done), block
                done += len(block)
            if done:
                return
        for grid in lay_out_pieces(text.header, text.records, done, **text.facts):
            yield grid, None
