"""Recompute the ledger and print it. The exit status is 1 if a verdict is not the recorded one."""

import argparse
import sys
import textwrap
from typing import TYPE_CHECKING

from tariffbook.cli._output import print_json, table

if TYPE_CHECKING:
    from tariffbook.ledger import Claim

_JSON_FIELDS = (
    *("id", "paper", "where", "statement", "printed", "computed", "low", "high", "basis"),
    *("verdict", "note", "kind", "equation", "checked_by", "provenance", "part_of"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "paper",
        nargs="?",
        metavar="PAPER",
        help="franckx, pitkanen, schmitter-straub, lemaire or taylor (default: all five), or a "
        "later work on public data: bailey-simon, frees, noll or wuthrich-merz",
    )
    parser.add_argument("--json", action="store_true", help="print one object for each claim")


def _paragraph(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="   ")


def _entries_table(claims: "list[Claim]") -> str:
    from tariffbook.ledger.tally import computed_text, range_text

    def short(text: str) -> str:
        return text if len(text) <= 24 else f"{text[:21]}..."

    rows = [
        (
            claim.id.partition(".")[2],
            short(claim.where),
            short(claim.text),
            short(computed_text(claim)),
            range_text(claim),
            claim.kind,
            claim.standing,
        )
        for claim in claims
    ]
    return table(["claim", "where", "printed", "computed", "range", "kind", "verdict"], rows)


def _ledger_text(paper: str) -> str:
    from tariffbook.ledger.tally import evidence_text, tables_and_fits, whole_text
    from tariffbook.papers.registry import TITLES, claims, main_claims

    ledger = claims(paper)
    main = [
        _paragraph(f"{place}. {claim.words} [{claim.outcome(ledger)}] {claim.remark}")
        for place, claim in enumerate(main_claims(paper), 1)
    ]
    reasons = [
        _paragraph(
            f"{claim.id} differs ({claim.kind}). {claim.statement.rstrip('.')}. {claim.note}"
        )
        for claim in ledger
        if claim.verdict == "differs"
    ]
    summary = _paragraph(f"{TITLES[paper]}. {evidence_text(ledger)}")
    alone = [claim for claim in ledger if not claim.part_of]
    entries = [_entries_table(alone)] if alone else []
    for cells in tables_and_fits(ledger):
        entries += [_paragraph(whole_text(cells)), _entries_table(cells)]
    blocks = [TITLES[paper], "\n".join(main), *entries, *reasons, summary]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _headline_text(papers: list[str]) -> str:
    from tariffbook.ledger.tally import headline
    from tariffbook.papers import claims

    counts = [*(headline(claims(paper)) for paper in papers), headline(claims())]
    return table(["", *papers, "all"], [(row, *(c[row] for c in counts)) for row in counts[0]])


def run(arguments: argparse.Namespace) -> int:
    """Print the ledger, and then any change from the recorded verdicts."""
    from tariffbook.papers import PAPERS, claims
    from tariffbook.papers.registry import changes, paper_key

    papers = list(PAPERS) if arguments.paper is None else [paper_key(arguments.paper)]
    if arguments.json:
        ledger = [claim for paper in papers for claim in claims(paper)]
        print_json([{field: getattr(claim, field) for field in _JSON_FIELDS} for claim in ledger])
    else:
        for paper in papers:
            print(_ledger_text(paper))
        if arguments.paper is None:
            print(_headline_text(papers))
    changed = [change for paper in papers for change in changes(paper)]
    for change in changed:
        print(f"changed: {change}", file=sys.stderr)
    return 1 if changed else 0
