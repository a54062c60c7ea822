import json
import re
from collections import Counter
from dataclasses import replace
from io import StringIO

import nbformat
import pandas as pd
import pytest

from tariffbook import Experience, InputError, fit_tariff, load_tariff
from tariffbook.course.exam import Exam, thoughtless_fit
from tariffbook.course.marking import accuracy, benchmarks, mark, marks_for
from tariffbook.files.output import digest

TARGET = "pure-premium"


@pytest.fixture(scope="module")
def exam():
    """Every trap but the proxy."""
    return Exam(0)


@pytest.fixture(scope="module")
def handouts(exam):
    return exam.handouts()


def test_a_stored_seed_gives_the_exam_that_it_always_gave(handouts):
    assert (
        digest(handouts["policies.csv"])
        == "811a0abb6c51c118fdcff0d1c7e2bd77ddcc446c3e1464df4ab5a1cf6c737070"
    )


def test_each_trap_is_set_in_most_exams_and_in_any_of_its_places():
    traps = [Exam(seed).plan.traps for seed in range(200)]
    times = Counter(name for drawn in traps for name in drawn.names)
    assert len(times) == 6
    assert all(100 < count < 175 for count in times.values())
    assert min(len(drawn.names) for drawn in traps) == 4
    places = ["leak", "proxy", "unknown", "interaction"]
    assert [len({getattr(drawn, place) for drawn in traps}) for place in places] == [4, 4, 3, 5]


def test_the_brief_describes_every_column_and_tells_no_secret():
    secret = Exam(730_194_528_861)
    handouts = secret.handouts()
    header = handouts["policies.csv"].partition("\n")[0].split(",")
    assert sorted(header) == sorted(re.findall(r"^\| `(\w+)`", handouts["brief.md"], re.MULTILINE))
    assert not re.search(f"{secret.seed}|leak|proxy|doubled|999", handouts["brief.md"])
    assert str(secret.seed) not in handouts["starter.ipynb"]
    assert f"--exam --seed {secret.seed}" in secret.answers()["truth.md"]


def test_the_file_meets_the_audited_totals_only_without_its_copies(handouts):
    def is_in_the_brief(rows):
        year = rows[rows["year"] == 2024]
        totals = f"| {len(year):,} | {year['claims'].sum():,} | {year['amount'].sum():,} |"
        return totals in handouts["brief.md"]

    export = pd.read_csv(StringIO(handouts["policies.csv"]))
    assert not is_in_the_brief(export)
    assert is_in_the_brief(export.drop_duplicates())


@pytest.mark.parametrize("seed", [0, 1])
def test_the_claims_follow_the_truth_once_credit_is_averaged_out(seed):
    portfolio = Exam(seed).portfolio
    rows = portfolio.policies.assign(
        expected=portfolio.truth["frequency"] * portfolio.policies["exposure"]
    )
    fifths = pd.qcut(portfolio.truth["frequency"], 5)
    sums = rows.groupby(fifths, observed=True)[["claims", "expected"]].sum()
    assert ((sums["claims"] - sums["expected"]).abs() < 4 * sums["expected"] ** 0.5).all()


@pytest.mark.parametrize(
    ("seed", "trap"), [(0, "leak"), (0, "doubled"), (0, "immature"), (1, "proxy")]
)
@pytest.mark.filterwarnings("ignore:.*code for unknown")
def test_each_trap_that_needs_the_brief_costs_marks_by_itself(seed, trap):
    exam = Exam(seed)
    traps = exam.plan.traps

    def score(missed):
        rows = exam.homes.export
        if missed != "doubled":
            rows = rows.drop_duplicates()
        if missed != "immature":
            rows = rows.assign(exposure=rows["exposure"] * rows["year"].map(traps.reported))
        columns = list(exam.drivers[TARGET])
        columns += [getattr(traps, missed)] if missed in ("leak", "proxy") else []
        rates = thoughtless_fit(rows, columns).rate(exam.portfolio.policies)
        return accuracy(exam, TARGET, rates).score

    assert marks_for(exam, score(trap), standard=score("")) <= 37


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2, 3))])
def test_neither_careless_way_comes_near_the_careful_one(exam, seed):
    sitting = exam if seed == exam.seed else replace(exam, seed=seed)
    scores = {name: found.score for name, found in benchmarks(sitting, TARGET).items()}
    assert scores["careful solution"] > 90
    assert (
        max(scores["thoughtless fit"], scores["automatic study"]) < scores["careful solution"] - 20
    )


def test_the_starter_runs_and_makes_a_poor_tariff(exam, handouts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "policies.csv").write_text(handouts["policies.csv"], encoding="utf-8")
    starter = json.loads(handouts["starter.ipynb"])
    nbformat.validate(starter)
    exec("\n".join(c["source"] for c in starter["cells"] if c["cell_type"] == "code"), {})
    found = mark(exam, load_tariff("tariff.json"))
    assert found.marks < 15
    assert "district" in found.missed


def test_a_leak_is_named_and_the_forbidden_column_is_refused(exam):
    def fitted(column, target=TARGET):
        measures = {"exposure": "exposure", "claims": "claims", "amount": "amount"}
        return fit_tariff(
            Experience.from_frame(exam.portfolio.policies, [column], **measures), target
        )

    assert "after the claims" in mark(exam, fitted(exam.plan.traps.leak)).notes[0]
    with pytest.raises(InputError, match="the brief forbids"):
        mark(exam, fitted("credit"))
    with pytest.raises(InputError, match="pure premium"):
        mark(exam, fitted("district", "frequency"))


@pytest.mark.parametrize(
    ("score", "marks"), [(95, 40), (90, 40), (88.1, 40), (88, 39), (49, 20), (-30, 0)]
)
def test_a_mark_is_lost_for_each_two_points_below_the_careful_solution(exam, score, marks):
    assert marks_for(exam, score, standard=90) == marks
