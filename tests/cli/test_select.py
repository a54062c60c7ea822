import json
import math

import numpy as np
import pandas as pd
import pytest

from tariffbook.cli import main
from tariffbook.cli.select import _p

CANDIDATES = ["--factors", "colour,area", "--numeric", "age", "--exposure", "years"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """Area matters most, then age. Colour is balanced against both and the claims."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"area": rng.choice(["town", "village"], 1500)})
    frame["age"], frame["years"] = rng.integers(18, 80, 1500), rng.uniform(0.5, 1, 1500).round(2)
    frame["n"] = rng.poisson(frame.years * (1.5 * (frame.area == "town") + 1.2 - frame.age / 80))
    frame = pd.concat([frame.assign(colour=colour) for colour in ("red", "blue")])
    path = tmp_path_factory.mktemp("select") / "policies.csv"
    frame.assign(paid=100 * frame.n).to_csv(path, index=False)
    return str(path)


def as_json(capsys, *arguments):
    assert main(["select", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


@pytest.mark.parametrize("method", ["chi-square", "forward", "backward", "stepwise"])
@pytest.mark.parametrize("measure", [["--claims", "n"], ["--amount", "paid"]])
def test_each_method_finds_the_planted_variables(capsys, file, method, measure):
    result = as_json(capsys, file, *CANDIDATES, *measure, "--method", method)
    assert result["selected"] == ["area", "age"]
    assert result["target"] == ("frequency" if "n" in measure else "pure-premium")
    assert {test["candidate"] for test in result["steps"][0]["tests"]} == {"colour", "area", "age"}


def test_chi_square_is_the_default_and_prints_its_bands_and_steps(capsys, file):
    assert main(["select", file, *CANDIDATES, "--claims", "n"]) == 0
    out = capsys.readouterr().out
    for text in ["Bands of age: <", "Step 1: area enters", "Step 2, given area: age enters"]:
        assert text in out
    assert out.endswith("Selected: area, age\n")


def test_a_starting_variable_can_leave(capsys, file):
    options = ["--claims", "n", "--method", "stepwise", "--start", "Colour"]
    assert main(["select", file, *CANDIDATES, *options]) == 0
    assert "Step 2, given colour, area: colour leaves" in capsys.readouterr().out


@pytest.mark.parametrize("method", ["chi-square", "stepwise"])
def test_blank_and_constant_numbers_are_noted_beside_clean_json(capsys, file, tmp_path, method):
    frame = pd.read_csv(file).assign(same=1.5, empty=None)
    frame.loc[:9, "age"] = None
    frame.to_csv(tmp_path / "odd.csv", index=False)
    options = ["--numeric", "same,empty", "--claims", "n", "--method", method, "--json"]
    assert main(["select", str(tmp_path / "odd.csv"), *CANDIDATES, *options]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out, parse_constant=pytest.fail)["selected"] == ["area", "age"]
    assert "'age' is blank in 10 rows" in err
    assert "'same'" in err


def test_forward_selection_on_the_australian_file_agrees_with_r(capsys, shared, reference):
    options = "--factors agecat,area,veh_body,veh_age,gender --numeric veh_value"
    options += " --exposure exposure --claims numclaims --method forward"
    result = as_json(capsys, str(shared / "data" / "datacar.csv.gz"), *options.split())
    assert result["selected"] == reference("stepwise_datacar")["forward_selected"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--claims n", "no candidates"),
        ("--factors age --numeric age --claims n", "Give it once"),
        ("--factors AGE --numeric age --claims n", "Give it once"),
        ("--factors AGE --numeric age --claims n --method forward", "Give it once"),
        ("--factors area --claims n --start area", "--start is for a regression"),
        ("--factors area --claims n --method forward --shortcut", "--shortcut is for chi-square"),
        ("--factors aera --claims n", "Did you mean 'area'"),
        ("--numeric area --claims n --method forward", "row 2"),
        ("--numeric age --method backward", "--claims"),
    ],
)
def test_bad_input_gets_a_message(capsys, file, options, message):
    assert main(["select", file, *options.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_p_value_below_the_range_of_floats_is_still_written():
    logs = [math.log(0.05), math.log(9.99e-7), math.log(2.5) - 900 * math.log(10), math.nan]
    assert [_p(log) for log in logs] == ["0.0500", "1.0e-6", "2.5e-900", "no test"]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_values_on_either_side_of_a_common_one_are_tested_apart(capsys, tmp_path, sign):
    """R's Poisson GLM on excess < 250 gives p < 2e-16."""
    rng = np.random.default_rng(1)
    shares = [0.04, 0.04, 0.04, 0.04, 0.8, 0.02, 0.02]
    excess = rng.choice([0, 50, 100, 150, 250, 500, 1000], 20_000, p=shares)
    frame = pd.DataFrame({"excess": sign * excess, "n": rng.poisson(0.1 + 0.1 * (excess < 250))})
    frame.to_csv(tmp_path / "in.csv", index=False)
    result = as_json(capsys, str(tmp_path / "in.csv"), "--numeric", "excess", "--claims", "n")
    assert result["selected"] == ["excess"]
    assert result["steps"][0]["tests"][0]["p"] < 2e-16


@pytest.mark.parametrize("method", ["chi-square", "stepwise"])
def test_a_numeric_candidate_takes_the_users_bands(capsys, file, method):
    options = ["--bands", "Age=30,50", "--claims", "n", "--method", method]
    result = as_json(capsys, file, "--numeric", "age", *options)
    assert result["steps"][0]["tests"][0]["df"] == 2
    assert result == as_json(capsys, file, "--factors", "age", *options)
