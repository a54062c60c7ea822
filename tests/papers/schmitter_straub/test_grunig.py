import numpy as np
import pytest

from tariffbook.papers.registry import printed_table
from tariffbook.papers.schmitter_straub.grunig import PAPER, SCALE, design, repeats
from tariffbook.subdivision import subdivision_statistics

RATIOS = printed_table(PAPER, "cells")["loss_ratio"].to_numpy(dtype=float)
T = printed_table(PAPER, "subdivisions")["T"].to_numpy(dtype=float)


def test_a_column_of_zeros_is_rejected():
    assert repeats().p_value(RATIOS, np.zeros_like(T)) < 0.001


@pytest.mark.parametrize("row", range(19))
def test_one_spoiled_row_is_rejected(row):
    assert repeats().p_value(RATIOS, T + 3 * (np.arange(len(T)) == row)) < 0.05


def test_fresh_samples_of_the_design_are_seldom_rejected():
    example = design()
    runs = example.simulate(200, seed=1)
    t = SCALE * subdivision_statistics(runs, example.weights, example.subdivisions).T
    p = np.array(list(map(repeats().p_value, runs.mean(axis=2).round(3), t.round(1))))
    assert 0.01 < (p < 0.05).mean() < 0.1
    assert 0.4 < (p < 0.5).mean() < 0.6
