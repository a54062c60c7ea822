import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tariffbook import InputError
from tariffbook.comparison.experiment import portfolios, run_experiment
from tariffbook.comparison.scenarios import Scenario

SCENARIO = Scenario(10_000, True, True, True)


@pytest.fixture(scope="module")
def results():
    return run_experiment(3, seed=4, scenarios=[SCENARIO])


def test_a_longer_run_extends_a_shorter_whatever_else_is_run(results):
    shorter = run_experiment(2, seed=4, scenarios=[Scenario(10_000, False, False, False), SCENARIO])
    for ours, theirs in [
        (results.tariffs, shorter.tariffs),
        (results.selection, shorter.selection),
    ]:
        pd.testing.assert_frame_equal(
            ours.query("replicate < 2"), theirs.query("heavy").reset_index(drop=True)
        )


def test_pilots_replicates_and_seeds_all_draw_different_portfolios():
    drawn = [
        portfolio.mean
        for seed in (1, 2)
        for pilot in (False, True)
        for portfolio in portfolios(SCENARIO, 2, seed=seed, pilot=pilot)
    ]
    assert len(set(drawn)) == 8


def test_marginal_totals_are_the_glm_and_only_chi_square_overcharges(results):
    by_method = results.tariffs.pivot(index="replicate", columns="method")
    errors, balance = by_method["error"], by_method["balance"]
    np.testing.assert_allclose(errors["Marginal totals"], errors["GLM"], rtol=1e-6)
    assert (balance["Minimum chi-square"] > 1.1).all()
    np.testing.assert_allclose(balance.drop(columns=["Minimum chi-square", "Boosting"]), 1, 1e-5)


def test_one_replicate_is_refused():
    with pytest.raises(InputError, match="two replicates"):
        run_experiment(1, seed=1)


def test_importing_the_experiment_does_not_import_scikit_learn():
    code = "import sys, tariffbook.comparison.experiment; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
