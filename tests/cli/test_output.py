import errno
import io
import json
import os
from contextlib import redirect_stdout

import numpy as np
import pytest

from tariffbook._core import system
from tariffbook.cli import main
from tariffbook.cli._output import print_json, table, visible


def test_control_characters_are_shown_and_markup_is_left_alone():
    assert visible("\x1b[31m[red]\u202e\n<é>") == r"\x1b[31m[red]\u202e\n<é>"


def test_a_table_aligns_text_left_and_numbers_right():
    rows = [["東京", 1200, 0.5], ["a\tb", 3, float("nan")]]
    assert table(["town", "n", "x"], rows, formats={"x": ".2f"}).splitlines() == [
        "town      n     x",
        "----  -----  ----",
        "東京  1,200  0.50",
        r"a\tb      3",
    ]


def test_json_is_strict(capsys):
    print_json({"x": np.array([1.5, np.nan, np.inf]), "n": np.int64(2)})
    assert json.loads(capsys.readouterr().out) == {"x": [1.5, None, None], "n": 2}


@pytest.mark.parametrize(
    ("windows", "error", "status"),
    [
        (False, BrokenPipeError(errno.EPIPE, "Broken pipe"), 141),
        (True, OSError(errno.EINVAL, "Invalid argument"), 141),
        (True, OSError(errno.EINVAL, "Invalid argument", "a?.csv"), 2),
        (False, OSError(errno.EINVAL, "Invalid argument"), 2),
    ],
)
def test_a_closed_pipe_ends_a_command_in_silence(windows, error, status, monkeypatch, capsys):
    class Closed(io.FileIO):
        def write(self, _):
            raise error

    monkeypatch.setattr(system, "on_windows", lambda: windows)
    with Closed(os.devnull, "w") as pipe, redirect_stdout(pipe):
        assert main(["data"]) == status
    assert bool(capsys.readouterr().err) == (status == 2)
