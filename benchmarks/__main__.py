"""Time Tariffbook and its peers in turn, check that they agree, and print a Markdown table.

The exit status is 1 if any answers differ.
"""

import argparse
import os
import platform
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path

from benchmarks import commands, fitting, newer_peers, portfolios, selecting
from benchmarks.table import HEADER, Row
from tariffbook import DataWarning

JOBS: dict[str, Callable[[str], Iterator[Row]]] = {
    "fit": fitting.standard,
    "large": fitting.large,
    "statsmodels": fitting.dense,
    "stepwise": selecting.stepwise,
    "chi-square": selecting.chi_square,
    "simulations": selecting.simulations,
    "csv": commands.csv,
    "rate": commands.rate,
    "reader": commands.reader,
    "study": commands.study,
    "correlated": fitting.correlated,
    "postcodes": fitting.postcodes,
    "growth": fitting.growth,
    "parquet": commands.parquet,
    "help": commands.start_up,
    "peers": newer_peers.standard,
}
_LIBRARIES = ("numpy", "pandas", "duckdb", "glum", "statsmodels")


def _conditions(clock: str) -> str:
    info = Path("/proc/cpuinfo")
    named = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    limits = [f"{k}={v}" for k, v in sorted(os.environ.items()) if k.endswith("_NUM_THREADS")]
    return (
        f"{'Wall' if clock == 'wall' else 'CPU'} times on {os.cpu_count()} cores "
        f"({named[0] if named else platform.machine()}) with {memory:.0f} GiB, "
        f"{platform.system()}, at a load average of {os.getloadavg()[0]:.1f} before the run"
        f"{', with ' + ' and '.join(limits) if limits else ''}.\n"
        f"Python {platform.python_version()}, "
        f"{', '.join(f'{name} {version(name)}' for name in _LIBRARIES)}.\n"
        f"The standard portfolio is {'the real one' if portfolios.real_file() else 'simulated'}."
    )


def main() -> int:
    """Run the jobs that are named, or all."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"{', '.join(JOBS)} (default: all)")
    parser.add_argument(
        "--clock",
        choices=("wall", "cpu"),
        default="wall",
        help="cpu adds up the time of all threads, and is steadier on a busy machine",
    )
    parser.add_argument(
        "--beside", metavar="COMMIT", help="time the job study in turn with this commit's"
    )
    arguments = parser.parse_args()
    jobs = JOBS | {"study": partial(commands.study, beside=arguments.beside)}
    if unknown := [name for name in arguments.jobs if name not in JOBS]:
        parser.error(f"there is no job {unknown[0]!r}; choose among {', '.join(JOBS)}")
    warnings.simplefilter("ignore", DataWarning)
    start, agreed = time.perf_counter(), True
    print(_conditions(arguments.clock), HEADER, sep="\n\n", flush=True)
    for name in arguments.jobs or JOBS:
        for row in jobs[name](arguments.clock):
            print(row, flush=True)
            agreed &= row.agrees
    print(f"\nThe run took {(time.perf_counter() - start) / 60:.1f} minutes.")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
