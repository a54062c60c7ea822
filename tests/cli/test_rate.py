import csv
import datetime
import io
import sys

import openpyxl
import pandas as pd
import pytest

from tariffbook import read_table
from tariffbook.cli import main
from tariffbook.files import layout, plain_text


@pytest.fixture
def rate(tmp_path, capsys):
    """Rate a file with a tariff of 0.1 for zone 01, 0.3 for zone NA, and double under 25."""
    cells = "Zone,Age,Years,N\n01,40,900,90\n01,20,100,20\nNA,40,100,30\nNA,20,100,60\n"
    (tmp_path / "cells.csv").write_text(cells)
    tariff = str(tmp_path / "tariff.json")
    flags = ["--factors", "Zone,Age", "--bands", "age=25", "--exposure", "Years", "--claims", "N"]
    assert main(["fit", str(tmp_path / "cells.csv"), *flags, "--out", tariff]) == 0

    def run(text, *flags):
        capsys.readouterr()
        (tmp_path / "new.csv").write_bytes(text.encode())
        status = main(["rate", tariff, str(tmp_path / "new.csv"), *flags])
        out, err = capsys.readouterr()
        return status, list(csv.reader(io.StringIO(out, newline=""))), err

    return run


def rates(rows):
    return pytest.approx([float(row[-1]) for row in rows[1:]], rel=1e-9)


def test_rows_come_back_as_written_with_their_rates(rate):
    status, rows, _ = rate(
        'Quotes\nid;AGE;zone;;note\n007;24,9;NA;;"a;""b""\rc"\n\n1.50;25;01;;=1+1\n'
    )
    assert status == 0
    assert [row[:-1] for row in rows] == [
        ["id", "AGE", "zone", "note"],
        ["007", "24,9", "NA", 'a;"b"\rc'],
        ["1.50", "25", "01", "=1+1"],
    ]
    assert rows[0][-1] == "rate"
    assert rates(rows) == [0.6, 0.1]


def test_no_rows_give_the_header_alone(rate):
    assert rate("Zone,Age\n") == (0, [["Zone", "Age", "rate"]], "")


def test_an_unseen_level_prints_no_row_unless_a_fallback_is_chosen(rate):
    text = "Zone,Age\nNA,30\n1,20\n"
    status, rows, error = rate(text)
    assert (status, rows) == (2, [])
    assert all(part in error for part in ("'Zone'", "'1'", "--unseen base"))
    status, rows, note = rate(text, "--unseen", "base")
    assert status == 0 and "base level" in note
    assert rates(rows) == [0.3, 0.2]


def test_a_bad_number_in_a_banded_column_names_its_row(rate):
    status, rows, error = rate("Zone,Age\n01,30\n01,old\n")
    assert (status, rows) == (2, [])
    assert "'Age' is not a number in row 3" in error


def test_an_existing_rate_is_kept(rate):
    _, rows, note = rate("Zone,Age,rate,previous_rate\n01,30,7,8\n")
    assert rows[0] == ["Zone", "Age", "previous_previous_rate", "previous_rate", "rate"]
    assert rows[1][2:4] == ["7", "8"]
    assert "'previous_previous_rate'" in note


def test_a_total_is_not_rated_but_a_policy_that_looks_like_one_is(rate):
    start = "Cover,Zone,Age,Years,Cars\nFire,01,30,1,1\nTheft,NA,30,2,1\n"
    _, rows, note = rate(start + "Total,,,3,2\n")
    assert rates(rows) == [0.1, 0.3] and "Row 4 is the total" in note
    assert rates(rate(start + "Total,01,20,3,2\n")[1]) == [0.1, 0.3, 0.2]


def test_a_terminal_gets_no_control_characters(rate, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert rate("Zone,Age,note\n01,30,\x1b[2J\n")[1][1][2] == r"\x1b[2J"


def test_out_writes_a_file_but_never_an_input(rate, tmp_path):
    text = "Zone,Age\n01,30\n"
    assert rate(text, "--out", str(tmp_path / "rated.csv")) == (0, [], "")
    assert pd.read_csv(tmp_path / "rated.csv")["rate"].item() == pytest.approx(0.1)
    for name in ("new.csv", "tariff.json"):
        assert "would overwrite" in rate(text, "--out", str(tmp_path / name))[2]


@pytest.mark.parametrize("fitted_on", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1.0, 2.5], ["1,0", "2,50"]),
        ([True, False], ["TRUE", "FALSE"]),
        (["01", "None"], ["01", "None"]),
        ([datetime.datetime(2024, 1, d) for d in (1, 2)], ["2024-01-01 00:00:00", "2024-01-02"]),
    ],
)
def test_levels_match_between_formats(tmp_path, capsys, fitted_on, values, texts):
    frame = pd.DataFrame({"x": values, "n": [1, 3]})
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    frame.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv").write_text(f"x;n\n{texts[0]};1\n{texts[1]};3\n")
    tariff = str(tmp_path / "tariff.json")
    flags = ["--factors", "x", "--claims", "n", "--out", tariff]
    assert main(["fit", str(tmp_path / f"a.{fitted_on}"), *flags]) == 0
    for rated_on in {"csv", "xlsx", "parquet"} - {fitted_on}:
        capsys.readouterr()
        assert main(["rate", tariff, str(tmp_path / f"a.{rated_on}")]) == 0
        assert rates(list(csv.reader(capsys.readouterr().out.splitlines()))) == [1, 3]


