import json
import re
from collections import Counter
from fnmatch import fnmatchcase
from importlib.resources import files
from pathlib import Path

import pytest

from tariffbook.cli import main
from tariffbook.ledger.claim import KINDS
from tariffbook.ledger.tally import headline
from tariffbook.papers import PAPERS, claims, registry
from tariffbook.papers.registry import TITLES, main_claims, wholes
from tariffbook.teaching.ledger_tables import leading_claims_table, paper_tables, tally_table

pytestmark = pytest.mark.xdist_group("ledger")

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("paper", PAPERS)
def test_every_verdict_is_the_recorded_one(paper):
    assert claims(paper)
    assert registry.changes(paper) == []


def test_ids_are_unique():
    assert [id for id, count in Counter(claim.id for claim in claims()).items() if count > 1] == []


def test_every_claim_that_fails_or_cannot_be_checked_says_why():
    for claim in claims():
        assert claim.where and claim.statement, claim.id
        if claim.verdict == "differs":
            assert claim.why and claim.why.reason and claim.why.scan, claim.id
        if claim.verdict == "unverifiable":
            assert claim.note, claim.id


@pytest.mark.parametrize("paper", PAPERS)
def test_a_paper_has_five_to_ten_main_claims_each_tied_to_entries(paper):
    assert 5 <= len(main_claims(paper)) <= 10
    assert all(main.evidence(claims(paper)) for main in main_claims(paper))


def test_a_fault_of_the_scan_is_never_held_for_or_against_an_author():
    assert {claim.kind for claim in claims()} == set(KINDS)
    assert {claim.verdict for claim in claims() if claim.kind == "scan"} == {"unverifiable"}


def test_a_number_is_cross_checked_only_by_an_equation_that_holds():
    ledger = {claim.id: claim for claim in claims("lemaire")}
    cost = "lemaire.one-way.cylinder.{}.cost".format
    assert ledger[cost("600-700")].checked_by == ("lemaire.one-way.cylinder.600-700.premium",)
    assert ledger[cost("600-700")].standing == "cross-checked"
    assert ledger[cost("700-800")].standing == "unverifiable"


@pytest.mark.parametrize("paper", PAPERS)
def test_the_ledger_page_shows_every_difference_with_its_verdict_first(paper):
    tables = list(paper_tables(paper))
    assert {table.columns[0].heading for table in tables} == {"Verdict"}
    rows = [zip(table.columns[0].cells, table.columns[1].cells, strict=True) for table in tables]
    shown = {claim for table in rows for verdict, claim in table if verdict == "differs"}
    assert len(shown) == sum(claim.verdict == "differs" for claim in claims(paper))


def test_grunigs_column_is_one_finding_with_its_cells_beneath_it():
    (column,) = (t for t in paper_tables("schmitter-straub") if "column W." in t.caption)
    assert "As one result: reproduced in part" in column.caption
    # His 20 rows, less the last, which is 0 by convention.
    assert list(column.columns[0].cells) == ["reproduced"] * 18 + ["differs"]


@pytest.mark.parametrize("work", TITLES)
def test_every_pattern_of_a_table_or_a_fit_finds_a_cell(work):
    ids = [id.removeprefix(f"{work}.") for id in registry.recorded(work)]
    patterns = [pattern for patterns in wholes(work).values() for pattern in patterns]
    assert [p for p in patterns if not any(fnmatchcase(id, p) for id in ids)] == []


def test_no_equation_is_counted_in_two_findings():
    places = {(c.paper, c.kind, c.equation, c.part_of) for c in claims() if c.equation}
    assert [key for key, n in Counter(place[:3] for place in places).items() if n > 1] == []


def test_the_command_and_the_book_give_one_tally(capsys):
    assert main(["replicate"]) == 0
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    for name, *counts in zip(*(c.cells for c in tally_table(claims()).columns), strict=True):
        assert [*name.split(), *counts] in printed


def test_the_readme_gives_the_ledgers_counts():
    counts = headline(claims())
    assert counts.pop("Results consistent") == 0, "The README has no words for these."
    paragraph = re.search(r"With each table or fit counted once.*?fail\.", README, re.S)[0]
    assert [int(number) for number in re.findall(r"\d+", paragraph)] == list(counts.values())


def test_the_readme_and_the_ledger_lead_with_the_same_claims_and_verdicts():
    leading = {paper: [main for main in main_claims(paper) if main.leading] for paper in PAPERS}
    assert all(2 <= len(few) <= 3 for few in leading.values())
    rows = [
        [PAPERS[paper] if main is few[0] else "", main.words, main.outcome(claims(paper))]
        for paper, few in leading.items()
        for main in few
    ]
    lines = README.partition("| Paper | Claim | Verdict |")[2].partition("\n\n")[0].splitlines()
    assert [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]] == rows
    assert list(leading_claims_table().columns[0].cells) == [row[2] for row in rows]


def test_every_printed_table_names_its_source():
    tables = list((files("tariffbook.papers") / "data").glob("*/*.csv"))
    assert tables
    for table in tables:
        assert table.read_text(encoding="utf-8").startswith("# Source:"), table.name


def test_replicate_prints_the_whole_ledger_as_json(capsys):
    assert main(["replicate", "--json"]) == 0
    ledger = json.loads(capsys.readouterr().out)
    assert [row["computed"] for row in ledger] == [claim.computed for claim in claims()]
    assert {"id", "paper", "where", "printed", "computed", "verdict", "kind"} <= ledger[0].keys()
    premiums = {row["printed"]: row for row in ledger if row["verdict"] == "reproduced"}
    assert premiums[85.1]["computed"] == pytest.approx(1.1647 * 82.2 - 10.6)


def test_replicate_fails_when_a_verdict_has_changed(capsys, monkeypatch):
    before = registry.recorded("taylor")
    id = next(id for id, verdict in before.items() if verdict == "reproduced")
    monkeypatch.setattr(registry, "recorded", lambda paper: before | {id: "differs"})
    assert main(["replicate", "Taylor"]) == 1
    assert f"{id}: recorded as differs, now reproduced" in capsys.readouterr().err


def test_replicate_suggests_a_paper(capsys):
    assert main(["replicate", "tailor"]) == 2
    assert "Did you mean 'taylor'" in capsys.readouterr().err


def test_recording_one_part_leaves_the_verdicts_of_the_others(tmp_path, monkeypatch):
    claims("taylor")  # while its tables can be found
    header, first, *rest, last = (registry._HERE / "verdicts/taylor.csv").read_text().splitlines()
    path = tmp_path / "verdicts" / "taylor.csv"
    path.parent.mkdir()
    path.write_text("\n".join([header, f"{first}?", *rest, f"{last}?"]))
    monkeypatch.setattr(registry, "_HERE", tmp_path)
    registry.record("taylor", "rule")
    assert path.read_text().splitlines() == [header, f"{first}?", *rest, last]
