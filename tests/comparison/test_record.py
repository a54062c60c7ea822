from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from tariffbook.comparison.__main__ import main
from tariffbook.comparison.experiment import PARTS, Trial, replicate, selections, tuned
from tariffbook.comparison.glms import Models
from tariffbook.comparison.record import CONDITIONS, TUNING, Record
from tariffbook.comparison.scenarios import CANDIDATES, SCENARIOS, SEED, Scenario

HARD = Scenario(10_000, True, True, True)


def assert_kept(name, scenario, number):
    both = Record().recompute(name, scenario, number)
    stale = f"Run: python -m tariffbook.comparison --again {name}"
    np.testing.assert_allclose(both["now"], both["kept"], atol=0.01, err_msg=stale)


@pytest.mark.parametrize("name", PARTS)
def test_the_kept_run_is_complete_and_a_sample_of_it_recomputes(name):
    counts = Record().read(name).groupby(CONDITIONS).size()
    assert counts.tolist() == [PARTS[name].replicates(scenario) for scenario in SCENARIOS]
    assert_kept(name, HARD, 1)


@pytest.mark.long
@pytest.mark.parametrize("name", PARTS)
def test_the_last_replicate_of_every_third_scenario_recomputes(name):
    for scenario in SCENARIOS[:16:3] if name == "study" else SCENARIOS[::3]:
        assert_kept(name, scenario, PARTS[name].replicates(scenario) - 1)


@pytest.mark.long
def test_the_kept_tuning_recomputes():
    scenario = Scenario(10_000, True, True, False)
    assert tuned(scenario, seed=SEED) == Record().tuning(scenario)


def test_the_results_say_which_candidates_were_chosen():
    rows = Record().results().query("size == 10_000 and correlated and interacting and heavy")
    row = rows.query("replicate == 3 and method == 'Lasso'").iloc[0]
    chosen, _ = selections(Models(replicate(HARD, 3, seed=SEED)))["Lasso"]
    assert tuple(name for name in CANDIDATES if row[name]) == chosen != ()


def test_no_method_of_selection_that_is_run_is_left_out_of_the_record():
    tried = selections(Models(replicate(HARD, 0, seed=SEED)))
    assert set(tried) <= set(Record().results()["method"])


def test_an_interrupted_run_goes_on_and_one_part_can_be_run_again(tmp_path, monkeypatch):
    calls = []

    def count(scenario, portfolio, tuning):
        calls.append(scenario)
        return {"error: Mean": portfolio.mean}

    monkeypatch.setattr("tariffbook.comparison.record.tuned", lambda scenario, seed: {"depth": 1})
    monkeypatch.setattr("tariffbook.comparison.record.one_thread", nullcontext)
    for name in PARTS:
        monkeypatch.setitem(PARTS, name, Trial(count, lambda scenario: 1))
    record = Record(tmp_path, seed=5)
    next(record.make("ridge"))
    main(["--seed", "5", "--out", str(tmp_path)])
    assert len(calls) == len(PARTS) * len(SCENARIOS)
    resumed = record.read("ridge")
    assert len(resumed) == len(record.read(TUNING)) == len(SCENARIOS)
    main(["--seed", "5", "--out", str(tmp_path), "--again", "ridge"])
    assert len(calls) == (len(PARTS) + 1) * len(SCENARIOS)
    pd.testing.assert_frame_equal(record.read("ridge"), resumed)
