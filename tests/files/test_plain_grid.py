"""The grid that pandas makes must be the one made row by row, or else not be made."""

import tempfile
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tariffbook import InputError
from tariffbook.files import layout, plain_text, text
from tariffbook.files.form import FileForm
from tariffbook.files.grid import written
from tariffbook.files.plain_text import NotPlain

FIELDS = [
    *[
        "",
        " ",
        "1",
        "01",
        " 1",
        "1 ",
        "0.5",
        "Zone",
        "Age",
        "Paid",
        "Zürich",
        "\u200b",
        "Source: us",
    ],
    *['""', '"1"', '" 1"', '"Zone"', '"a,b"', '"say ""so"""', '""""'],
    *["12345678", "123456789", "12345678 the same start", "12345678 the same", "long " * 20],
]
ODD_LINES = ["", "1,2", "1,2,3,4", ",,", "Zone,Age,Paid", '1,"2,3', '1, "2",3', "1,2,3\r", "\ufeff"]
LINES = st.lists(st.sampled_from(FIELDS), min_size=3, max_size=3).map(",".join)


def contents(path):
    try:
        grid = text.read_text(path, ["Zone"], FileForm(delimiter=",", header_row=2), ())
    except InputError as error:
        return str(error)
    columns = [list(map(written, c.values[c.codes])) for c in map(grid.column, range(3))]
    return grid.rows.tolist(), columns, list(map(list, grid.edges)), list(grid.notes)


def in_pieces(path):
    rows, columns = [], [[], [], []]
    try:
        for grid, _ in text.text_pieces(path, ["Zone"], FileForm(delimiter=",", header_row=2), ()):
            rows += grid.rows.tolist()
            for cells, column in zip(columns, map(grid.column, range(3)), strict=True):
                cells += map(written, column.values[column.codes])
    except InputError as error:
        return str(error)
    return rows, columns


def taken_as_plain(content):
    """Check that both ways agree, and return whether the bytes sufficed."""
    with tempfile.TemporaryDirectory() as folder, patch.object(plain_text, "_BLOCK", 128):
        path = Path(folder, "motor.csv")
        path.write_bytes(f"Motor\nZone,Age,Paid\n{content}".encode())
        with patch.object(text, "lay_out", wraps=text.lay_out) as row_by_row:
            fast = contents(path)
        with patch.object(text, "plain_blocks", side_effect=NotPlain):
            assert fast == contents(path)
        with patch.object(layout, "_PIECE", 6):
            assert in_pieces(path) == (fast if isinstance(fast, str) else fast[:2])
    return not (row_by_row.called or isinstance(fast, str))


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_every_kind_of_field_is_read_from_the_bytes(end):
    assert taken_as_plain("".join(f"{n},{n % 3},{f}{end}" for n, f in enumerate(FIELDS * 2)))


@pytest.mark.parametrize("line", [*ODD_LINES[:-2], "1,2\n1,2,3,4", "Source: us,,", "1,2,3\r\r"])
def test_an_odd_line_is_left_to_the_other_reader(line):
    assert not taken_as_plain(f"1,2,3\n{line}\n4,5,6\n")


@pytest.mark.parametrize("odd", ["7", "007", "+7", "-0", "7 ", "7.0", "", "9" * 20, "٧", "1e3"])
def test_policy_numbers_stay_as_written(odd):
    with patch.object(plain_text, "_SAMPLE", 2):
        assert taken_as_plain("".join(f"{n},A,{n}\n" for n in [*range(30), odd, 31] if n != ""))
        assert taken_as_plain("".join(f"A,{n},B\n" for n in [1, 2, 3, odd]))


@settings(max_examples=100)
@given(
    st.lists(st.one_of(*[LINES] * 9, st.sampled_from(ODD_LINES)), max_size=8),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "\n", "\n\n"]),
)
def test_any_lines_give_the_same_grid_or_refusal(lines, end, last):
    taken_as_plain(end.join(lines) + last)
