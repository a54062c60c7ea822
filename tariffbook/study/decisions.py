"""Arrive at a specification: propose one, or adopt the one given. No test claim is seen here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tariffbook.errors import InputError
from tariffbook.experience.checks import names_of
from tariffbook.experience.columns import find_column, folded
from tariffbook.study.candidates import Column, is_quantity, propose_columns
from tariffbook.study.capping import Cap, set_cap, spread
from tariffbook.study.intake import Intake, take_in
from tariffbook.study.notes import notes_on_leaks
from tariffbook.study.proposal import Progress, propose
from tariffbook.study.rows import Rows
from tariffbook.study.wishes import Wishes, granted, with_geography, with_own_orders
from tariffbook.terms.specification import Specification, SpecificationError

Candidates = tuple[Sequence[str], Sequence[str], Wishes]


@dataclass(frozen=True, eq=False)
class Decisions:
    """The specification, what became of each column, and what the cap did to the learning rows."""

    specification: Specification
    columns: tuple[Column, ...]
    cap: Cap | None
    notes: tuple[str, ...]


def check_spec(spec: object, wishes: Wishes, named: Sequence[str], has_claims_file: bool) -> None:
    """Refuse what cannot go with a given specification."""
    if not isinstance(spec, Specification):
        raise InputError(f"Give spec a Specification, not {spec!r}. Use load_specification.")
    if named or wishes != Wishes():
        raise InputError(
            "A specification is fitted just as it stands. Write the candidates, --keep, "
            "--monotone, --bands, --order (as groups), the geography and the surcharges in it, or "
            "leave --spec out."
        )
    if spec.claims_file and not has_claims_file:
        raise SpecificationError(
            "settings.claims_file", "says that the claims lie in a second file. Give --claims-file."
        )


def _spec_columns(spec: Specification, frame: pd.DataFrame) -> list[str]:
    """Return the file's columns that a specification names, and refuse one that it needs."""
    keys = {
        name: f"columns.{role}"
        for role, name in spec.roles.items()
        if not (role == "amount" and spec.claims_file)
    }
    for number, surcharge in enumerate(spec.surcharges, 1):
        keys |= {c.column: f"surcharges[{number}].when" for c in surcharge.conditions}
    keys |= {table.column: table.key for table in spec.tables}
    found = []
    for name, key in keys.items():
        try:
            found.append(find_column(frame.columns, name))
        except InputError as error:
            fault = f"does not match the file. {error} Correct the name, or remove the entry."
            raise SpecificationError(key, fault) from None
    for name in {*map(folded, spec.roles.values())} & {*map(folded, spec.columns)}:
        raise SpecificationError(
            f"tables.{name}", "reads a column that has a role under [columns]. Give it one job."
        )
    others = {*map(folded, spec.studied), *map(folded, spec.left_out)}
    return [name for name in frame.columns if name in found or folded(name) in others]


def take_in_for(
    settings: Specification, frame: pd.DataFrame, claims_frame: Any, candidates: Candidates | None
) -> Intake:
    """Take in the columns that the `candidates` name or, with none, those of a specification."""
    factors: list[str] = []
    numeric: list[str] = []
    only, keys = None, []
    if candidates is None:
        only = _spec_columns(settings, frame)
        # The study that wrote it left its key out, without studying it.
        rated = {*map(folded, settings.studied), *map(folded, settings.columns)}
        keys = [name for name in only if folded(name) not in rated]
    else:
        factors, numeric = map(names_of, candidates[:2])
        if listed := {folded(name) for name in (*factors, *numeric)}:
            for name in (name for name in candidates[2].columns if folded(name) not in listed):
                (numeric if is_quantity(frame[name]) else factors).append(name)
    roles = settings.roles
    return take_in(
        frame,
        {
            role.replace("_", " "): roles.get(role)
            for role in ("exposure", "claims", "amount", "period", "current_premium")
        },
        factors,
        numeric,
        settings.summed,
        claims_frame=claims_frame,
        key=roles.get("key"),
        cover_start=roles.get("cover_start"),
        cover_end=roles.get("cover_end"),
        only=only,
        possible_keys=keys,
    )


def _cap_of(settings: Specification, learning: Rows) -> Cap | None:
    return set_cap(learning, settings.cap) if learning.target == "pure-premium" else None


def decide(
    settings: Specification,
    intake: Intake,
    learning: Rows,
    wishes: Wishes,
    given: pd.DataFrame,
    progress: Progress,
) -> Decisions:
    """Propose the terms, from the learning rows. The `given` frame tells only of orders."""
    progress("Judging the columns")
    columns = granted(
        [*intake.named, *propose_columns(learning, intake.unjudged)], wishes, learning
    )
    asked = {*(column.name for column in intake.named), *wishes.columns}
    notes = notes_on_leaks([column for column in columns if column.name in asked], learning)
    cap = _cap_of(settings, learning)
    proposal = propose(
        spread(learning, cap),
        intake.rows.frame,
        [column for column in columns if column.use != "left out"],
        with_own_orders(with_geography(wishes, columns, learning), columns, given),
        progress,
    )
    for place, column in enumerate(columns):
        if reason := proposal.unfit.get(column.name):
            columns[place] = replace(column, use="left out", reason=reason)
            if column.name in asked - set(wishes.coordinates):
                notes.append(f"Column {column.name!r} is left out. {reason}")
    notes += [
        f"Column {name!r} has no table. {proposal.rejected[name]} To give it one, add --keep."
        for name in dict.fromkeys([*wishes.monotone, *wishes.bands, *wishes.orders])
        if name in proposal.rejected
    ]
    left_out = {c.name: c.reason for c in (*intake.set_aside, *columns) if c.use == "left out"}
    specification = replace(
        settings,
        tables=proposal.tables,
        surcharges=proposal.surcharges,
        cap=None if cap is None else cap.limit,
        summed=intake.rows.summed,
        studied=tuple(column.name for column in columns),
        left_out={**proposal.rejected, **left_out},
    )
    return Decisions(specification, tuple(columns), cap, tuple(notes))


def adopt(spec: Specification, intake: Intake, learning: Rows) -> Decisions:
    """Take a specification as it stands, under the file's own spelling of its columns."""
    names = list(learning.frame.columns)
    tables = tuple(replace(t, column=find_column(names, t.column)) for t in spec.tables)
    surcharges = tuple(
        replace(
            s,
            conditions=tuple(replace(c, column=find_column(names, c.column)) for c in s.conditions),
        )
        for s in spec.surcharges
    )
    spec = replace(spec, tables=tables, surcharges=surcharges)
    used = set(map(folded, spec.columns))
    spec = replace(spec, left_out={n: r for n, r in spec.left_out.items() if folded(n) not in used})
    unknown = {table.column: table.unknown for table in tables}
    numbers = {t.column for t in tables if t.bands}
    numbers |= {c.column for s in surcharges for c in s.conditions if c.cuts}
    columns = [
        Column(
            name,
            "numeric" if name in numbers else "factor",
            "In the specification.",
            unknown.get(name, ()),
        )
        if name in spec.columns
        else Column(name, "left out", spec.left_out.get(name, "Not in the specification."))
        for name in intake.unjudged
    ]
    notes = notes_on_leaks([column for column in columns if column.use != "left out"], learning)
    return Decisions(spec, tuple(columns), _cap_of(spec, learning), tuple(notes))
