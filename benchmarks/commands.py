"""The command line and the reader, on large files that last only as long as their job."""

import compileall
import io
import math
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

from benchmarks.measure import Call, Command, Measured, in_turn
from benchmarks.portfolios import BANDS, CLAIMS, EXPOSURE, FACTORS, policies, real_file
from benchmarks.table import Row
from tariffbook import Experience, Tariff, fit_tariff, load_tariff, read_table, save_tariff
from tariffbook._core.arrays import Floats
from tariffbook.files.parquet import quoted

# What the installed script `tariffbook` runs.
_TARIFFBOOK = ["-c", "import sys; from tariffbook.cli import main; sys.exit(main())"]
_CHECKOUT = Path(__file__).resolve().parents[1]


def _rates(tariff: Tariff) -> Floats:
    return tariff.rate(policies())


def _tariff(frame: pd.DataFrame) -> Tariff:
    cells = Experience.from_frame(frame, FACTORS, exposure=EXPOSURE, claims=CLAIMS, bands=BANDS)
    return fit_tariff(cells)


def _rates_from_frame(frame: pd.DataFrame) -> Floats:
    return _rates(_tariff(frame))


def _duckdb(query: str, out: Path) -> list[str]:
    """Return the arguments of a Python that does no more than write a query's result."""
    script = "import sys, duckdb; duckdb.execute(sys.argv[1])"
    return ["-c", script, f"COPY ({query}) TO {quoted(str(out))}"]


def _fit(path: Path) -> Command:
    saved = path.with_name("tariff.json")
    arguments = ["fit", str(path), "--factors", ",".join(FACTORS), "--out", str(saved)]
    arguments += ["--exposure", EXPOSURE, "--claims", CLAIMS]
    for factor, cuts in BANDS.items():
        arguments += ["--bands", f"{factor}={','.join(map(str, cuts))}"]
    return Command([*_TARIFFBOOK, *arguments], lambda _: _rates(load_tariff(saved)))


def _write_csv(folder: str, repeats: int) -> Path:
    header, _, body = policies().to_csv(index=False).encode().partition(b"\n")
    path = Path(folder, "policies.csv")
    with path.open("wb") as file:
        file.writelines([header, b"\n", *[body] * repeats])
    return path


def csv(clock: str) -> Iterator[Row]:
    """The whole command, against a DuckDB that only groups the same columns."""
    with TemporaryDirectory() as folder:
        path, groups = _write_csv(folder, 15), Path(folder, "groups.parquet")
        sums = [f"sum({name})::DOUBLE AS {name}" for name in (EXPOSURE, CLAIMS)]
        query = f"SELECT {', '.join([*FACTORS, *sums])} FROM {quoted(str(path))} GROUP BY ALL"
        peer = Command(_duckdb(query, groups), lambda _: _rates_from_frame(pd.read_parquet(groups)))
        ours, theirs = in_turn([_fit(path), peer], clock)
    job = f"`tariffbook fit`, CSV of {15 * len(policies()):,} rows"
    yield Row(job, "a DuckDB group-by", ours, theirs)


def rate(clock: str) -> Iterator[Row]:
    """The whole command, against a DuckDB that only copies the file."""
    with TemporaryDirectory() as folder:
        path, tariff = _write_csv(folder, 10), _tariff(policies())
        saved, rated, copied = (Path(folder, name) for name in ("t.json", "rated.csv", "copy.csv"))
        save_tariff(tariff, saved)
        sides = [
            Command(
                [*_TARIFFBOOK, "rate", str(saved), str(path), "--out", str(rated)],
                lambda _: pd.read_csv(rated, usecols=["rate"])["rate"].to_numpy(),
            ),
            Command(
                _duckdb(f"FROM {quoted(str(path))}", copied),
                lambda _: tariff.rate(pd.read_csv(copied, usecols=FACTORS)),
            ),
        ]
        ours, theirs = in_turn(sides, clock)
    job = f"`tariffbook rate`, CSV of {10 * len(policies()):,} rows"
    yield Row(job, "a DuckDB copy", ours, theirs)


