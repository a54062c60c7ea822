"""The one reader behind every command and the Python API."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tariffbook.errors import warn
from tariffbook.experience import Experience
from tariffbook.experience.checks import named_columns, names_of
from tariffbook.files.form import FileForm, Missing, is_gzipped, kind_of, located
from tariffbook.files.output import PathLike
from tariffbook.files.stream import SumRequest, stream_experience, sum_text
from tariffbook.files.table import DataRows, has_duckdb, opened_grid

# Bytes of text from which a stream is worth a try.
STREAM_FROM = 4_000_000


def _frame(
    path: Path, form: FileForm, factors: list[str], numbers: list[str], *, others: bool = False
) -> pd.DataFrame:
    with opened_grid(path, [*factors, *numbers], form) as grid:
        table = DataRows(grid, form, factors, numbers, others=others)
        frame = table.frame()
    for note in table.notes:
        warn(note)
    if table.notes:
        frame.attrs["notes"] = tuple(table.notes)
    return frame


def read_table(
    path: PathLike,
    *,
    factors: Sequence[str] = (),
    numbers: Sequence[str] = (),
    others: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    total_row: str = "auto",
    missing: Missing = (),
) -> pd.DataFrame:
    """Read a table from a CSV, TSV, Excel or Parquet file, as actuaries keep it.

    Titles, blank rows and totals are left out. What the file leaves in doubt is refused, with
    the option that settles it.

    Parameters
    ----------
    path : str or path
        The file. Its content tells its format, and text may be gzipped.
    factors, numbers : list of str, optional
        The columns to read as levels, exactly as written, and as numbers. A column in both is
        read as numbers. Name none to get every column: one that holds only numbers is then
        read as numbers, unless they look like codes (``01``).
    others : bool, default False
        Return the columns that were not named too, read in that way. The named ones still
        serve to find the sheet, the header and the totals.
    sheet : str or int, optional
        A workbook's sheet, by name or counted from 1.
    encoding, delimiter : str, optional
        A text file's encoding, such as "cp1250", and the character between its columns.
    decimal : {".", ","}, optional
        The decimal mark.
    header_row : int, optional
        The row of the column names, counted from 1.
    total_row : {"auto", "last", "none"}
        Whether to look for rows of totals, to take the last row for one, or to keep all rows.
    missing : list or dict, optional
        Codes that stand for a blank, as ``["NULL", 999]`` in every column or ``{"age": [999]}``
        in one. Among numbers, ``.``, ``NA`` and ``NaN`` are always blanks.

    Returns
    -------
    pandas.DataFrame
        The columns, under the names given. The index is each row's number as a spreadsheet
        shows it. Each `DataWarning` that was issued is also in ``attrs["notes"]``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "motor.csv")
    ...     _ = file.write_text("Motor, 2024\\n\\nZone;Paid\\n01;1.250,50 EUR\\nNA;980 EUR\\n")
    ...     read_table(file).to_dict("index")
    {4: {'Zone': '01', 'Paid': 1250.5}, 5: {'Zone': 'NA', 'Paid': 980.0}}
    """
    form = FileForm(sheet, encoding, delimiter, decimal, header_row, total_row, missing)
    with located(path) as file:
        return _frame(file, form, names_of(factors), names_of(numbers), others=others)


def read_experience(
    path: PathLike,
    factors: Sequence[str],
    *,
    exposure: str | None = None,
    claims: str | None = None,
    amount: str | None = None,
    bands: Mapping[str, Sequence[float]] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    total_row: str = "auto",
    missing: Missing = (),
) -> Experience:
    """Read a portfolio from a file, and sum its rows into cells.

    Parquet and large CSV files are summed as a stream, so they need not fit in memory.

    Parameters
    ----------
    path : str or path
        A CSV, TSV, Excel or Parquet file.
    factors, exposure, claims, amount, bands
        The columns and their bands, as in `Experience.from_frame`.
    sheet, encoding, delimiter, decimal, header_row, total_row, missing
        What the file leaves in doubt, as in `read_table`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "motor.csv")
    ...     _ = file.write_text("Zone;Years;Claims\\n10;0,5;1\\n2;1;0\\n10;0,75;0\\n")
    ...     read_experience(file, ["zone"], exposure="years", claims="claims").to_frame()
      zone  exposure  claims
    0    2      1.00     0.0
    1   10      1.25     1.0
    """
    form = FileForm(sheet, encoding, delimiter, decimal, header_row, total_row, missing)
    factors, bands = names_of(factors), {str(name): cuts for name, cuts in (bands or {}).items()}
    columns = named_columns(factors, exposure, claims, amount)
    with located(path) as file:
        kind = kind_of(file, form)
        size = file.stat().st_size * (5 if is_gzipped(file) else 1)
        job, experience = SumRequest(factors, columns, bands), None
        if kind == "text" and size >= STREAM_FROM:
            experience = stream_experience(sum_text, file, form, job)
        elif kind == "parquet" and has_duckdb():
            from tariffbook.files.parquet import sum_parquet

            experience = stream_experience(sum_parquet, file, form, job)
        if experience is not None:
            return experience
        frame = _frame(file, form, factors, job.numbers)
    experience = Experience.from_frame(frame, factors, bands=bands, **columns)
    return replace(experience, notes=(*frame.attrs.get("notes", ()), *experience.notes))
