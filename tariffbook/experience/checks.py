"""What every method asks of the columns it is given and of their rows, and what it notes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, counted, listed, require_choice, suggestion
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.columns import column_of, find_column, folded, numbers, refuse_rows
from tariffbook.experience.grouping import quotient
from tariffbook.experience.levels import MISSING, Coding

IF_BLANK = {
    "exposure": "Fill in the exposure, or remove the row.",
    "claims": "Write 0 where there was no claim.",
    "amount": "Write the amount, or 0 where nothing was paid.",
}
# A negative amount is a recovery, and is kept.
IF_NEGATIVE = {
    "exposure": "Net each cancellation against its policy, or remove the row.",
    "claims": "Net each reversal against its claim, or remove the row.",
}

# For each kind of odd row: what it has, the totals worth telling, and what is done with it.
ODD_ROWS = {
    "no exposure": ("no exposure", ("claims", "amount"), "Such rows stay in their cells."),
    "recovery": ("a negative amount", ("amount",), "Recoveries are netted within their cells."),
    "no amount": ("claims but no amount", ("claims",), "These count as claims that cost nothing."),
    "no claim": ("an amount but no claim", ("amount",), "The amounts stay in their cells."),
}

# The number of claims in the typical claim's row, above which the row may be a cell.
_CROWDED = 3
# With no exposure to go by, not even a health policy is believed to have more.
_MOST_FOR_A_POLICY = 50
_FEWEST_POLICIES = 200
_YEAR_IN_MONTHS_OR_DAYS = (12, 366)


def named_columns(
    factors: Sequence[str], exposure: str | None, claims: str | None, amount: str | None
) -> dict[str, str]:
    """Map each role to its column. Before any table is read, refuse a name given two jobs."""
    roles = {"exposure": exposure, "claims": claims, "amount": amount}
    columns = {role: str(name) for role, name in roles.items() if name is not None}
    if claims is None and amount is None:
        raise InputError(
            "There is nothing to price. Name a column of claims or of amounts, with --claims "
            "or --amount (claims= or amount= in Python)."
        )
    jobs = jobs_of(factors, (), columns)
    one_job_each({name for name, _ in jobs}, jobs)
    return columns


def jobs_of(
    factors: Iterable[str], numeric: Iterable[str], columns: Mapping[str, str]
) -> list[tuple[str, str]]:
    """Pair each name with its job. The exposure is left out, since it may also be a factor."""
    return [
        *((str(name), "a factor") for name in factors),
        *((str(name), "a numeric candidate") for name in numeric),
        *((name, f"the {role}") for role, name in columns.items() if role != "exposure"),
    ]


def _same_column(frame: pd.DataFrame, one: str, other: str) -> bool:
    """The reader gives a column that is asked for as "age" and as "AGE" under both names."""
    if folded(one) != folded(other):
        return False
    first, second = (pd.factorize(column_of(frame, name))[0] for name in (one, other))
    return np.array_equal(first, second)


def one_job_each(
    table: pd.DataFrame | Collection[str], jobs: Iterable[tuple[str, str]]
) -> dict[str, str]:
    """Map each column that is asked for, under the table's own name for it, to its one job."""
    taken: dict[str, str] = {}
    for name, job in jobs:
        column = str(find_column(list(table), name))
        if isinstance(table, pd.DataFrame):
            column = next((twin for twin in taken if _same_column(table, twin, column)), column)
        if column in taken:
            first = taken[column]
            again = f"twice as {job}" if first == job else f"as {first} and again as {job}"
            raise InputError(f"Column {column!r} is given {again}. Give it once.")
        taken[column] = job
    return taken


def names_of(names: str | Iterable[object]) -> list[str]:
    """Return one name or several as a list of text, since a frame's may be numbers."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [str(name) for name in (names if several else [names])]


def checked_codings(
    factors: Sequence[str], bands: Mapping[str, Sequence[float]] | None
) -> dict[str, Coding]:
    """Return each factor's coding, with the cuts that `bands` gives it."""
    given = {str(name): cuts for name, cuts in (bands or {}).items()}
    for name in given:
        if name not in factors:
            raise InputError(
                f"Bands are given for {name!r}, which is not a factor."
                f"{suggestion(name, factors)} Add it to the factors, or drop its bands."
            )
    try:
        cuts = {factor: tuple(map(float, given.get(factor, ()))) for factor in factors}
    except (TypeError, ValueError):
        raise InputError("Give bands as lists of cuts, such as {'age': [25, 65]}.") from None
    return {factor: Coding(cuts[factor]) for factor in factors}