@pytest.fixture
def in_pieces(monkeypatch):
    monkeypatch.setattr(plain_text, "_BLOCK", 64)
    monkeypatch.setattr(layout, "_PIECE", 12)


QUOTES = "id,Zone,Age,Cars\n" + "".join(f"q{n}%,{['01', 'NA'][n % 2]},30,1\n" for n in range(30))


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (QUOTES, []),
        (QUOTES.replace(",", ";").replace("\n", "\r\n"), []),
        (QUOTES + '\n"two\nlines",01,20,1\nSource: us\n', [0.2]),
        (QUOTES + "Total,,,30\n", []),
        (QUOTES + "#q,01,20,30\n", [0.2]),
    ],
)
def test_a_file_in_pieces_is_rated_as_a_whole(rate, request, text, more):
    whole = rate(text)
    assert rates(whole[1]) == [0.1, 0.3] * 15 + more
    request.getfixturevalue("in_pieces")
    assert rate(text) == whole


def test_a_fault_in_a_late_piece_leaves_no_output(rate, in_pieces, tmp_path):
    text = QUOTES + "q,01,old,1\n"
    status, rows, error = rate(text)
    assert (status, rows) == (2, []) and "row 32" in error
    assert rate(text, "--out", str(tmp_path / "new" / "rated.csv"))[0] == 2
    assert not (tmp_path / "new").exists()


def test_notes_add_up_over_the_pieces(rate, in_pieces):
    text = QUOTES.replace("01,30", "X,-5", 4) + "q,Y,999,1\n"
    unseen, far = sorted(rate(text, "--unseen", "base")[2].splitlines(), reverse=True)
    assert "2 levels" in unseen and "in 5 rows: 'X', 'Y'" in unseen
    assert "(20 to 40) in 5 rows, from row 2 on: -5, 999." in far


def test_the_decimal_mark_holds_from_piece_to_piece(rate, in_pieces):
    text = QUOTES.replace(",", "\t").replace("30", "24,5", 1) + "q\t01\t30.5\t1\n"
    assert "decimal mark ','" in rate(text)[2]


@pytest.mark.parametrize("last", ["q,,30,30", "Total Cars Ltd,,30,1", "#31a,,,"])
def test_no_quote_is_lost(rate, last):
    text = QUOTES.replace("q", "#") + last
    assert len(rate(text, "--unseen", "base")[1]) == 32


def test_a_code_for_a_blank_is_written_back_as_it_came(rate):
    _, rows, note = rate("Zone,Age\nNA,999\n", "--missing", "age=999", "--unseen", "base")
    assert rows[1][:2] == ["NA", "999"] and "(missing)" in note


@pytest.mark.parametrize(
    ("cell", "runs"),
    [
        *((cell, True) for cell in ["=1+1", "@SUM(A1)", "-2+3", "+A1", '"=A1,B1"', "\t=1"]),
        *((cell, False) for cell in ["-5", "+1.5", "-1e-05", "-", "a=b", "a - b", "x@y.org"]),
    ],
)
def test_a_formula_in_csv_gets_a_note(rate, cell, runs):
    for text in (f"note,Zone,Age\n{cell},01,30\n", f"Zone,Age,note\n01,30,{cell}\n"):
        assert ("--out rated.xlsx" in rate(text)[2]) == runs


def test_in_a_workbook_text_stays_text(rate, tmp_path):
    cells = ["=1+1", "#N/A", "a\x07_x000D_"]
    lines = [f"00{n};01;24,5{n};{cell};{10**17 + n}\n" for n, cell in enumerate(cells)]
    out = tmp_path / "Rated.XLSX"
    assert rate("id;Zone;Age;=note;key\n" + "".join(lines), "--out", str(out)) == (0, [], "")
    header, first, second, _ = openpyxl.load_workbook(out).active.rows
    assert [cell.value for cell in first[:-1]] == ["000", "01", 24.5, "=1+1", str(10**17)]
    assert {cell.data_type for cell in (*header, first[3], second[3])} == {"s"}
    back = read_table(out)
    assert back["=note"].tolist() == cells
    assert back["rate"].tolist() == pytest.approx([0.2] * 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_byte_order_mark_is_kept_and_none_is_added(rate, encoding, tmp_path, capsys):
    source, out = tmp_path / "marked.csv", tmp_path / "rated.csv"
    source.write_text("Région,Zone,Age\nÎle,01,40\n", encoding)
    arguments = ["rate", str(tmp_path / "tariff.json"), str(source)]
    capsys.readouterr()
    assert main(arguments) == main([*arguments, "--out", str(out)]) == 0
    mark = "" if encoding == "utf-8" else "\ufeff"
    assert out.read_text("utf-8") == capsys.readouterr().out
    assert out.read_text("utf-8").startswith(f"{mark}Région,Zone,Age,rate\nÎle,01,40,0.")
