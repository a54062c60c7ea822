"""Read or sum Parquet through DuckDB, which the plain install has where it has no pyarrow.

The browser has no DuckDB, so import this module only once a file is known to be Parquet.
"""

import glob
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffbook._core.arrays import Ints
from tariffbook.errors import InputError
from tariffbook.experience import Experience
from tariffbook.experience.checks import IF_NEGATIVE
from tariffbook.experience.levels import MAX_LEVELS, refuse_many_levels
from tariffbook.experience.values import widened
from tariffbook.files.form import FileForm
from tariffbook.files.grid import Grid, place_of
from tariffbook.files.layout import name_in
from tariffbook.files.notation import BLANKS
from tariffbook.files.plain_text import NotPlain
from tariffbook.files.stream import MOST_FAULTS, Edges, SumRequest, check_sums, refuse_first

# Past this, DuckDB moves its sums to a temporary folder.
_MEMORY = "1GB"
_WHOLE = {f"{sign}{size}INT" for sign in ("", "U") for size in ("TINY", "SMALL", "BIG")}
NUMERIC = {*_WHOLE, "INTEGER", "UINTEGER", "FLOAT", "DOUBLE", "BOOLEAN"}
# The names count as row 1, as they would in a spreadsheet.
FIRST_ROW = 2


def quoted(text: str) -> str:
    """Write a string for SQL."""
    return "'" + text.replace("'", "''") + "'"


@contextmanager
def engine_on(path: Path) -> Iterator[tuple[duckdb.DuckDBPyConnection, str]]:
    """Yield a DuckDB that downloads nothing, and the SQL that names this one file to it."""
    with tempfile.TemporaryDirectory() as folder:
        name = str(path.absolute())
        if os.sep == "/" and ("\\" in name or not name.isprintable()):
            # No pattern of DuckDB's can spell such a name.
            Path(folder, "input").symlink_to(name)
            name = str(Path(folder, "input"))
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": _MEMORY,
            "temp_directory": str(Path(folder, "sums")),
        }
        with duckdb.connect(config=settings) as engine:
            engine.execute("SET enable_progress_bar = false")
            yield engine, quoted(glob.escape(name))


@dataclass(frozen=True)
class Parquet:
    """A Parquet file's columns, as `c0`, `c1` and so on of the query `source`."""

    engine: duckdb.DuckDBPyConnection
    names: list[str]
    types: list[str]
    source: str

    @classmethod
    def open(cls, engine: duckdb.DuckDBPyConnection, file: str) -> "Parquet":
        """Read the names and types. Anything but a number becomes text."""
        scan = f"read_parquet({file}, hive_partitioning = false)"
        # The schema has the true names. DuckDB's own would hide that two columns share one.
        names, nested = [], 0
        schema = engine.sql(f"SELECT name, num_children FROM parquet_schema({file})").fetchall()
        for name, children in schema[1:]:
            if nested:
                nested -= 1
            else:
                names.append(name_in(name))
            nested += children or 0
        terms: list[str] = []
        kept: list[str] = []
        for place, kind in enumerate(map(str, engine.sql(f"FROM {scan}").types)):
            if names[place].startswith("__index_level_"):  # pandas' row labels
                continue
            term = f"#{place + 1}"
            if kind.startswith("DECIMAL") and not kind.endswith(",0)"):
                term = f"CAST(CAST({term} AS VARCHAR) AS DOUBLE)"  # rounded as text would be
            elif kind == "TIMESTAMP WITH TIME ZONE":  # in UTC, not in this machine's zone
                term = f"CAST(make_timestamp(epoch_us({term})) AS VARCHAR) || '+00:00'"
            elif kind.startswith("TIMESTAMP"):
                term = f"regexp_replace(CAST({term} AS VARCHAR), ' 00:00:00$', '')"
            elif kind not in NUMERIC:
                term = f"CAST({term} AS VARCHAR)"
            terms.append(f"{term} AS c{len(kept)}")
            kept.append(names[place])
        source = f"(SELECT {', '.join(terms)} FROM {scan})"
        return cls(engine, kept, list(map(str, engine.sql(f"FROM {source}").types)), source)

    def size(self) -> int:
        """Return the number of rows."""
        return int(self.engine.sql(f"SELECT count(*) FROM {self.source}").fetchall()[0][0])

    def row(self, position: int) -> tuple[object, ...]:
        """Return the row at `position`, counted from 0."""
        return self.engine.sql(f"FROM {self.source} LIMIT 1 OFFSET {position}").fetchall()[0]

    def _fetch(self, term: str) -> Any:
        return self.engine.sql(f"SELECT {term} AS v FROM {self.source}").fetchnumpy()["v"]

    def grid(self) -> Grid:
        """Return the rows that are not blank throughout."""
        blank = " AND ".join(
            f"coalesce(trim(c{place}), '') = ''" if kind == "VARCHAR" else f"c{place} IS NULL"
            for place, kind in enumerate(self.types)
        )
        # With one column, a blank is a missing level.
        kept = np.flatnonzero(~self._fetch(blank if len(self.types) > 1 else "false"))

        def load(place: int) -> tuple[Ints, NDArray[Any]]:
            cells = self._fetch(f"c{place}")[kept]
            known = ~np.ma.getmaskarray(cells)
            codes = np.full(len(cells), -1, dtype=np.int32)
            codes[known], values = pd.factorize(np.ma.getdata(cells)[known])
            return codes, widened(values) if values.dtype.kind == "f" else values

        edges = [self.row(position) for position in (*kept[:1], *kept[-2:])]
        return Grid(self.names, kept + FIRST_ROW, load, edges, usual_decimal=".")


