"""Arrive at a specification: propose one, or adopt the one given. No test claim is seen here."""

from dataclasses import dataclass, replace

from tariffbook.experience.columns import column_of, find_column, folded
from tariffbook.study.findings import Finding, note
from tariffbook.study.options import own_order
from tariffbook.study.prepare import Portfolio
from tariffbook.study.propose.shortlist import Shortlist
from tariffbook.study.propose.terms import Progress, choose_terms
from tariffbook.study.screen import Screening
from tariffbook.study.screen.candidates import Candidate
from tariffbook.study.screen.cap import Cap
from tariffbook.terms.specification import Specification


@dataclass(frozen=True, eq=False)
class Proposal:
    """The specification, its `cap`, and what became of each column.

    The `findings` take in those of the screening, less those on columns that could not be tried.
    """

    specification: Specification
    cap: Cap | None
    columns: tuple[Candidate, ...]
    findings: tuple[Finding, ...]
    given: bool = False


def propose(portfolio: Portfolio, screening: Screening, progress: Progress) -> Proposal:
    """Choose the tables and surcharges from the learning rows, unless a specification is given."""
    if portfolio.options.spec:
        columns = (*screening.set_aside, *screening.candidates)
        return Proposal(_adopted(portfolio), screening.cap, columns, screening.findings, given=True)
    progress("Choosing the tables and their penalties")
    options, shortlist = portfolio.options, Shortlist(portfolio, screening)
    shortlist.drop_thin()
    shortlist.place_postcodes()
    tables, surcharges, rejected = choose_terms(shortlist, progress)

    unfit = shortlist.unfit
    candidates = [
        replace(c, use="left out", reason=unfit[c.name]) if c.name in unfit else c
        for c in screening.candidates
    ]
    columns = (*screening.set_aside, *candidates)
    findings = [f for f in screening.findings if f.column not in unfit or f.kind == "leak"]
    findings += [
        note("left-out", f"Column {c.name!r} is left out. {c.reason}", c.name)
        for c in candidates
        if c.name in unfit and c.name in screening.asked - {*options.coordinates}
    ]
    findings += [
        note("no-table", f"Column {n!r} has no table. {rejected[n]} To give it one, add --keep.", n)
        for n in dict.fromkeys([*options.monotone, *options.bands, *options.order])
        if n in rejected
    ]
    specification = replace(
        portfolio.settings,
        tables=tuple(tables),
        surcharges=tuple(surcharges),
        cap=None if screening.cap is None else screening.cap.limit,
        summed=portfolio.rows.summed,
        studied=tuple(column.name for column in candidates),
        left_out=rejected | {c.name: c.reason for c in columns if c.use == "left out"},
    )
    return Proposal(specification, screening.cap, columns, tuple(findings))


def _adopted(portfolio: Portfolio) -> Specification:
    """Take a specification as it stands, with the file's own names and orders of levels."""
    spec, names = portfolio.settings, portfolio.rows.frame.columns
    tables = [replace(table, column=find_column(names, table.column)) for table in spec.tables]
    for place, table in enumerate(tables):
        if table.in_order and not (table.bands or table.groups):
            levels = own_order(column_of(portfolio.frame, table.column))
            tables[place] = replace(table, groups={level: (level,) for level in levels})
    surcharges = tuple(
        replace(
            s,
            conditions=tuple(replace(c, column=find_column(names, c.column)) for c in s.conditions),
        )
        for s in spec.surcharges
    )
    used = set(map(folded, spec.columns))
    left_out = {name: why for name, why in spec.left_out.items() if folded(name) not in used}
    return replace(spec, tables=tuple(tables), surcharges=surcharges, left_out=left_out)
