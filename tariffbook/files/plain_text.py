"""Prove from its bytes that a text file is plain, and then lay it out quickly with pandas.

The grid is the one that `lay_out` would give. A file with any odd row is left to that. Blocks of
lines are parsed side by side, in threads where there are any.
"""

import csv
import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook._core.threads import side_by_side
from tariffbook.files.form import unpacked
from tariffbook.files.grid import Grid
from tariffbook.files.layout import Header, joined, name_in
from tariffbook.files.notation import BLANKS

_LONGEST_TITLE = 1 << 20
_QUOTE, _NEWLINE, _RETURN = b'"\n\r'

_BLOCK = 1 << 23
_SAMPLE = 50
_TENS = 10 ** np.arange(1, 15, dtype=np.int64)


class NotPlain(Exception):
    """The file needs the ordinary reader, which goes row by row."""


def separators(block: bytes, delimiter: int, width: int) -> tuple[Flags, Flags]:
    """Mark the line ends and the delimiters in a block of whole lines, unless any is odd."""
    if b"\0" in block or b"\x1a" in block:
        raise NotPlain
    if not block.isascii():
        try:
            if "\ufeff" in block.decode():
                raise NotPlain
        except UnicodeDecodeError:
            raise NotPlain from None
    data = np.frombuffer(block, dtype=np.uint8)
    ends, parts = data == _NEWLINE, data == delimiter
    if b"\r" in block and np.any((data[:-1] == _RETURN) & ~ends[1:]):
        raise NotPlain
    if b'"' in block:
        quotes = data == _QUOTE
        inside = np.bitwise_xor.accumulate(quotes)
        at = np.flatnonzero(quotes)
        # A quote opens at the start of a field and closes at its end, or else is doubled.
        beside = np.zeros(256, dtype=bool)
        beside[[delimiter, _QUOTE, _NEWLINE, _RETURN]] = True
        if np.any(inside & ends) or not beside[data[np.r_[at[::2] - 1, at[1::2] + 1]]].all():
            raise NotPlain
        parts &= ~inside
    if np.count_nonzero(parts) != np.count_nonzero(ends) * (width - 1):
        raise NotPlain
    return ends, parts


def line_blocks(path: Path, skip: int, size: int) -> Iterator[bytes]:
    """Yield the file below its first `skip` lines, in blocks of whole lines."""
    with unpacked(path) as file:
        for _ in range(skip):
            line = file.readline(_LONGEST_TITLE)
            if b"\r" in line.removesuffix(b"\r\n") or not line.endswith(b"\n"):
                raise NotPlain
        while block := file.read(size):
            block += file.readline(size)
            if len(block) >= 2 * size:
                raise NotPlain
            if len(block) < size or not block.endswith(b"\n"):  # the end, and its blank lines
                block = block.rstrip(b"\r\n")
                if not block:
                    break
                block += b"\n"
            yield block