def reader(clock: str) -> Iterator[Row]:
    """The ordinary reader, which `select` and `study` use."""
    with TemporaryDirectory() as folder:
        path = _write_csv(folder, 1)
        reads = (partial(read, path) for read in (read_table, pd.read_csv))
        ours, theirs = in_turn([Call(read, _rates_from_frame) for read in reads], clock)
    job = f"`read_table`, CSV of {len(policies()):,} rows"
    yield Row(job, "`pandas.read_csv`", ours, theirs)


def _package_at(commit: str, folder: Path) -> Path:
    """Unpack the package as it was at a commit, and return the folder to import it from."""
    line = ["git", "-C", str(_CHECKOUT), "archive", "--format=zip", commit, "tariffbook"]
    done = subprocess.run(line, capture_output=True, check=False)
    if done.returncode:
        sys.exit(f"Cannot get the package at {commit!r}: {done.stderr.decode().strip()}")
    ZipFile(io.BytesIO(done.stdout)).extractall(folder)
    compileall.compile_dir(folder, quiet=1)  # or its first run would pay for that
    return folder


def _study(package: Path, files: list[str], out: Path) -> Command:
    script = f"import sys; sys.path.insert(0, {str(package)!r}); {_TARIFFBOOK[1]}"
    arguments = ["study", *files, "--key", "IDpol", "--out", str(out)]
    arguments += ["--exposure", EXPOSURE, "--claims", CLAIMS, "--amount", "ClaimAmount"]
    return Command(["-c", script, *arguments], lambda _: _rates(load_tariff(out / "tariff.json")))


def study(clock: str, beside: str | None = None) -> Iterator[Row]:
    """The whole study of the two French files, alone or in turn with an earlier commit's."""
    policy_file, claims_file = real_file(), real_file("fremtpl2sev.csv.gz")
    if policy_file is None or claims_file is None:
        print("The job `study` needs the French files in TARIFFBOOK_DATA.", file=sys.stderr)
        return
    files = [str(policy_file), "--claims-file", str(claims_file)]
    with TemporaryDirectory() as folder:
        sides = [_study(_CHECKOUT, files, Path(folder, "ours"))]
        if beside:
            earlier = _package_at(beside, Path(folder, "earlier"))
            sides.append(_study(earlier, files, Path(folder, "theirs")))
        ours, *others = in_turn(sides, clock)
    job = f"`tariffbook study`, {len(policies()):,} policies and their claims, to the report"
    yield Row(job, f"ours at {beside}" if beside else "", ours, *others)


def parquet(clock: str) -> Iterator[Row]:
    """The memory of the whole command on 100 million rows."""
    texts = policies().select_dtypes(exclude="number").columns
    table = pa.Table.from_pandas(policies().astype(dict.fromkeys(texts, "category")))
    repeats = math.ceil(100_000_000 / len(table))
    with TemporaryDirectory() as folder:
        path = Path(folder, "policies.parquet")
        with pq.ParquetWriter(path, table.schema) as writer:
            for _ in range(repeats):
                writer.write_table(table)
        (ours,) = in_turn([_fit(path)], clock, fewest=1)
    expected = Measured(_rates_from_frame(policies()), math.nan, math.nan)
    job = f"`tariffbook fit`, Parquet of {repeats * len(table):,} rows"
    yield Row(job, "", ours, expected)


def start_up(clock: str) -> Iterator[Row]:
    """`tariffbook --help`, against the import that it does without."""
    arguments = [*_TARIFFBOOK, "--help"]
    sides = [
        Command(arguments, lambda text: text.startswith("usage: tariffbook")),
        Command(["-c", "import pandas"], lambda _: True),
    ]
    ours, theirs = in_turn(sides, clock)
    yield Row("`tariffbook --help`", "importing pandas", ours, theirs)
