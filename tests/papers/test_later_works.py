"""The later works' ledgers. Those on the French policies take half a minute, so are long."""

import json

import pandas as pd
import pytest

from tariffbook.cli import main
from tariffbook.ledger.tally import findings
from tariffbook.papers import claims, registry
from tariffbook.papers.french_glms import noll_split, wuthrich_merz_split
from tariffbook.papers.registry import _part, main_claims

FRENCH = [pytest.param(work, marks=pytest.mark.long) for work in ("noll", "wuthrich-merz")]


@pytest.fixture
def with_data(shared, monkeypatch):
    monkeypatch.setenv("TARIFFBOOK_DATA", str(shared))


@pytest.fixture
def without_data(tmp_path, monkeypatch):
    monkeypatch.setenv("TARIFFBOOK_DATA", str(tmp_path))
    monkeypatch.setenv("TARIFFBOOK_CACHE", str(tmp_path))


@pytest.mark.parametrize("work", ["frees", *FRENCH])
def test_every_verdict_is_the_recorded_one_and_says_where_we_saw_the_figure(work, with_data):
    ledger = claims(work)
    assert registry.changes(work) == []
    assert len({claim.id for claim in ledger}) == len(ledger)
    assert all(claim.provenance for claim in ledger)
    assert all(main.evidence(ledger) for main in main_claims(work))


def test_bailey_and_simons_chi_squares_need_no_download(without_data, capsys):
    assert main(["replicate", "bailey-simon", "--json"]) == 0
    ledger = {row["id"]: row for row in json.loads(capsys.readouterr().out)}
    forms = ("one-way", "multiplicative", "additive", "mixed")
    ours = [ledger[f"bailey-simon.{form}.chi-square"]["computed"] for form in forms]
    assert [round(value) for value in ours] == [98, 34, 10, 8]
    assert all("Second-hand" in row["provenance"] for row in ledger.values())


def test_each_fit_of_a_later_work_counts_once(with_data):
    # Frees: the flat rate, three fits, and what he says of the weights.
    assert findings(claims("frees")) == {"reproduced": 4, "differs": 1}
    assert findings(claims("bailey-simon", "iteration")) == {"reproduced": 1}


def test_a_work_whose_data_is_absent_says_how_to_get_it(without_data):
    with pytest.raises(ValueError, match="tariffbook data sweden --download"):
        _part.__wrapped__("frees", "frequency")


@pytest.mark.parametrize(
    ("split", "name"), [(noll_split, "noll"), (wuthrich_merz_split, "wuthrich_merz")]
)
@pytest.mark.long
def test_the_splits_keep_back_the_policies_that_r_does(split, name, shared, with_data):
    from_r = pd.read_csv(shared / "published" / f"test_ids_{name}.csv.gz")["IDpol"]
    assert split().test["IDpol"].tolist() == sorted(from_r)
