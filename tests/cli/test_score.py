import json
from pathlib import Path

import pandas as pd
import pytest

from tariffbook import Experience, fit_tariff, load_tariff, save_tariff
from tariffbook.cli import main
from tariffbook.course.exam import Exam
from tariffbook.course.marking import accuracy
from tariffbook.course.practice import CaseStudy
from tariffbook.course.submissions import own_seed


@pytest.fixture
def handed_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    experience = Experience.from_frame(
        CaseStudy(3).portfolio.policies,
        ["driver_age", "region", "colour"],
        bands={"driver_age": [25, 35, 50, 70]},
        exposure="exposure",
        claims="claims",
        amount="amount",
    )
    save_tariff(fit_tariff(experience), "good.json")
    save_tariff(fit_tariff(experience, "frequency"), "counts.json")
    (tmp_path / "broken.json").write_text("{")


def test_a_class_is_scored_beside_the_benchmarks_despite_one_bad_file(handed_in, capsys):
    assert main(["score", "broken.json", "good.json", "--seed", "3", "--json"]) == 2
    printed = capsys.readouterr()
    found = json.loads(printed.out)
    assert [entry["file"] for entry in found["refused"]] == ["broken.json"]
    assert "broken.json is not scored" in printed.err
    (good,) = found["tariffs"]
    assert (good["needless"], good["notes"]) == (["colour"], [])
    assert "power" in good["missed"]
    rivals = {entry["name"]: entry["score"] for entry in found["benchmarks"]}
    assert (rivals["flat rate"], rivals["truth"]) == pytest.approx((0, 100))
    assert 0 < rivals["tariff in force"] < good["score"] < rivals["automatic study"] < 100


def test_a_frequency_tariff_is_ranked_against_the_true_frequency(handed_in, capsys):
    assert main(["score", "counts.json", "--seed", "3"]) == 0
    printed = capsys.readouterr()
    lines = printed.out.splitlines()
    assert lines[0] == "Against the true frequency of seed 3"
    assert [line.split()[0] for line in lines[4:7]] == ["(truth)", "(automatic", "counts.json"]
    assert "asks for the pure premium" in printed.err


@pytest.mark.parametrize("command", [["score", "tariff.json"], ["course", "--out", "pack"]])
def test_an_exam_has_no_default_seed(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*command, "--exam"]) == 2
    assert "no default seed" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_class_sits_its_own_exams_and_gets_one_table_of_marks(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("class.csv").write_text("student\nZoë\nBen\n", encoding="utf-8")
    flags = ["--exam", "--seed", "0", "--students", "class.csv"]
    assert main(["course", "--out", "pack", "--case-study-only", *flags]) == 0
    assert "so short a seed" in capsys.readouterr().err
    zoe, ben = (pd.read_csv(f"pack/student/exam/{name}/policies.csv") for name in ("Zoë", "Ben"))
    assert zoe["amount"].sum() != ben["amount"].sum()
    measures = {"exposure": "exposure", "claims": "claims", "amount": "amount"}
    for file, rows, factor in [("zoë/tariff", zoe, "district"), ("Ben", ben, "credit")]:
        experience = Experience.from_frame(rows.drop_duplicates(), [factor], **measures)
        save_tariff(fit_tariff(experience), f"in/{file}.json")
    Path("in/=1+1.json").write_text("{}")

    Path("class.csv").write_text("student\nZoë\nBen\nCat\n", encoding="utf-8")
    monkeypatch.chdir("in")
    flags[-1] = "../class.csv"
    assert main(["score", "zoë", "*.json", *flags, "--out", "marks.csv"]) == 2
    marks = pd.read_csv("marks.csv", index_col="student")
    assert list(marks.index) == ["Zoë", "Ben", "Cat", "./=1+1.json"]
    assert marks["marks of 40"].notna().tolist() == [True, False, False, False]
    hers = Exam(own_seed(0, "Zoë"))
    assert hers.homes.export["amount"].sum() == zoe["amount"].sum()
    rates = load_tariff("zoë/tariff.json").rate(hers.portfolio.policies)
    assert marks.loc["Zoë", "score"] == round(accuracy(hers, "pure-premium", rates).score, 1)
    assert "forbids" in marks.loc["Ben", "remarks"]
    assert marks.loc["Cat", "remarks"] == "Nothing was handed in."
    assert capsys.readouterr().out.splitlines()[-4].startswith("Zoë")


@pytest.mark.parametrize(("out", "cause"), [("good.json", "overwrite"), ("marks.xlsx", ".csv")])
def test_the_marks_go_to_a_csv_file_that_is_not_an_input(handed_in, capsys, out, cause):
    assert main(["score", "good.json", "--out", out]) == 2
    assert cause in capsys.readouterr().err
