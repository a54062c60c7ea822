"""Check a study's arguments and rows, and say what is odd in them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tariffbook.errors import InputError, counted, listed
from tariffbook.experience import checks
from tariffbook.experience.checks import rows_are_cells, sums_of_rows
from tariffbook.experience.columns import find_column, folded, numbers, refuse_rows, to_pandas
from tariffbook.experience.levels import MAX_LEVELS, MISSING, Coding, label
from tariffbook.experience.unknown_codes import describe_codes, unknown_codes
from tariffbook.study import policies
from tariffbook.study.candidates import (
    IDENTIFIER,
    Column,
    claim_free_part,
    is_identifier,
    leak,
    stray_words,
)
from tariffbook.study.rows import Rows
from tariffbook.study.sources import MEASURES, check_sources, read_measures
from tariffbook.study.split import number_policies

FEWEST_CLAIMS = 100
MOST_COLUMNS = 200
_NAMED = "Named by you."
_USES = {"a factor": "factor", "a numeric candidate": "numeric"}
_SET_ASIDE = {
    "the key": IDENTIFIER,
    "the start of cover": "Gives the exposure.",
    "the end of cover": "Gives the exposure.",
}
_ODD_ROWS = {
    "no exposure": (
        "no exposure",
        "They shape no relativity, but the delivered tariff collects what they cost.",
    ),
    "recovery": (
        "a negative amount",
        "Recoveries shape no relativity, and lower all rates in proportion.",
    ),
    "no amount": ("claims but no amount", "These count as claims that cost nothing."),
    "no claim": ("an amount but no claim", "The delivered tariff collects these amounts too."),
}


@dataclass(frozen=True, eq=False)
class Intake:
    """A whole file's rows, with each column under the name that the frame gives it.

    The candidates are `named` by the user, or else `unjudged` as yet. The `key`, which
    identifies the policy, and the dates of cover are `set_aside`, and are not in the rows' frame.
    `reconciliation` sets a claims file against the policies.
    """

    rows: Rows
    named: tuple[Column, ...]
    unjudged: tuple[str, ...]
    period: str | None
    premium: str | None
    notes: tuple[str, ...]
    key: str | None = None
    set_aside: tuple[Column, ...] = ()
    reconciliation: pd.DataFrame | None = None


def _compact(column: pd.Series, job: str | None) -> pd.Series:
    """Hold text as categories and integers in few bytes, since the rows are copied often."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        # A grouping lists its classes in natural order, and the tariff's levels must match it.
        return column if job == "the period" else column.cat.as_unordered()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        return pd.to_numeric(column, downcast="integer")
    if column.dtype.kind in "biufmMc":
        return column
    codes, distinct = pd.factorize(column)
    categories = pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object))
    return pd.Series(categories, column.index, name=column.name)


def _notes_on_rows(rows: Rows) -> list[str]:
    notes = []
    for kind, odd in checks.oddities(rows.measures).items():
        if odd.any():
            what, rule = _ODD_ROWS[kind]
            sums = [
                f"{r} {v[odd].sum():,.10g}" for r, v in rows.measures.items() if r != "exposure"
            ]
            notes.append(f"{counted(odd.sum(), 'row')} with {what} ({', '.join(sums)}). {rule}")
    if not rows.summed and (rows.claims > 0).all():
        notes.append(
            "Every row has a claim, as in a list of claims. Unless the rows are cells, add the "
            "policies without one: else the rates hold only for a policy that is sure to claim."
        )
    return notes


def notes_on_columns(rows: Rows, columns: Sequence[Column]) -> list[str]:
    """Report text among numbers, blanks, codes for unknown, and levels that look wrong."""
    columns = [column for column in columns if column.name in rows.frame]
    notes = [
        f"Column {column.name!r} holds numbers, but also {listed(words, 3)}, so it cannot be "
        f"banded and is {'left out' if column.use == 'left out' else 'taken as a factor'}. If it "
        "is a quantity, blank those cells."
        for column in columns
        if column.reason != _NAMED and (words := stray_words(rows.frame[column.name]))
    ]
    exposed = rows if rows.exposure.all() else rows.take(rows.exposure > 0)
    for column in (column for column in columns if column.use != "left out"):
        coding = Coding((0.0,) if column.use == "numeric" else ())
        codes, levels = coding.encode(rows.frame[column.name])
        if MISSING in levels and (blanks := int((codes == levels.index(MISSING)).sum())):
            notes.append(
                f"Column {column.name!r} is blank in {counted(blanks, 'row')}. Blanks are a class "
                f"of their own, {MISSING!r}, unless they are too few for a rate."
            )
        if column.codes:
            notes.append(
                f"{describe_codes(column.name, column.codes)} Each such code is a class of its "
                "own, and is not banded with the real values."
            )
        notes += checks.notes_on_levels(column.name, levels, 0, 0)
        notes += _notes_on_claim_free(exposed.frame[column.name], exposed)
    return notes


def _notes_on_claim_free(column: pd.Series, rows: Rows) -> list[str]:
    if (spared := claim_free_part(column, rows)) is None or leak(column, rows):
        return []
    values = listed(sorted(set(map(label, column[spared].unique()))), 3)
    return [
        f"There is no claim where {str(column.name)!r} is {values}, in "
        f"{rows.exposure[spared].sum() / rows.exposure.sum():.0%} of the exposure. It is taken "
        "for a real factor. Leave it out if it is only known once the year is over."
    ]


