"""Sum rows into cells: in pandas, or inside Polars, DuckDB or Spark."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.errors import InputError, counted
from tariffbook.experience.cells import TARGETS, Cells
from tariffbook.experience.checks import IF_BLANK, IF_NEGATIVE, ODD_ROWS, checked_values, oddities
from tariffbook.experience.columns import (
    IF_INFINITE,
    IF_TEXT,
    NUMBER,
    column_of,
    fetch,
    find_column,
    lazy,
    not_numbers,
    plainly_named,
    to_pandas,
)
from tariffbook.experience.grouping import blocks, code_cells, quotient, sum_by
from tariffbook.experience.levels import MAX_LEVELS, Coding, has_order, refuse_many_levels
from tariffbook.experience.values import DRIFT, NO_NUMBER, TRUTH

if TYPE_CHECKING:  # a pandas frame does not need it, so each function imports it
    import narwhals.stable.v2 as nw

# The rows, claims and amount of each kind of odd row.
Tallies = dict[tuple[str, str], float]

# An identifier shows itself within this many rows, long before all are grouped.
_FIRST_ROWS = 4 * MAX_LEVELS
_BITS = 30

# The rows that break a rule, by column, fault and remedy.
Faults = dict[tuple[str, str, str], "nw.Expr"]


def claim_terms(values: Mapping[str, Any], divide: Any) -> dict[str, Any]:
    """Return each row's term in every sum that is zero on an exposed row without claims.

    The values are arrays or an engine's expressions, and `divide` gives 0 for no weight.
    """
    terms = {}
    for target, (total, weight) in TARGETS.items():
        if total in values and (weight in values or weight == "exposure"):
            y, w = values[total], values.get(weight)
            terms[total], terms[f"{total} squares"] = y, y * y
            terms[f"{target} squares"] = y * y if w is None else divide(y * y, w)
            terms[f"{target} products"] = y if w is None else y * w
    if "claims" in values and "amount" in values:
        terms["rows with claims"] = divide(values["claims"], values["claims"])
    return terms


def complete(sums: Mapping[str, Floats]) -> dict[str, Floats]:
    """Add the sums that follow from the others. With no exposure each row counts as 1."""
    rows = sums["rows"]
    exposed = rows - sums.get("rows without exposure", 0)
    return {"exposure": rows, "exposure squares": rows, "rows with exposure": exposed, **sums}


def _tallies(sums: Mapping[str, Floats], odd: Mapping[str, Flags]) -> Tallies:
    return {
        (kind, role): float(sums[role][marked].sum())
        for kind, marked in odd.items()
        for role in ("rows", *ODD_ROWS[kind][1])
        if role in sums
    }


def _moments(cell: Ints, values: Floats, count: int) -> tuple[Floats, Floats]:
    """Sum the values and their squares. As one complex number, they take one visit to a cell."""
    sums = np.zeros(count, dtype=np.complex128)
    for block in blocks(len(cell)):
        pairs = np.empty(len(cell[block]), dtype=np.complex128)
        pairs.real = values[block]
        np.square(values[block], out=pairs.imag)
        np.add.at(sums, cell[block].astype(np.intp, copy=False), pairs)
    return sums.real.copy(), sums.imag.copy()


def place_rows(frame: pd.DataFrame, codings: Mapping[str, Coding]) -> tuple[Ints, Cells]:
    """Return each row's cell, and the cells with their counts of rows."""
    encoded = {
        factor: coding.encode(column_of(frame, factor), MAX_LEVELS)
        for factor, coding in codings.items()
    }
    cell, cell_codes, count = code_cells(
        [code for code, _ in encoded.values()],
        [len(labels) for _, labels in encoded.values()],
        len(frame),
    )
    levels, codes = {}, {}
    for (factor, (_, labels)), code in zip(encoded.items(), cell_codes, strict=True):
        used = np.zeros(len(labels), dtype=bool)
        used[code[:: count // 1_000 + 1]] = True  # a sample often shows every level
        if not used.all():
            used[code] = True
        levels[factor] = tuple(labels[place] for place in np.flatnonzero(used))
        codes[factor] = code if used.all() else (np.cumsum(used) - 1)[code]
    rows = np.zeros(count)
    for block in blocks(len(cell)):
        np.add.at(rows, cell[block].astype(np.intp, copy=False), 1.0)
    spanned = {}
    for factor, coding in codings.items():
        column = column_of(frame, factor)
        spanned[factor] = replace(coding.spanning(column), has_order=has_order(column))
    return cell, Cells(levels, codes, spanned, {"rows": rows})


def sum_rows(
    frame: pd.DataFrame, codings: Mapping[str, Coding], columns: Mapping[str, str]
) -> tuple[Cells, Tallies]:
    """Check the rows, and return their sums by cell with the tallies of the odd ones."""
    values = checked_values(frame, columns)
    cell, cells = place_rows(frame, codings)
    sums = {"rows": cells.rows}

    if "exposure" in values:
        sums["exposure"], sums["exposure squares"] = _moments(cell, values["exposure"], len(cells))

    # Most policies have no claim, so all else is summed over the few rows that matter.
    matters = np.zeros(len(frame), dtype=bool)
    for role, column in values.items():
        matters |= column == 0 if role == "exposure" else column != 0
    few = np.flatnonzero(matters)
    values = {"rows": np.ones(len(few)), **{role: v.take(few) for role, v in values.items()}}
    cell = cell.take(few).astype(np.intp, copy=False)
    for name, terms in claim_terms(values, quotient).items():
        sums[name] = sum_by(cell, terms, len(cells))
    if "exposure" in values:
        sums["rows without exposure"] = sum_by(cell, 1.0 * (values["exposure"] == 0), len(cells))
    return replace(cells, sums=complete(sums)), _tallies(values, oddities(values))


def _numbers(name: str, alias: str, dtype: Any, faults: Faults) -> nw.Expr:
    """Read a column as floats, with null for a blank, and enter its faults.

    The result is to be kept as the column `alias` + "n". Engines do not notice all repeats of an
    expression, and would work it out for each use.
    """
    import narwhals.stable.v2 as nw

    column = nw.col(alias)
    if dtype.is_temporal() or dtype.is_nested():
        raise not_numbers(name, dtype)
    if not (dtype.is_numeric() or dtype == nw.Boolean):
        text = column.cast(nw.String).str.strip_chars()
        readable, word = text.str.contains(f"^{NUMBER}$"), text.str.to_lowercase()
        known = readable | text.is_in(["", *NO_NUMBER]) | word.is_in(list(TRUTH))
        faults[name, "is not a number", IF_TEXT] = ~known
        truth = nw.when(word.is_in(list(TRUTH))).then((word == "true").cast(nw.Int32))
        column = nw.when(readable).then(text).otherwise(truth.cast(nw.String))
    elif dtype == nw.Float32:
        column = column.cast(nw.String)  # the decimal that it prints as
    column = column.cast(nw.Float64)
    if dtype.is_integer():
        return column
    faults[name, "is infinite", IF_INFINITE] = nw.col(f"{alias}n").abs() == float("inf")
    return nw.when(~column.is_nan()).then(column)


def _stand_in(value: nw.Expr, cuts: Sequence[float], below: float) -> nw.Expr:
    """Replace a number by one of the same band, so that few groups come back.

    That is the cut under it, or `below`. One close to a cut is left for `Coding` to place.
    """
    import narwhals.stable.v2 as nw

    if not cuts:
        return nw.lit(below, nw.Float64)
    middle = len(cuts) // 2
    cut, reach = cuts[middle], 2 * DRIFT * abs(cuts[middle])
    under, over = _stand_in(value, cuts[:middle], below), _stand_in(value, cuts[middle + 1 :], cut)
    rest = nw.when(value > cut + reach).then(over).otherwise(value)
    return nw.when(value < cut - reach).then(under).otherwise(rest)


def _divide(top: nw.Expr, bottom: nw.Expr) -> nw.Expr:
    import narwhals.stable.v2 as nw

    return top / nw.when(bottom > 0).then(bottom)  # A null adds nothing to a sum.


def _packed(marks: list[nw.Expr]) -> dict[str, nw.Expr]:
    """Pack conditions into the bits of as few integers as hold them."""
    import narwhals.stable.v2 as nw

    words = {}
    for start in range(0, len(marks), _BITS):
        some, zero = marks[start : start + _BITS], nw.lit(0, nw.Int32)
        bits = [
            nw.when(mark).then(nw.lit(1 << bit, nw.Int32)).otherwise(zero)
            for bit, mark in enumerate(some)
        ]
        # One test clears an ordinary row.
        word = nw.when(reduce(or_, some)).then(sum(bits[1:], bits[0])).otherwise(zero)
        words[f"w{start // _BITS}"] = word
    return words


def sum_in_engine(
    native: Any, codings: Mapping[str, Coding], columns: Mapping[str, str]
) -> tuple[Cells, Tallies]:
    """Do what `sum_rows` does, with one group-by in the frame's own engine."""
    import narwhals.stable.v2 as nw

    frame = lazy(native)
    schema = frame.collect_schema()
    found = {name: find_column(schema, name) for name in [*columns.values(), *codings]}
    if frame.implementation.is_pyarrow():  # which is in memory, and has no engine to speak of
        return sum_rows(to_pandas(native, found), codings, columns)
    frame = plainly_named(frame, list(found.values()))
    alias = {name: f"c{place}" for place, name in enumerate(found)}
    faults: Faults = {}
    read: dict[str, nw.Expr] = {}
    filled: dict[str, nw.Expr] = {}

    def numbers(name: str) -> nw.Expr:
        read[f"{alias[name]}n"] = _numbers(found[name], alias[name], schema[found[name]], faults)
        return nw.col(f"{alias[name]}n")

    values: dict[str, nw.Expr] = {}
    for role, name in columns.items():
        value = numbers(name)
        blank = value.is_null()
        if role == "amount" and "claims" in values:
            blank = blank & (values["claims"] != 0)
        faults[found[name], "is blank", IF_BLANK[role]] = blank
        if role in IF_NEGATIVE:
            faults[found[name], "is negative", IF_NEGATIVE[role]] = value < 0
        filled[role], values[role] = value.fill_null(0.0), nw.col(role)

    keys, ends = {}, {}
    for factor, coding in codings.items():
        keys[factor] = nw.col(alias[factor])
        if coding.cuts:
            value = numbers(factor)
            lowest = coding.cuts[0] - abs(coding.cuts[0]) - 1
            keys[factor], ends[factor] = _stand_in(value, coding.cuts, lowest), value
    if plain := [factor for factor, coding in codings.items() if not coding.cuts]:
        first = fetch(frame.head(_FIRST_ROWS).select(keys[f].n_unique() for f in plain))
        for factor in plain:
            refuse_many_levels(found[factor], int(first[alias[factor]].iloc[0]), MAX_LEVELS)

    terms: dict[Any, nw.Expr] = claim_terms(values, _divide)
    if "exposure" in values:
        terms["exposure"] = values["exposure"]
        terms["exposure squares"] = values["exposure"] * values["exposure"]
    # Odd and faulty rows are rare. As bits of a key they cost less than as sums of their own.
    odd = oddities(values)
    marks: dict[Any, nw.Expr] = {**odd, **faults}
    words = _packed(list(marks.values()))

    by = {f"k{place}": key for place, key in enumerate(keys.values())}
    summed = {f"s{place}": term for place, term in enumerate(terms.values())}
    totals = [nw.len().alias("n"), *(nw.col(name).sum() for name in summed)]
    spanned = {f"e{place}": value for place, value in enumerate(ends.values())}
    for name in spanned:
        totals += [nw.col(name).min().alias(f"{name}low"), nw.col(name).max().alias(f"{name}high")]
    frame = frame.with_columns(**read).with_columns(**filled)
    frame = frame.select(**by, **words, **summed, **spanned)
    table = fetch(frame.group_by([*by, *words]).agg(totals))
    sums: dict[str, Floats] = {
        term: np.asarray(table[name].astype(np.float64).fillna(0.0), dtype=np.float64)
        for term, name in zip(["rows", *terms], ["n", *summed], strict=True)
    }
    if not sums["rows"].sum():
        return sum_rows(pd.DataFrame(columns=list(found)), codings, columns)
    marked = {
        mark: (table[f"w{place // _BITS}"].to_numpy(np.int64) >> place % _BITS) & 1 == 1
        for place, mark in enumerate(marks)
    }
    for name, fault, remedy in faults:
        if rows := sums["rows"][marked[name, fault, remedy]].sum():
            raise InputError(f"Column {name!r} {fault} in {counted(rows, 'row')}. {remedy}")

    groups = table[list(by)].set_axis(list(codings), axis=1)
    codings = dict(codings)
    for factor, name in zip(ends, spanned, strict=True):
        extremes = pd.concat([table[f"{name}low"], table[f"{name}high"]])
        codings[factor] = codings[factor].spanning(extremes)
    # Groups that the engine kept apart, such as "A" and "A ", can still be one cell.
    cell, cells = place_rows(groups, codings)
    if "exposure" in values:
        sums["rows without exposure"] = np.where(marked["no exposure"], sums["rows"], 0.0)
    by_cell = {name: sum_by(cell, by_group, len(cells)) for name, by_group in sums.items()}
    tallies = _tallies(sums, {kind: marked[kind] for kind in odd})
    return Cells(cells.levels, cells.codes, codings, complete(by_cell)), tallies
