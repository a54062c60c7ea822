"""Sum the rows of a pandas frame into cells."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._arrays import Floats, Ints
from tariffbook.experience.cells import TARGETS, Cells
from tariffbook.experience.checks import ODD_ROWS, checked_values, oddities
from tariffbook.experience.columns import column_of
from tariffbook.experience.grouping import blocks, code_cells, quotient, sum_by
from tariffbook.experience.levels import MAX_LEVELS, Coding, has_order

# The rows, claims and amount of each kind of odd row.
Tallies = dict[tuple[str, str], float]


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
    tallies = {
        (kind, role): float(values[role][odd].sum())
        for kind, odd in oddities(values).items()
        for role in ("rows", *ODD_ROWS[kind][1])
        if role in values
    }
    return Cells(cells.levels, cells.codes, cells.codings, complete(sums)), tallies
