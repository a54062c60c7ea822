"""Show claims of the ledger as tables. The verdict comes first, where a phone shows it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from tariffbook._core.display import table
from tariffbook._core.tables import Exhibit
from tariffbook.ledger.claim import Claim
from tariffbook.ledger.tally import (
    MainClaim,
    comparison_text,
    evidence_text,
    headline,
    tables_and_fits,
    whole_text,
)
from tariffbook.papers.registry import PAPERS, TITLES, claims, main_claims, paper_key

# More entries than this, checked in one way, are shown as a run from the first to the last.
_LISTED = 4


def _verdict_table(rows: Sequence[tuple[str, str, str]], caption: str) -> Exhibit:
    if not rows:
        raise ValueError("No claim was given; check the filter that chose them.")
    return table(pd.DataFrame(rows, columns=["Verdict", "Claim", "Evidence"]), caption=caption)


def _place(claim: Claim) -> str:
    return claim.where if claim.kind == "result" else f"{claim.where}; {claim.kind}"


def _row(claim: Claim, note: str) -> tuple[str, str, str]:
    evidence = f"{comparison_text(claim)} {note}".strip()
    return claim.standing, f"{claim.statement} [{_place(claim)}]", evidence


def ledger_table(claims: Iterable[Claim], *, notes: bool = False, caption: str = "") -> Exhibit:
    """Show each claim's verdict, its place, and the printed value beside ours with its range.

    With `notes`, each row says how it was checked, why it differs or what is missing. A
    statement whose check finds just what is printed always says how.
    """
    rows = [
        _row(claim, claim.note if notes or claim.computed == claim.text else "") for claim in claims
    ]
    return _verdict_table(rows, caption)


def _grouped_table(claims: Iterable[Claim], caption: str) -> Exhibit:
    groups = defaultdict(list)
    for claim in claims:
        groups[claim.standing, _place(claim), claim.note].append(claim)
    rows = []
    for (standing, place, note), group in groups.items():
        if len(group) <= _LISTED:
            rows += [_row(claim, note) for claim in group]
        else:
            run = f"{len(group)} entries, from “{group[0].statement}” to “{group[-1].statement}”"
            rows.append((standing, f"{run} [{place}]", note))
    return _verdict_table(rows, caption)


def tally_table(claims: Iterable[Claim]) -> Exhibit:
    """Count each paper's results and its cross-checks, with a table or a fit once."""
    ledger = list(claims)
    columns = {
        title: headline(claim for claim in ledger if claim.paper == paper)
        for paper, title in TITLES.items()
        if any(claim.paper == paper for claim in ledger)
    }
    frame = pd.DataFrame(columns).rename_axis("Findings")
    if len(columns) > 1:
        frame["All five" if list(columns) == list(PAPERS.values()) else "All"] = frame.sum(axis=1)
    caption = (
        "A result is a theorem, or what the paper's method yields. A cross-check sets printed "
        "numbers against each other. An equation, a table or a fit counts once, and agrees only in "
        "part unless all its cells do."
    )
    return table(frame[frame.any(axis=1)], ",d", caption=caption)


def _main_row(main: MainClaim, ledger: Sequence[Claim], author: str = "") -> tuple[str, str, str]:
    evidence = f"{evidence_text(main.evidence(ledger))} {main.remark}"
    return main.outcome(ledger), f"{author}{main.words}", evidence


def leading_claims_table() -> Exhibit:
    """Show the few leading claims of each of the five papers, and what became of them."""
    rows = [
        _main_row(main, claims(paper), f"**{title}.** ")
        for paper, title in PAPERS.items()
        for main in main_claims(paper)
        if main.leading
    ]
    return _verdict_table(rows, "The leading claims of the five papers.")


def main_claims_table(paper: str) -> Exhibit:
    """Show what a paper chiefly asserts, and what became of each assertion."""
    ledger = claims(paper)
    rows = [_main_row(main, ledger) for main in main_claims(paper)]
    return _verdict_table(rows, f"The main claims of {TITLES[paper_key(paper)]}.")


def reasons_table(claims: Iterable[Claim], *, caption: str = "") -> Exhibit:
    """Show the claims that differ, each with its reason."""
    differing = (claim for claim in claims if claim.verdict == "differs")
    return ledger_table(differing, notes=True, caption=caption)


def missing_table(claims: Iterable[Claim], *, caption: str = "") -> Exhibit:
    """Show the unverifiable claims, with a run of those that lack the same thing in one row."""
    return _grouped_table((claim for claim in claims if claim.verdict == "unverifiable"), caption)


def _section(claim: Claim) -> str:
    if claim.part_of and (claim.verdict != "differs" or claim.kind == "reading"):
        return "cell"
    if claim.kind in ("scan", "reading"):
        return claim.kind
    if claim.verdict == "differs":
        return "differs"
    return "missing" if claim.agrees is None and claim.kind != "bookkeeping" else claim.kind


def paper_tables(paper: str) -> Iterator[Exhibit]:
    """Yield a paper's main claims, its single entries, and each table or fit with its cells.

    A cell that counts against the author is also listed with the other differences. Bookkeeping
    shows only if it differs.
    """
    yield main_claims_table(paper)
    captions = {
        "differs": "What differs, and why.",
        "result": "Results that hold.",
        "cross-check": "Cross-checks that hold.",
        "reading": "Our readings: guesses at what was done, for which the author does not answer.",
        "scan": "Faults of our copy, and how we read each.",
        "missing": "What cannot be recomputed, and what it would take.",
    }
    for section, caption in captions.items():
        if entries := [claim for claim in claims(paper) if _section(claim) == section]:
            if section in ("cross-check", "missing"):
                yield _grouped_table(entries, caption)
            else:
                yield ledger_table(entries, notes=True, caption=caption)
    for cells in tables_and_fits(claims(paper)):
        yield _grouped_table(cells, whole_text(cells))
