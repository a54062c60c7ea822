from dataclasses import replace

import pytest

from tariffbook.ledger.claim import (
    Claim,
    Rounded,
    derived,
    scan_fault,
    simulated,
    theorem,
    unverifiable,
)
from tariffbook.ledger.tally import MainClaim, comparison_text, findings, headline, tally


def entry(id, holds, **labels):
    return derived(id, "", "", "1", Rounded.exact(1 if holds else 2), **labels)


LEDGER = [
    entry("theorem", True),
    entry("false-theorem", False),
    entry("product", True, kind="cross-check"),
    entry("slip.first", True, kind="cross-check", equation="slip"),
    entry("slip.second", False, kind="cross-check", equation="slip"),
    entry("midpoint", True, kind="bookkeeping"),
    entry("guess", True, kind="reading"),
    entry("bad-guess", False, kind="reading"),
    simulated("design", "", "", "1", [0, 1, 2], design="", kind="reading"),
    unverifiable("statistic", "", "", "3", missing=""),
    scan_fault("blot", "", "", scanned="l.O", read="1.0", evidence=""),
]


def test_the_headline_counts_results_and_each_equation_once():
    assert {row: count for row, count in headline(LEDGER).items() if count} == {
        "Results reproduced": 1,
        "Results that differ": 1,
        "Results that cannot be recomputed": 1,
        "The same, with each cell counted": 1,
        "Cross-checks that hold": 1,
        "Cross-checks that fail": 1,
    }
    assert tally(LEDGER, "scan") == {"unverifiable": 1}


CELLS = {
    "reproduced": entry("", True),
    "differs": entry("", False),
    "consistent": simulated("", "", "", "1", [0, 1, 2], design=""),
    "unverifiable": unverifiable("", "", "", "3", missing=""),
    "cross-checked": unverifiable("", "", "", "3", missing="", checked_by=["product"]),
}


def table_of(standings, **fields):
    cells = enumerate(standings.split())
    return [replace(CELLS[name], id=f"cell-{n}", part_of="Table 1", **fields) for n, name in cells]


@pytest.mark.parametrize(
    ("cells", "whole"),
    [
        ("reproduced reproduced reproduced", "reproduced"),
        ("reproduced reproduced differs", "reproduced in part"),
        ("reproduced cross-checked", "reproduced in part"),
        ("reproduced consistent", "consistent"),
        ("differs unverifiable", "differs"),
        ("cross-checked cross-checked", "cross-checked"),
        ("cross-checked unverifiable", "unverifiable"),
    ],
)
def test_a_table_counts_once_and_agrees_only_if_all_its_cells_do(cells, whole):
    assert findings(table_of(cells)) == {whole: 1}


def test_tables_of_one_name_in_two_papers_are_two_findings():
    ledger = table_of("reproduced reproduced", paper="a") + table_of("differs", paper="b")
    assert findings(ledger) == {"reproduced": 1, "differs": 1}


def test_the_headline_also_counts_singly_the_cells_that_cannot_be_recomputed():
    counts = headline(table_of("unverifiable cross-checked cross-checked"))
    assert counts["Results that cannot be recomputed"] == 1
    assert counts["The same, with each cell counted"] == 3
    assert counts["Of those, cross-checked"] == 2


@pytest.mark.parametrize(
    ("entries", "outcome"),
    [
        (["theorem", "bad-guess"], "holds"),
        (["*theorem"], "holds in part"),
        (["slip.*", "midpoint"], "does not hold"),
        (["product"], "agrees with the paper's tables"),
        (["product", "statistic"], "holds as far as it can be checked"),
        (["statistic", "midpoint", "blot"], "cannot be checked"),
        (["guess"], "holds on our reading"),
        (["guess", "design"], "consistent on our reading"),
        (["*guess"], "cannot be checked"),
    ],
)
def test_what_became_of_a_main_claim_follows_from_its_entries(entries, outcome):
    assert MainClaim("", entries).outcome(LEDGER) == outcome


def test_a_main_claim_may_not_name_an_entry_that_is_not_there():
    with pytest.raises(LookupError, match="lemma"):
        MainClaim("", ["theorem", "lemma"]).outcome(LEDGER)


def test_the_released_fields_of_a_claim_keep_their_places():
    claim = Claim("x", "here", "It is so", "check", 1.0, 1.0, None, None, True, "1", "", None, "p")
    assert (claim.paper, claim.verdict, claim.kind) == ("p", "reproduced", "result")


def test_words_that_agree_are_said_once():
    claim = theorem("x", "", "", printed="simpler", computed="simpler", holds=True, method="")
    assert comparison_text(claim).count("simpler") == 1
