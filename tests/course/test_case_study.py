import re
from io import StringIO

import pandas as pd
import pytest

from tariffbook import load_tariff
from tariffbook.course.marking import mark
from tariffbook.course.practice import CaseStudy
from tariffbook.files.output import digest

SEED = 52817


@pytest.fixture(scope="module")
def files():
    return CaseStudy(SEED).files()


def test_the_students_get_neither_the_seed_nor_the_truth(files):
    brief = files["student/case-study/brief.md"]
    assert str(SEED) in files["instructor/case-study/truth.md"]
    assert str(SEED) not in brief
    header = files["student/case-study/policies.csv"].partition("\n")[0].split(",")
    assert header == re.findall(r"^\| `(\w+)`", brief, re.MULTILINE)
    assert not {"frequency", "severity", "pure-premium"} & set(header)


def test_the_truth_belongs_to_the_file(files):
    policies = pd.read_csv(StringIO(files["student/case-study/policies.csv"]))
    truth = pd.read_csv(StringIO(files["instructor/case-study/truth.csv"]))
    rows = policies.merge(truth, on="policy_id", validate="1:1")
    rows["expected"] = rows["frequency"] * rows["exposure"]
    sums = rows.groupby(pd.qcut(rows["frequency"], 5), observed=True)[["claims", "expected"]].sum()
    assert ((sums["claims"] - sums["expected"]).abs() < 4 * sums["expected"] ** 0.5).all()
    assert f"{policies['claims'].sum():,} claims" in files["student/case-study/brief.md"]


def test_the_briefs_code_makes_a_poor_tariff_that_can_be_scored(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "policies.csv").write_text(files["student/case-study/policies.csv"])
    exec(files["student/case-study/brief.md"].split("```python")[1].split("```")[0], {})
    found = mark(CaseStudy(SEED), load_tariff("tariff.json"))
    assert 0 < found.accuracy.score < 50
    assert (found.needless, found.notes) == (("colour",), ())


def test_a_seed_gives_its_own_effects_and_the_columns_that_matter_follow_them(case):
    other = CaseStudy(3)
    assert other.portfolio.effects["fuel"] == "Frequency × 1.00 for diesel."
    assert "fuel" not in other.drivers["pure-premium"]
    on_frequency = {"driver_age", "region", "power", "fuel", "use"}
    assert set(case.drivers["frequency"]) == on_frequency
    assert set(case.drivers["severity"]) == {"power", "vehicle_age"}
    assert set(case.drivers["pure-premium"]) == on_frequency | {"vehicle_age"}


def test_a_stored_seed_gives_the_policies_that_the_first_release_wrote(files):
    written = "861737c255b0e4dc71cf7f7ea2b6917aaf0b452db93eeb88bb961bcdf1650abc"
    assert digest(files["student/case-study/policies.csv"]) == written
