"""Say of each column whether it is tried as a factor, tried as a number or left out, and why."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, counted, listed
from tariffbook.experience.checks import notes_on_levels
from tariffbook.experience.columns import find_column, folded, numbers
from tariffbook.experience.levels import MAX_LEVELS, MISSING, Coding, label
from tariffbook.experience.unknown_codes import describe_codes, unknown_codes
from tariffbook.experience.values import floats
from tariffbook.study.findings import Finding, note
from tariffbook.study.options import Options
from tariffbook.study.prepare import Portfolio
from tariffbook.study.prepare.keys import is_identifier
from tariffbook.study.rows import Rows, is_quantity, value_codes
from tariffbook.study.screen.leaks import leak
from tariffbook.study.thresholds import FEW_VALUES, RESTATES_EXPOSURE, RESTATES_TOTAL
from tariffbook.terms import Specification

IDENTIFIER = "An identifier: it tells the policies apart, and says nothing of a new one."
_NAMED = "Named by you."
_SET_ASIDE = {
    "key": IDENTIFIER,
    "cover_start": "Gives the exposure.",
    "cover_end": "Gives the exposure.",
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?|\d\d?[./-]\d\d?[./-]\d{4}")
_FIGURE = re.compile(r"-?(?!0\d)\d[\d.,' ]*")


@dataclass(frozen=True)
class Candidate:
    """A column, its `use` ("factor", "numeric" or "left out") and the reason for that.

    `codes` are the numbers that stand for "unknown" in a numeric column.
    """

    name: str
    use: str
    reason: str
    codes: tuple[float, ...] = ()


def _is_numbers(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _stray_words(column: pd.Series) -> list[str]:
    """Return the few words, such as "NA", that keep a column of numbers from being banded."""
    if column.dtype.kind != "O":
        return []
    labels = {label(value) for value in column.unique()} - {MISSING}
    words = sorted(text for text in labels if not re.search(r"\d", text))
    figures = sum(bool(_FIGURE.fullmatch(text)) for text in labels)
    mostly_figures = figures > FEW_VALUES and figures + len(words) == len(labels)
    return words if mostly_figures and len(words) <= 3 else []


def _follows(column: pd.Series, measure: Floats) -> float:
    """Return the rank correlation of a column with a measure, or 0 where there is none."""
    every = 1 + len(column) // 20_000  # ranking is slow, and so many rows settle it
    pairs = pd.DataFrame({"column": floats(column)[::every], "measure": measure[::every]}).dropna()
    if pairs.nunique().min() < 2:
        return 0.0
    return float(np.corrcoef(pairs.rank().to_numpy().T)[0, 1])


def _objection(column: pd.Series, rows: Rows) -> str | None:
    """Say why a column is no rating variable or, if roles are not guessed, why it is unusable."""
    count, guess = int(value_codes(column).max()) + 1, rows.hints is not None
    sample = [label(value) for value in column.dropna().iloc[:20]]
    if count == 1:
        return "Constant: it has one value throughout."
    if guess and (reason := leak(column, rows)):
        return reason
    if column.dtype.kind in "mMc" or (sample and all(map(_DATE.fullmatch, sample))):
        return "A date. Turn it into an age in years to use it."
    if (guess or not _is_numbers(column)) and is_identifier(column, rows):
        if strays := _stray_words(column):
            return f"Numbers mixed with text, such as {strays[0]!r}. Blank the text to use it."
        return IDENTIFIER
    if rows.hinted(column.name, "period"):
        return "A period, by its name. Give it as --period to test on the latest one."
    if not _is_numbers(column):
        return f"Has more than {MAX_LEVELS:,} levels. Group them." if count > MAX_LEVELS else None
    if np.isinf(floats(column)).any():
        return "Holds an infinite number. Mend that to use it."
    if not guess or count <= FEW_VALUES:
        return None
    if rows.hinted(column.name, "premium"):
        return "A premium, by its name. Give it as --current-premium to see who would pay more."
    if rows.summed:
        follows = max(_follows(column, measure) for measure in rows.measures.values())
        if follows > RESTATES_TOTAL or count > len(column) / 2:
            return "Differs from cell to cell, as a row number, a total or an average does."
    elif _follows(column, rows.exposure) > RESTATES_EXPOSURE:
        return "Restates the exposure."
    return None


def judge_columns(rows: Rows, names: Sequence[str]) -> tuple[Candidate, ...]:
    """Judge each of these columns on the rows given."""
    columns, seen = [], dict[bytes, str]()
    for name in names:
        column = rows.frame[name]
        codes = value_codes(column)
        count = int(codes.max()) + 1
        reason = _objection(column, rows)
        banded = _is_numbers(column) and count > FEW_VALUES
        if reason is None:
            # Numbers are banded by rank, so two that pair off in another order are not twins.
            pattern = np.unique(floats(column), return_inverse=True)[1] if banded else codes
            twin = seen.setdefault(pattern.tobytes(), name)
            reason = None if twin == name else f"Repeats {twin!r} under other labels."
        if reason is not None:
            columns.append(Candidate(name, "left out", reason))
        elif banded:
            unknown = unknown_codes(floats(column))
            columns.append(Candidate(name, "numeric", f"A number, with {count:,} values.", unknown))
        else:
            columns.append(Candidate(name, "factor", f"Has {count:,} levels."))
    return tuple(columns)


def set_aside(portfolio: Portfolio) -> list[Candidate]:
    """Return the columns whose job keeps them from being rated."""
    jobs = portfolio.jobs.items()
    return [Candidate(name, "left out", _SET_ASIDE[job]) for name, job in jobs if job in _SET_ASIDE]


def named(portfolio: Portfolio) -> list[Candidate]:
    """Return the candidates that the actuary listed."""
    frame = portfolio.frame
    return [
        Candidate(
            name, use, _NAMED, unknown_codes(numbers(frame[name])) if use == "numeric" else ()
        )
        for name, use in portfolio.jobs.items()
        if use in ("factor", "numeric")
    ]


def of_specification(spec: Specification, names: Sequence[str]) -> list[Candidate]:
    """Return the columns as a given specification uses them."""
    unknown = {folded(table.column): table.unknown for table in spec.tables}
    banded = {folded(table.column) for table in spec.tables if table.bands}
    banded |= {folded(c.column) for s in spec.surcharges for c in s.conditions if c.cuts}
    used = {find_column(names, name) for name in spec.columns}
    return [
        Candidate(
            name,
            "numeric" if folded(name) in banded else "factor",
            "In the specification.",
            unknown.get(folded(name), ()),
        )
        if name in used
        else Candidate(name, "left out", spec.left_out.get(name, "Not in the specification."))
        for name in names
    ]


def with_constrained(columns: Sequence[Candidate], options: Options, rows: Rows) -> list[Candidate]:
    """Make a candidate of each column that a constraint names, whatever the study thought of it."""
    if strangers := set(options.constrained) - {column.name for column in columns}:
        raise InputError(
            f"{listed(sorted(strangers))} already has another job in this study, and cannot be a "
            "rating variable too. Give it once."
        )
    judged = []
    for column in columns:
        if column.name in (*options.bands, *options.coordinates):
            if column.use != "numeric":
                column = replace(column, use="numeric", reason="Named by you as a number.")
        elif column.use == "numeric" and column.name in options.order:
            column = Candidate(column.name, "factor", "Put in order by you.")
        elif column.use == "left out" and column.name in options.constrained:
            values = rows.frame[column.name]
            is_number = is_quantity(values) and column.name not in options.order
            use = "numeric" if is_number else "factor"
            column = replace(column, use=use, reason=f"Named by you, though: {column.reason}")
        judged.append(column)
    return judged


def stray_text(column: Candidate, rows: Rows) -> Iterator[Finding]:
    """Name the words among a column's numbers."""
    if column.reason != _NAMED and (words := _stray_words(rows.frame[column.name])):
        yield note(
            "text-among-numbers",
            f"Column {column.name!r} holds numbers, but also {listed(words, 3)}, so it cannot be "
            f"banded and is {'left out' if column.use == 'left out' else 'taken as a factor'}. If "
            "it is a quantity, blank those cells.",
            column.name,
        )


def odd_values(column: Candidate, rows: Rows) -> Iterator[Finding]:
    """Name a candidate's blanks, its codes for unknown, and its levels that look wrong."""
    name, values = column.name, rows.frame[column.name]
    try:
        codes, levels = Coding((0.0,) if column.use == "numeric" else ()).encode(values)
    except InputError:
        return  # a specification bands text, which its fit refuses with the table's key
    if MISSING in levels and (blank := codes == levels.index(MISSING)).any():
        text = (
            f"Column {name!r} is blank in {counted(blank.sum(), 'row')}. Blanks are a class of "
            f"their own, {MISSING!r}, unless they are too few for a rate."
        )
        yield rows.found(note("blanks", text, name), blank)
    if column.codes:
        text = (
            f"{describe_codes(name, column.codes)} Each such code is a class of its own, and is "
            "not banded with the real values."
        )
        yield rows.found(note("unknown-codes", text, name), np.isin(numbers(values), column.codes))
    yield from (note("spellings", text, name) for text in notes_on_levels(name, levels, 0, 0))