def checked_target(target: str | None, roles: Collection[str]) -> str:
    """Return the target, by default the pure premium where `roles` has an amount."""
    if target is None:
        target = "pure-premium" if "amount" in roles else "frequency"
    require_choice("target", target, TARGETS)
    for role in TARGETS[target]:
        if role != "exposure" and role not in roles:
            raise InputError(
                f"The target {target!r} needs a column of {role}. "
                f"Name it with --{role}, or {role}= in Python."
            )
    return target


def require_rows(count: int) -> None:
    """Refuse a table without rows."""
    if not count:
        raise InputError("The table has no rows. Give at least one policy under the header.")


def checked_values(frame: pd.DataFrame, columns: Mapping[str, str]) -> dict[str, Floats]:
    """Read the exposure, claims and amount that `columns` names, or refuse the first bad row.

    A blank amount counts as 0 only on a row known to have no claim.
    """
    values: dict[str, Floats] = {}
    for role in [role for role in IF_BLANK if role in columns]:
        column = column_of(frame, columns[role])
        read = numbers(column)
        # One pass clears a clean column: a NaN fails this comparison too.
        if not read.min(initial=0) >= 0:
            if role == "amount" and "claims" in values:
                read = np.where(np.isnan(read) & (values["claims"] == 0), 0.0, read)
            refuse_rows(column, np.isnan(read), "is blank", IF_BLANK[role])
            if role in IF_NEGATIVE:
                refuse_rows(column, read < 0, "is negative", IF_NEGATIVE[role])
        values[role] = read
    return values


def oddities(values: Mapping[str, Any]) -> dict[str, Any]:
    """Mark the odd rows of each kind. The values are arrays, or an engine's expressions."""
    odd = {}
    if "exposure" in values:
        odd["no exposure"] = values["exposure"] == 0
    if "amount" in values:
        odd["recovery"] = values["amount"] < 0
    if "amount" in values and "claims" in values:
        odd["no amount"] = (values["claims"] > 0) & (values["amount"] == 0)
        odd["no claim"] = (values["claims"] == 0) & (values["amount"] != 0)
    return odd


def notes_on_rows(tallies: Mapping[tuple[str, str], float]) -> list[str]:
    """Describe the odd rows, from their `rows`, `claims` and `amount` by kind."""
    notes = []
    for kind, (what, roles, rule) in ODD_ROWS.items():
        if rows := tallies.get((kind, "rows")):
            totals = [f"{r} {tallies[kind, r]:,.10g}" for r in roles if (kind, r) in tallies]
            notes.append(f"{counted(rows, 'row')} with {what} ({', '.join(totals)}). {rule}")
    return notes


def notes_on_levels(factor: str, levels: Sequence[str], missing: float, rows: float) -> list[str]:
    """Describe what is odd in a factor, which is blank in `missing` of the `rows`."""
    notes = []
    if missing:
        notes.append(
            f"Factor {factor!r} is blank in {counted(missing, 'row')}. "
            f"Blanks are a level of their own, {MISSING!r}."
        )
    spellings = defaultdict(list)
    for level in levels:
        spellings[level.casefold()].append(level)
    if alike := [level for group in spellings.values() if len(group) > 1 for level in group]:
        notes.append(
            f"Factor {factor!r} has levels that differ only in letter case: {listed(alike)}. "
            "They are kept apart; respell them if they mean the same."
        )
    if len(levels) == rows >= 1_000:
        notes.append(
            f"Factor {factor!r} has another level in every row. If it identifies the policy, "
            "leave it out: a rate for each policy only repeats that policy's claims."
        )
    return notes


def rows_are_cells(sums: Mapping[str, Floats]) -> bool:
    """Judge by the sums that an `Experience` keeps, over groups of rows or over single ones.

    Rows are cells if claims crowd in them, unless each is exposed for a year at most: a health
    policy has many claims, but it is one policy.
    """
    rows, exposure = sums["rows"].sum(), sums["exposure"].sum()
    if "claims" in sums:
        crowd = sums["claims squares"].sum() / (sums["claims"].sum() or 1)
        crowded = crowd > _CROWDED
    else:
        crowd = 0
        crowded = quotient(sums["amount"] ** 2, sums["amount squares"]).sum() > rows / 2
    if not crowded or rows < _FEWEST_POLICIES:
        return bool(crowded)
    typical = sums["exposure squares"].sum() / (exposure or 1)
    if exposure == rows and typical == 1:  # as when no exposure is given
        return bool(crowd > _MOST_FOR_A_POLICY)
    longest = quotient(sums["exposure squares"], sums["exposure"]).max()
    full_year = any(0.9 * year <= longest <= year for year in _YEAR_IN_MONTHS_OR_DAYS)
    return not (typical <= 1.5 or full_year)


def sums_of_rows(measures: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return what `rows_are_cells` needs, with each row as a group of its own."""
    squares = {f"{role} squares": values**2 for role, values in measures.items()}
    return {"rows": measures["exposure"] ** 0, **measures, **squares}