def _check_named(rows: Rows, jobs: Mapping[str, str]) -> None:
    for name, job in jobs.items():
        if job == "the current premium":
            negative = numbers(rows.frame[name]) < 0
            refuse_rows(rows.frame[name], negative, "is negative", "Net it, or blank it.")
        elif job in ("a factor", "the period"):
            Coding().encode(rows.frame[name], MAX_LEVELS)
            if job == "a factor" and is_identifier(rows.frame[name], rows):
                raise InputError(
                    f"Column {name!r} has a level for nearly every policy. If it identifies the "
                    "policy, leave it out; if it is a quantity, give it with --numeric."
                )


def _check_enough(rows: Rows) -> None:
    usable = float(np.sum(rows.claims, where=rows.exposure > 0))
    if usable < FEWEST_CLAIMS:
        raise InputError(
            f"The rows with exposure hold {counted(usable, 'claim')}, and a study needs "
            f"{FEWEST_CLAIMS} to learn from and test on. Use `tariffbook fit` instead."
        )
    if rows.total.sum() <= 0:
        raise InputError(
            f"Column {rows.columns['amount']!r} does not add up to more than zero. Give the claims "
            "as positive amounts, or leave --amount out to study the frequency."
        )


def _unused(name: str, taken: Sequence[str]) -> str:
    """Return a name for a measure that has no column in the policy file."""
    while folded(name) in map(folded, taken):
        name += "_"
    return name


def take_in(
    frame: Any,
    roles: Mapping[str, str | None],
    factors: Sequence[str],
    numeric: Sequence[str],
    summed: bool | None,
    *,
    claims_frame: Any = None,
    key: str | None = None,
    cover_start: str | None = None,
    cover_end: str | None = None,
    only: Collection[str] | None = None,
    possible_keys: Collection[str] = (),
) -> Intake:
    """Check the whole frame. `roles` names the measures, the period and the current premium.

    `claims_frame` has a row for each claim, with the `key` of its policy; the amount is then a
    column of that frame. `cover_start` and `cover_end` stand in for the exposure. With a
    specification, `only` its columns are candidates, and the key is among its `possible_keys`.
    """
    dates = sum(date is not None for date in (cover_start, cover_end))
    check_sources(roles, claims_frame is not None, key, dates)
    frame = to_pandas(frame)
    checks.require_rows(len(frame))
    claims = None if claims_frame is None else to_pandas(claims_frame)
    size = None if claims is None else roles.get("amount")
    roles = {**roles, "key": key, "start of cover": cover_start, "end of cover": cover_end}
    wanted = [
        (str(name), f"the {role}")
        for role, name in roles.items()
        if name is not None and not (role == "amount" and claims is not None)
    ]
    wanted += checks.jobs_of(checks.names_of(factors), checks.names_of(numeric), {})
    jobs = checks.one_job_each(frame, wanted)
    column_for = {job: name for name, job in jobs.items()}
    measures, joined, notes = read_measures(frame, column_for, claims, size)
    own = [name for name, job in jobs.items() if job.removeprefix("the ") in MEASURES]
    if summed is None:
        summed = key is None and not dates and rows_are_cells(sums_of_rows(measures))
    elif summed and claims is not None:
        raise InputError("A claims file is joined to single policies, so the rows cannot be cells.")

    free = [name for name in frame.columns if name not in jobs]
    if only is not None:
        free = [name for name in free if name in only]
    if not _USES.keys() & column_for.keys():
        free = [find_column(frame.columns, name) for name in free]  # refuses two of one name
    described = frame.loc[:, ~frame.columns.duplicated()].drop(columns=own)
    period = column_for.get("the period")
    times = policies.time_columns(described, [period, column_for.get("the start of cover")])
    key = column_for.get("the key")
    keys = free if only is None else [name for name in free if name in possible_keys]
    if key is None and not summed and (key := policies.find_key(described, keys, times)):
        jobs[key] = "the key"

    named = tuple(
        Column(
            name,
            _USES[job],
            _NAMED,
            unknown_codes(numbers(frame[name])) if _USES[job] == "numeric" else (),
        )
        for name, job in jobs.items()
        if job in _USES
    )
    unjudged = () if named else tuple(name for name in free if name != key)
    if len(named) + len(unjudged) > MOST_COLUMNS:
        raise InputError(
            f"A study takes at most {MOST_COLUMNS} candidates. Name those to try with --factors "
            "and --numeric."
        )
    set_aside = {name: _SET_ASIDE[job] for name, job in jobs.items() if job in _SET_ASIDE}
    kept = [name for name in (*jobs, *unjudged) if name not in own and name not in set_aside]
    compact = {name: _compact(frame[name], jobs.get(name)).array for name in kept}
    stand_ins = {"exposure": "exposure", "claims": "claims", "amount": str(size)}
    rows = Rows(
        pd.DataFrame(compact, index=frame.index),
        measures,
        {r: column_for.get(f"the {r}") or _unused(stand_ins[r], [*kept, *own]) for r in measures},
        summed,
        policy=None if key is None else number_policies(frame[key]),
        single_claims=joined.single_claims if joined else None,
    )
    _check_named(rows, jobs)
    _check_enough(rows)
    notes += [
        f"Column {column.name!r} behaves like a policy's number. If it is one, give it as --key: "
        "a rate for each policy only repeats that policy's claims."
        for column in named
        if column.use == "factor"
        and not summed
        and policies.policies_in(described, column.name, times)
    ]
    if key is not None and rows.policy is not None:
        notes += policies.notes_on_repeated_policies(described, measures, key, rows.policy, times)
    else:
        notes += policies.notes_on_repeated_rows(described, measures)
    return Intake(
        rows,
        named,
        unjudged,
        period,
        column_for.get("the current premium"),
        (*notes, *_notes_on_rows(rows)),
        key=key,
        set_aside=tuple(Column(name, "left out", reason) for name, reason in set_aside.items()),
        reconciliation=joined.reconciliation if joined else None,
    )
