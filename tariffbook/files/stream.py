"""Sum a large file as a stream, where that is sure to give what the ordinary reader would.

Nothing odd is interpreted here. At the first sign of it the file goes to the ordinary reader,
so that there is one set of rules and one set of messages.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from tariffbook.errors import InputError, warn, without_notes
from tariffbook.experience import Experience
from tariffbook.experience.cells import Cells
from tariffbook.experience.checks import (
    IF_NEGATIVE,
    checked_codings,
    checked_values,
    jobs_of,
    one_job_each,
)
from tariffbook.experience.columns import numbers
from tariffbook.experience.grouping import code_cells, sum_by
from tariffbook.experience.levels import MAX_LEVELS, MISSING, natural_order, refuse_many_levels
from tariffbook.experience.summing import Tallies, sum_rows
from tariffbook.experience.unknown_codes import sample_of
from tariffbook.files.form import FileForm, marked_encoding
from tariffbook.files.grid import place_of, written
from tariffbook.files.layout import is_lone_text, joined
from tariffbook.files.notation import readings
from tariffbook.files.plain_text import Figures, NotPlain, PlainLines, plain_blocks
from tariffbook.files.text import Text, lines_of
from tariffbook.files.totals import SUSPECT_SHARE, is_total_label

MOST_FAULTS = 1_000_000

_SAMPLE = 2_000
_BATCH = 20_000_000  # cells, with four to a row for the work of summing it


@dataclass(frozen=True)
class SumRequest:
    """What is to be summed: the factors, the column of each role, and the bands."""

    factors: Sequence[str]
    columns: Mapping[str, str]
    bands: Mapping[str, Sequence[float]]

    @property
    def numbers(self) -> list[str]:
        """The columns that must hold numbers."""
        return [*self.columns.values(), *(f for f in self.factors if f in self.bands)]

    @property
    def wanted(self) -> list[str]:
        """All the columns that are read."""
        return list(dict.fromkeys([*self.factors, *self.numbers]))


@dataclass(frozen=True)
class Edges:
    """A file's column names, its first and last rows, and the decimal mark that they are in."""

    names: Sequence[str]
    rows: Sequence[Sequence[Any]]
    decimal: str | None

    def figures(self, job: SumRequest) -> list[dict[str, float]]:
        """Give up if either row may be a total or a footnote. Return their figures."""
        factors = {place_of(self.names, name) for name in job.factors}
        side: Literal[0, 1] = 1 if self.decimal == "," else 0
        figures = []
        for row in self.rows:
            labelled = any(is_total_label(cell) for at, cell in enumerate(row) if at not in factors)
            if labelled or is_lone_text(row):
                raise NotPlain
            cells = {role: row[place_of(self.names, name)] for role, name in job.columns.items()}
            figures.append(
                {
                    role: readings(cell)[side] if isinstance(cell, str) else float(cell or 0)
                    for role, cell in cells.items()
                }
            )
        return figures


def check_sums(experience: Experience, edges: Edges, job: SumRequest) -> None:
    """Give up if any rows are large enough, or so labelled, that they may be totals."""
    sums = {role: experience.sums[role] for role in job.columns}
    for figures in edges.figures(job):
        for role, figure in figures.items():
            if figure and abs(figure) >= SUSPECT_SHARE * abs(sums[role].sum() - figure):
                raise NotPlain
    labelled, blank = np.zeros((2, len(experience)), dtype=bool)
    for factor, levels in experience.levels.items():
        labelled |= np.array(list(map(is_total_label, levels)))[experience.codes[factor]]
        blank |= (np.array(levels) == MISSING)[experience.codes[factor]]
    if experience.rows[labelled].sum() == 1:
        raise NotPlain
    # Rows with a blank level may be half the file, but subtotals are large as well, row for row.
    either = labelled | blank
    rows = experience.rows[either].sum() / max(experience.rows[~either].sum(), 1)
    for marked, share in ((labelled, 1), (either, max(1, 2 * rows))):
        parts = [
            (abs(values[marked].sum()), abs(values[~marked].sum())) for values in sums.values()
        ]
        if marked.any() and all(its >= SUSPECT_SHARE * share * rest for its, rest in parts):
            raise NotPlain


def refuse_first(faulty: pd.DataFrame, edges: Edges, job: SumRequest) -> None:
    """Let the ordinary checks refuse the first of the faulty rows, if they are surely data."""
    edges.figures(job)
    # A row with nothing in it, or with a total's label, may be no fault at all.
    if len(faulty) < MOST_FAULTS and not any(
        any(map(is_total_label, row)) or not any(written(cell).strip() for cell in row)
        for row in faulty.itertuples(index=False)
    ):
        for name in job.columns.values():  # the reader refuses infinities before all else
            numbers(faulty[name].rename(edges.names[place_of(edges.names, name)]))
        checked_values(faulty, job.columns)


def stream_experience(
    summed: Callable[[Path, FileForm, SumRequest], Experience],
    path: Path,
    form: FileForm,
    job: SumRequest,
) -> Experience | None:
    """Return the experience that a stream has `summed`, or None for the ordinary reader's turn."""
    folded = {name.casefold() for name in job.wanted}
    if form.total_row == "last" or form.missing or len(folded) < len(job.wanted):
        return None
    try:
        with without_notes():  # given later, if the result stands
            experience = summed(path, form, job)
    except NotPlain:
        return None
    for note in experience.notes:
        warn(note)
    return experience


def _decimal(sample: Sequence[Sequence[str]], places: Sequence[int], usual: bool) -> str | None:
    """Return the decimal mark that the first rows prove, if they do."""
    pairs = [readings(row[place])[:2] for row in sample for place in places]
    marks = {".,"[bool(np.isnan(p))] for p, c in pairs if np.isnan(p) != np.isnan(c)}
    if len(marks) == 1:
        return marks.pop()
    # With no quote in sight, no comma stands in a number of a comma-separated file.
    return "." if usual and not marks else None


