import json

import numpy as np
import pandas as pd
import pytest

from tariffbook.cli import main
from tariffbook.papers.registry import printed_table
from tariffbook.papers.schmitter_straub.grunig import design

FLAGS = ["--factors", "age,power", "--ordered", "power", "--period", "year"]
FLAGS += ["--exposure", "premium", "--amount", "paid"]


@pytest.fixture
def write(tmp_path):
    """Write Grünig's cells with the given loss ratios, and return the command for them."""

    def command(ratios, **renamed):
        example = design()
        cells = [(*cell.split(), year) for cell in example.cells for year in range(5)]
        frame = pd.DataFrame(cells, columns=["age", "power", "year"]).replace(renamed)
        frame["premium"], frame["paid"] = (
            example.weights.ravel(),
            (example.weights * ratios).ravel(),
        )
        frame.to_csv(tmp_path / "cells.csv", index=False)
        return ["subdivide", str(tmp_path / "cells.csv"), *FLAGS]

    return command


def test_json_has_all_twenty_candidates_with_grunigs_w_unscaled(write, capsys):
    printed = printed_table("schmitter-straub", "cells")[["loss_ratio"]].to_numpy(dtype=float)
    assert main([*write(printed), "--json"]) == 0
    candidates = json.loads(capsys.readouterr().out)["candidates"]
    assert len(candidates) == 20
    natural = {"age": [["A1", "A3"], ["A2"]], "power": [["H1"], ["H2", "H3"]]}
    (row,) = (candidate for candidate in candidates if candidate["groups"] == natural)
    assert row["W"] == pytest.approx(0.0145, abs=0.00005)
    assert row["T"] == pytest.approx(3 * row["W"])  # like years leave no V


@pytest.mark.parametrize("flags", [[], ["--tolerance", "0.1"], ["--search", "local"]])
def test_the_natural_subdivision_is_chosen_when_the_noise_is_low(write, capsys, flags):
    assert main([*write(design().simulate(1, seed=0, noise=0.2)[0]), *flags]) == 0
    out = capsys.readouterr().out
    (chosen,) = (line for line in out.splitlines() if line.endswith("chosen"))
    assert "A1+A3 | A2" in chosen
    assert "H1 | H2+H3" in chosen
    assert ("may miss the best" in out) == ("local" in flags)


def test_no_subdivision_comes_with_a_remedy(write, capsys):
    assert main(write(np.tile([0.5, 0.7, 0.6, 0.4, 0.8], (9, 1)))) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "Chosen: no subdivision" in out
    assert "a larger --significance keeps more classes" in out


def test_a_level_cannot_command_the_terminal(write, capsys):
    assert main(write(design().simulate(1, seed=0)[0], A1="A\x1b[31m")) == 0
    out = capsys.readouterr().out
    assert "\x1b" not in out
    assert "A\\x1b[31m" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--ordered", "powr"], "Did you mean 'power'"),
        (["--factors", "Year"], "take it out of --factors"),
        (["--period", "yaer"], "Did you mean 'year'"),
    ],
)
def test_mistakes_get_a_remedy(write, capsys, flags, message):
    assert main([*write(np.ones((9, 5))), *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "flags", "search"),
    [
        ("workerscomp.csv", "CL --period YR --exposure PR --amount LOSS", "local"),
        (
            "fremotor_panel_9907_cells.csv.gz",
            "VehPower --ordered VehPower --period Year --exposure Expo --claims NbClaim",
            "exhaustive",
        ),
    ],
)
def test_real_panels_against_a_plain_group_by(shared, real_data, capsys, name, flags, search):
    words = flags.split()
    assert main(["subdivide", str(shared / "data" / name), "--json", "--factors", *words]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["search"] == search
    factor, period, weight, total = words[0], *words[-5::2]
    groups = {
        level: k for k, group in enumerate(found["chosen"]["groups"][factor]) for level in group
    }
    frame = real_data(name)
    yearly = frame.groupby([frame[factor].astype(str).map(groups), period])[[weight, total]].sum()
    own = yearly.groupby(level=0).transform("sum")
    share, mean = yearly[weight] / frame[weight].sum(), own[total] / own[weight]
    between = share @ (mean - share @ mean) ** 2
    squares = (share * (yearly[total] / yearly[weight] - mean) ** 2).groupby(level=0)
    v = (squares.sum() / (squares.size() - 1)).mean()
    assert found["chosen"]["T"] == pytest.approx(between - (squares.ngroups - 1) * v, rel=1e-9)


def test_a_stray_cell_is_named_and_the_groups_without_it_are_shown(tmp_path, capsys):
    rows = ["zone,year,cars,n", "Z,1,0.02,1"]
    for zone, counts in {"A": (48, 55, 47), "B": (53, 46, 51), "C": (118, 127, 115)}.items():
        rows += [f"{zone},{year},1000,{n}" for year, n in enumerate(counts, start=1)]
    (tmp_path / "cells.csv").write_text("\n".join(rows))
    command = ["subdivide", str(tmp_path / "cells.csv"), "--factors", "zone", "--period", "year"]
    command += ["--exposure", "cars", "--claims", "n"]
    assert main(command) == 0
    out, err = capsys.readouterr()
    stray = "zone 'Z', year '1' (claims 1, exposure 0.02)"
    assert stray in err
    assert [line.split() for line in out.split(stray)[1].splitlines()[-2:]] == [
        ["A,", "B,", "Z", "6,000", "0.05"],
        ["C", "3,000", "0.12"],
    ]
    assert main([*command, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["strays"] == [{"levels": {"zone": "Z", "year": "1"}, "weight": 0.02, "total": 1}]
    assert printed["without_strays"]["groups"] == {"zone": [["A", "B", "Z"], ["C"]]}
