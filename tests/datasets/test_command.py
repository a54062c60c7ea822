import json

import pandas as pd
import pytest

from tariffbook.cli import main
from tariffbook.datasets import load
from tariffbook.datasets.dataset import DATASETS


def test_the_list_names_every_table_and_asks_no_server(capsys, server):
    assert main(["data", "--json"]) == 0
    listed = {entry["name"]: entry for entry in json.loads(capsys.readouterr().out)}
    assert list(listed) == list(DATASETS)
    assert (listed["belgium"]["state"], listed["uk-motor"]["state"]) == ("absent", "present")
    assert main(["data"]) == 0
    assert "tariffbook data --download" in capsys.readouterr().out
    assert server.asked == []


def test_a_download_shows_the_credit_and_can_be_written_out(capsys, publish, tmp_path):
    publish(DATASETS["sweden"])
    assert main(["data", "sweden", "--download", "--out", str(tmp_path / "s.csv")]) == 0
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("Hallin and Ingenbleek", "GNU GPL", "verified"))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "s.csv"), load("sweden"))


def test_one_failed_download_does_not_stop_the_next(capsys, publish):
    publish(DATASETS["sweden"])
    assert main(["data", "wasa", "sweden", "--download"]) == 2
    assert "swmotorcycle.rda" in capsys.readouterr().err
    assert len(load("sweden")) == 2_182


def test_verify_fails_on_damage_and_on_a_named_table_that_is_absent(capsys, by_hand):
    assert main(["data", "uk-motor", "--verify"]) == 0
    assert main(["data", "sweden", "--verify"]) == 1
    (by_hand / "mass_insurance.csv").write_text("District\n1\n")
    assert main(["data", "uk-motor", "--verify"]) == 1
    assert "mass_insurance.csv was not used" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [["--out", "x.csv"], ["uk-motor", "--out", "x.xlsx"]])
def test_out_takes_one_table_and_a_csv_name(arguments, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["data", *arguments]) == 2
    assert "--out writes" in capsys.readouterr().err