def _opened(path: Path, form: FileForm, job: SumRequest) -> tuple[Text, str | None]:
    """Read the header, and as many rows as may settle the decimal mark."""
    if (form.encoding or marked_encoding(path) or "utf-8") not in ("utf-8", "utf-8-sig"):
        raise NotPlain
    try:
        with lines_of(path, "utf-8") as lines:
            text = Text.of(lines, job.wanted, form, "utf-8", guessed=False)
            sample = [row for row in islice(text.records, _SAMPLE) if row]
    except InputError:
        raise NotPlain from None
    if not text.may_be_plain or {len(row) for row in sample} != {len(text.header.names)}:
        raise NotPlain
    places = [place_of(text.header.names, name) for name in job.numbers]
    usual = text.delimiter == "," and not any("," in cell for row in sample for cell in row)
    return text, form.decimal or _decimal(sample, places, usual)


def _batches(
    blocks: Iterable[PlainLines], places: Mapping[str, int], first_row: int
) -> Iterator[tuple[pd.DataFrame, list[list[str]]]]:
    """Gather blocks into frames, each with the file's first row and its own last one."""
    blocks, edges = iter(blocks), list[list[str]]()
    while True:
        parts: dict[str, list[Any]] = {name: [] for name in places}
        size = 0
        for block in blocks:
            first, last = block.rows([0, len(block) - 1])
            edges = [edges[0] if edges else first, last]
            for name, at in places.items():
                parts[name].append(block.numbers.get(at, block.columns.get(at)))
            size += len(block)
            if size * (len(places) + 4) >= _BATCH:
                break
        if not size:
            return
        columns: dict[str, Any] = {}
        for name, part in parts.items():
            if isinstance(part[0], tuple):
                codes, values = joined(
                    (c, v.astype(str) if v.dtype != object else v) for c, v in part
                )
                columns[name] = pd.Categorical.from_codes(codes, pd.Index(values, dtype=object))
            else:
                columns[name] = np.concatenate(part)
            part.clear()
        yield pd.DataFrame(columns, pd.RangeIndex(first_row, first_row + size), copy=False), edges
        first_row += size


def _faulty(frame: pd.DataFrame, job: SumRequest) -> pd.DataFrame:
    faulty = np.zeros(len(frame), dtype=bool)
    for role, name in job.columns.items():
        values = frame[name].to_numpy()
        blank = np.isnan(values)
        if role == "amount" and "claims" in job.columns:
            blank &= frame[job.columns["claims"]].to_numpy() != 0
        faulty |= blank | (values < 0 if role in IF_NEGATIVE else False)
    return frame[faulty]


def _added(one: Cells, other: Cells) -> Cells:
    """Add up the cells of two batches."""
    levels, codes, codings = {}, [], {}
    for factor, coding in one.codings.items():
        found = {*one.levels[factor], *other.levels[factor]}
        refuse_many_levels(factor, len(found - {MISSING}), MAX_LEVELS)
        order = (*coding.bands, MISSING) if coding.cuts else natural_order(found)
        levels[factor] = tuple(level for level in order if level in found)
        position = pd.Index(levels[factor], dtype=object)
        moved = (
            position.get_indexer(pd.Index(c.levels[factor]))[c.codes[factor]] for c in (one, other)
        )
        codes.append(np.concatenate(list(moved)))
        ends = [*(coding.span or ()), *(other.codings[factor].span or ())]
        codings[factor] = coding.spanning(pd.Series(ends, dtype=float))
    sizes = [len(names) for names in levels.values()]
    cell, cell_codes, count = code_cells(codes, sizes, len(one) + len(other))
    sums = {n: sum_by(cell, np.append(one.sums[n], other.sums[n]), count) for n in one.sums}
    return Cells(levels, dict(zip(levels, cell_codes, strict=True)), codings, sums)


def sum_text(path: Path, form: FileForm, job: SumRequest) -> Experience:
    """Return the file's experience, or raise `NotPlain`."""
    text, decimal = _opened(path, form, job)
    header, codings = text.header, checked_codings(job.factors, job.bands)
    one_job_each(header.names, jobs_of(job.factors, (), job.columns))
    places = {name: place_of(header.names, name) for name in job.wanted}
    if len(set(places.values())) < len(places):
        raise NotPlain
    figures = Figures({places[name] for name in job.numbers}, decimal)
    blocks = plain_blocks(path, header, text.delimiter, list(places.values()), figures)
    cells: Cells | None = None
    rows: list[list[str]] = []
    tallies: Tallies = {}
    faults: list[pd.DataFrame] = []
    samples: dict[str, list[float]] = {name: [] for name in job.bands}
    for frame, rows in _batches(blocks, places, header.row + 1):  # noqa: B007
        if len(faulty := _faulty(frame, job)):
            faults.append(faulty)
            if sum(map(len, faults)) >= MOST_FAULTS:
                raise NotPlain
        elif not faults:
            batch, odd = sum_rows(frame, codings, job.columns)
            cells = batch if cells is None else _added(cells, batch)
            tallies = {kind: tallies.get(kind, 0.0) + count for kind, count in odd.items()}
            for name, sample in samples.items():
                sample += sample_of(frame[name].to_numpy()).tolist()
    edges = Edges(header.names, rows, decimal)
    if faults:
        refuse_first(pd.concat(faults), edges, job)
    if faults or cells is None:
        raise NotPlain
    experience = Experience._noted(cells, tallies, job.columns, pd.DataFrame(samples))
    check_sums(experience, edges, job)
    return replace(experience, notes=(*header.notes, *experience.notes))