def _coded(values: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    """Number the distinct integers, unless they are as many as policy numbers."""
    if len(set(values[:_SAMPLE].tolist())) == _SAMPLE:
        return np.arange(len(values), dtype=np.int32), values
    codes, distinct = pd.factorize(values)
    return codes.astype(np.min_scalar_type(-len(distinct))), distinct


@dataclass(frozen=True)
class Figures:
    """The columns to parse straight to floats. With no `decimal` mark, only whole numbers pass."""

    places: Collection[int] = ()
    decimal: str | None = None


NO_FIGURES = Figures()


@dataclass(eq=False)
class PlainLines:
    """Whole lines, each of which is one row of data."""

    lines: bytes
    delimiter: str
    width: int
    starts: Ints  # of each line, and one more past the last
    # For each column that starts with whole numbers, how many characters it has in all.
    characters: dict[int, int] = field(default_factory=dict)
    columns: dict[int, tuple[Ints, NDArray[Any]]] = field(default_factory=dict)
    numbers: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        lines: bytes,
        delimiter: str,
        names: list[str],
        places: Collection[int],
        figures: Figures,
    ) -> "PlainLines":
        """Check the lines, and parse the columns at `places`."""
        # A return that is left stands alone, and is refused.
        if b"\r" in lines and b"\r" in (lines := lines.replace(b"\r\n", b"\n")):
            raise NotPlain
        width = len(names)
        ends, parts = separators(lines, ord(delimiter), width)
        stops = np.flatnonzero(ends | parts).reshape(-1, width)
        starts = np.append(0, stops[:, -1] + 1)
        if not ends[stops[:, -1]].all() or np.diff(starts).max() >= csv.field_size_limit():
            raise NotPlain
        block = cls(lines, delimiter, width, starts)
        sample = zip(*block.rows(range(min(_SAMPLE, len(block)))), strict=True)
        sums = stops.sum(axis=0, dtype=np.int64)
        lengths = np.diff(sums, prepend=starts[:-1].sum(dtype=np.int64) - len(block)) - len(block)
        for at, cells in enumerate(sample):
            if all(cell.isdecimal() and (cell == "0" or cell[0] != "0") for cell in cells):
                block.characters[at] = int(lengths[at])
        block.parse(places if len(places) > 1 else {*places, 0, width - 1}, figures)
        block._require_data(names)
        return block

    def __len__(self) -> int:
        return len(self.starts) - 1

    def rows(self, chosen: Iterable[int]) -> Iterator[list[str]]:
        """Split the chosen lines, counted from 0, into their fields."""
        lines = (self.lines[self.starts[at] : self.starts[at + 1]].decode() for at in chosen)
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)

    def parse(self, places: Collection[int], figures: Figures = NO_FIGURES) -> "PlainLines":
        """Parse the columns at `places` that have not been yet."""
        if not (new := sorted(set(places) - self.columns.keys() - self.numbers.keys())):
            return self
        whole, floats = self.characters, figures.places
        kinds = {at: "category" for at in new if at not in whole} | dict.fromkeys(floats, "float64")
        # With a word in the first row, pandas leaves categories as text, and "01" is not 1.
        lead = ("x" if kinds.get(at) == "category" else "0" for at in range(self.width))
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{self.delimiter.join(lead)}\n".encode() + self.lines),
                sep=self.delimiter,
                decimal=figures.decimal or "\x1a",  # which no plain file has
                header=None,
                usecols=new,
                dtype=cast(Any, kinds),
                na_values=cast(Any, dict.fromkeys(floats, BLANKS)),
                keep_default_na=False,
                na_filter=bool(floats),
                skipinitialspace=self._has_leading_spaces(),  # which is slow
                skip_blank_lines=False,
                low_memory=False,
            )
        except ValueError as error:
            raise NotPlain from error
        for at in new:
            if at in floats:
                self.numbers[at] = frame[at].to_numpy()[1:]
                if np.isinf(self.numbers[at]).any():
                    raise NotPlain
                continue
            if at not in whole:
                cells: Any = frame[at].array
                codes, used = pd.factorize(cells.codes[1:])
                texts = cells.categories.to_numpy(dtype=object)[used]
                self.columns[at] = codes.astype(cells.codes.dtype), texts
                continue
            # Integers lose nothing if they have as many digits as their fields have characters.
            values, characters = frame[at].to_numpy()[1:], whole.pop(at)
            if values.dtype == np.int64:
                codes, values = _coded(values)
                digits = np.searchsorted(_TENS, values, side="right") + 1
                if digits.take(codes).sum() == characters:
                    self.columns[at] = codes, values
        return self.parse(new)

    def _has_leading_spaces(self) -> bool:
        if b" " not in self.lines:
            return False
        data = np.frombuffer(self.lines, dtype=np.uint8)
        # What stands before the first byte is the last, which ends a line.
        before = data[np.flatnonzero(data == ord(" ")) - 1]
        return bool(np.any((before == ord(self.delimiter)) | (before == ord("\n"))))

    def _require_data(self, names: list[str]) -> None:
        """Give up if a row may be a blank, a footnote or a repeat of the header."""
        filled = [name for name in names if name]
        idle = {"", *filled}
        # Two cells that are neither blank nor a name clear nearly every row.
        counts = np.zeros(len(self), dtype=np.int8)
        if not any(name[0] in "+-.,0123456789" for name in filled):
            for figures in list(self.numbers.values())[:8]:
                counts += ~np.isnan(figures)
        for codes, values in sorted(self.columns.values(), key=lambda column: len(column[1])):
            if values.dtype != object:
                counts += not any(map(str.isdecimal, filled))
            else:
                counts += np.array([name_in(value) not in idle for value in values])[codes]
            if counts.clip(max=2, out=counts).min() == 2:
                return
        for row in self.rows(np.flatnonzero(counts < 2).tolist()):
            cells = [text for text in map(name_in, row) if text]
            if len(cells) < 2 or cells == filled:
                raise NotPlain


def plain_blocks(
    path: Path,
    header: Header,
    delimiter: str,
    places: Collection[int],
    figures: Figures = NO_FIGURES,
) -> Iterator[PlainLines]:
    """Yield a UTF-8 file's blocks, until one is not plain. The columns at `places` are parsed."""
    lines = line_blocks(path, header.row, _BLOCK)
    return side_by_side(
        lambda some: PlainLines.of(some, delimiter, header.names, places, figures), lines
    )


def grid_of(
    blocks: Sequence[PlainLines], header: Header, first_row: int, usual_decimal: str
) -> Grid:
    """Join blocks into a grid."""

    def load(place: int) -> tuple[Ints, NDArray[Any]]:
        if place not in blocks[0].columns:  # whoever wants one more column mostly wants them all
            list(side_by_side(lambda block: block.parse(range(block.width)), blocks))
        parts = [block.columns[place] for block in blocks]
        if len(parts) == 1:
            return parts[0]
        if any(values.dtype == object for _, values in parts):
            return joined((c, v if v.dtype == object else v.astype(str)) for c, v in parts)
        if all(len(codes) == len(values) for codes, values in parts):
            values = np.concatenate([values for _, values in parts])
            return np.arange(len(values), dtype=np.int32), values
        return joined(parts, np.int64)

    rows = np.arange(sum(map(len, blocks)), dtype=np.int64) + first_row
    last = [row for block in blocks[-2:] for row in block.rows(range(len(block))[-2:])]
    edges = [*blocks[0].rows([0]), *last[-2:]]
    return Grid(header.names, rows, load, edges, usual_decimal, notes=header.notes, is_text=True)
