"""Judge which columns may be rating variables, and set the cap, on the learning rows."""

from dataclasses import dataclass

from tariffbook.study.findings import Finding, note
from tariffbook.study.prepare import Portfolio
from tariffbook.study.rows import Rows
from tariffbook.study.screen.candidates import (
    Candidate,
    judge_columns,
    named,
    odd_values,
    of_specification,
    set_aside,
    stray_text,
    with_constrained,
)
from tariffbook.study.screen.cap import Cap, capped_and_loaded, set_cap
from tariffbook.study.screen.geography import Geography, find_geography
from tariffbook.study.screen.leaks import claim_free_level, named_leak
from tariffbook.study.split import Split


@dataclass(frozen=True, eq=False)
class Screening:
    """The `candidates` and the `learning` rows, capped. No later decision sees other claims.

    The actuary `asked` for some candidates by name. The key and the dates of cover are `set_aside`.
    """

    learning: Rows
    cap: Cap | None
    candidates: tuple[Candidate, ...]
    asked: frozenset[str]
    set_aside: tuple[Candidate, ...]
    geography: Geography
    findings: tuple[Finding, ...]


def screen(portfolio: Portfolio, parts: Split) -> Screening:
    """Settle what may be proposed. A given specification has settled that itself."""
    options, learning = portfolio.options, parts.learning
    if options.spec:
        candidates, geography = of_specification(options.spec, portfolio.unjudged), Geography()
        asked = {column.name for column in candidates if column.use != "left out"}
    else:
        listed = named(portfolio)
        judged = [*listed, *judge_columns(learning, portfolio.unjudged)]
        candidates = with_constrained(judged, options, learning)
        geography = find_geography(candidates, options, learning)
        asked = {*(column.name for column in listed), *options.constrained}
    tried = [column for column in candidates if column.use != "left out"]
    findings = [found for column in candidates for found in stray_text(column, portfolio.rows)]
    for column in tried:
        findings += [
            *odd_values(column, portfolio.rows),
            *claim_free_level(column.name, parts.rows),
        ]
    for column in (c for c in tried if c.name in asked or not options.guess_roles):
        findings += named_leak(column.name, learning)
    if not options.guess_roles and not options.spec:
        findings += [
            note("left-out", f"Column {column.name!r} is left out. {column.reason}", column.name)
            for column in (*set_aside(portfolio), *candidates)
            if column.use == "left out" and column.name != options.key
        ]
    cap = set_cap(learning, portfolio.settings.cap) if learning.target == "pure-premium" else None
    return Screening(
        capped_and_loaded(learning, cap),
        cap,
        tuple(candidates),
        frozenset(asked),
        tuple(set_aside(portfolio)),
        geography,
        tuple(findings),
    )