@contextmanager
def opened_parquet(path: Path) -> Iterator[Parquet]:
    """Open a Parquet file for as long as its columns are being read."""
    try:
        with engine_on(path) as (engine, file):
            yield Parquet.open(engine, file)
    except duckdb.OutOfMemoryException as error:
        raise MemoryError from error
    except (duckdb.Error, UnicodeDecodeError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(
            f"{path.name!r} cannot be read as Parquet; it may be damaged or cut short ({cause}). "
            "Copy or export it again."
        ) from None


def _number(column: str, kind: str, decimal: str | None) -> str:
    """Write SQL that reads a plain number or a blank, and fails on anything else."""
    if kind == "FLOAT":  # the decimal that it prints as
        return f"CAST(CAST({column} AS VARCHAR) AS DOUBLE)"
    if kind in NUMERIC:
        return f"CAST({column} AS DOUBLE)"
    # DuckDB alone would take "1_0", "+-1" and "nan" for numbers.
    odd = [f"contains({column}, '_')", f"contains({column}, '+-')"]
    if decimal != ".":
        odd.append(f"contains({column}, '.')")
    digits = f"replace({column}, ',', '.')" if decimal == "," else column
    value = f"TRY_CAST({digits} AS DOUBLE)"
    return (
        f"CASE WHEN isfinite({value}) AND NOT ({' OR '.join(odd)}) THEN {value} "
        f"WHEN trim({column}) NOT IN ({', '.join(map(quoted, BLANKS))}) "
        "THEN error('not a plain number') END"
    )


def _rows(parquet: Parquet, job: SumRequest, decimal: str | None) -> str:
    """Write the query for the wanted columns, as `v0`, `v1` and so on."""
    terms = []
    for count, name in enumerate(job.wanted):
        place = place_of(parquet.names, name)
        term = f"c{place}"
        if name in job.numbers:
            term = _number(term, parquet.types[place], decimal)
        terms.append(f"{term} AS v{count}")
    return f"(SELECT {', '.join(terms)} FROM {parquet.source})"


def _renamed(job: SumRequest) -> str:
    names = ('"' + name.replace('"', '""') + '"' for name in job.wanted)
    return ", ".join(f"v{count} AS {name}" for count, name in enumerate(names))


def _faulty_rows(engine: duckdb.DuckDBPyConnection, rows: str, job: SumRequest) -> pd.DataFrame:
    value = {role: f"v{job.wanted.index(name)}" for role, name in job.columns.items()}
    faults = []
    for role, term in value.items():
        blank = f"({term} IS NULL OR isnan({term}))"
        if role == "amount" and "claims" in value:
            blank += f" AND {value['claims']} <> 0"
        faults += [blank, f"isinf({term})", *([f"{term} < 0"] if role in IF_NEGATIVE else [])]
    found: pd.DataFrame = engine.sql(
        f"SELECT n, {_renamed(job)} FROM (SELECT *, row_number() OVER () AS n FROM {rows}) "
        f"WHERE {' OR '.join(faults)} LIMIT {MOST_FAULTS}"
    ).df()
    at = found.iloc[:, 0].to_numpy() + FIRST_ROW - 1
    return found.iloc[:, 1:].set_axis(job.wanted, axis=1).set_axis(at).sort_index()


def _summed(parquet: Parquet, form: FileForm, job: SumRequest) -> Experience:
    engine, size, rows = parquet.engine, parquet.size(), _rows(parquet, job, form.decimal)
    if not size:
        raise NotPlain
    edges = Edges(parquet.names, [parquet.row(0), parquet.row(size - 1)], form.decimal)
    # An identifier shows in the first rows, so its refusal need not wait for the last.
    for factor in [factor for factor in job.factors if factor not in job.numbers]:
        first = f"SELECT v{job.wanted.index(factor)} AS v FROM {rows} LIMIT {2 * MAX_LEVELS}"
        count = engine.sql(f"SELECT count(DISTINCT v) FROM ({first})").fetchall()[0][0]
        refuse_many_levels(factor, count, MAX_LEVELS)
    relation = engine.sql(f"SELECT {_renamed(job)} FROM {rows}")
    try:
        experience = Experience.from_frame(relation, job.factors, bands=job.bands, **job.columns)
    except InputError:
        refuse_first(_faulty_rows(engine, rows, job), edges, job)
        raise NotPlain from None
    check_sums(experience, edges, job)
    return experience


def sum_parquet(path: Path, form: FileForm, job: SumRequest) -> Experience:
    """Return the file's experience, or raise `NotPlain`."""
    try:
        with engine_on(path) as (engine, file):
            return _summed(Parquet.open(engine, file), form, job)
    except (duckdb.Error, UnicodeError):
        raise NotPlain from None
