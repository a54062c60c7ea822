"""One rule orders the levels for every command."""

import json

import numpy as np
import pandas as pd
import pytest

from tariffbook import load_tariff
from tariffbook.cli import main

AGES = ["under 25", "25 to 34", "35 to 49", "50 to 64", "65 and over"]
CUT = list(pd.cut([20, 30, 40, 60, 70], [-np.inf, 25, 35, 50, 65, np.inf]).astype(str))
OVERLAPPING = ["900-1,500", "1,200-2,000", "1,800-3,000", "2,500-4,000", "3,500+"]


@pytest.fixture
def subdivide(tmp_path):
    """The first two levels have one frequency, and the three others another."""

    def run(levels, *flags):
        rng, rates = np.random.default_rng(0), [0.15, 0.15, 0.06, 0.06, 0.06]
        rows = [
            (level, year, 5000, rng.poisson(5000 * rate))
            for level, rate in zip(levels, rates, strict=True)
            for year in range(5)
        ]
        path = tmp_path / "cells.csv"
        pd.DataFrame(rows, columns=["age", "year", "cars", "n"]).to_csv(path, index=False)
        columns = ["--factors", "age", "--period", "year", "--exposure", "cars", "--claims", "n"]
        return main(["subdivide", str(path), *columns, *flags])

    return run


@pytest.mark.parametrize("levels", [AGES, CUT])
def test_the_lowest_band_merges_with_its_neighbour(subdivide, capsys, levels):
    assert subdivide(levels, "--ordered", "age", "--json") == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["chosen"]["groups"] == {"age": [levels[:2], levels[2:]]}
    assert (json.loads(out)["order"], err) == ({"age": levels}, "")


@pytest.mark.parametrize("quote", ["", '"'])
def test_subdivide_refuses_an_unclear_order_and_takes_a_given_one(subdivide, capsys, quote):
    assert subdivide(OVERLAPPING, "--ordered", "age") == 2
    assert "overlap" in capsys.readouterr().err
    order = ",".join(f"{quote}{level}{quote}" for level in OVERLAPPING)
    assert subdivide(OVERLAPPING, "--order", f"age={order}") == 0
    out, err = capsys.readouterr()
    assert f"Order of age: {' | '.join(OVERLAPPING)}" in out
    assert "Chosen: 2 classes" in out
    assert not err


def test_the_study_keeps_a_given_order_in_its_specification(tmp_path, capsys):
    step = np.arange(4_000) % 4
    claims = np.random.default_rng(1).poisson(np.array([0.15, 0.25, 0.35, 0.5])[step])
    frame = pd.DataFrame({"years": 1, "n": claims, "size": np.array(OVERLAPPING)[step]})
    frame.to_csv(file := tmp_path / "in.csv", index=False)
    first = ["study", str(file), "--exposure", "years", "--claims", "n", "--monotone", "size=up"]
    first += ["--out", str(tmp_path / "first")]
    assert main(first) == 2
    assert "--order" in capsys.readouterr().err
    assert main([*first, "--order", f"size={','.join(OVERLAPPING)}"]) == 0
    spec = str(tmp_path / "first" / "spec.toml")
    assert main(["study", str(file), "--spec", spec, "--out", str(tmp_path / "again")]) == 0
    for folder in ("first", "again"):
        rates = load_tariff(tmp_path / folder / "tariff.json").rate(frame.head(4))
        assert rates == pytest.approx([0.15, 0.25, 0.35, 0.5], rel=0.15)
