"""`python -m tariffbook.comparison`: make the full run of chapter 11's experiment."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from tariffbook.comparison.experiment import PARTS
from tariffbook.comparison.record import KEPT, TUNING, Record
from tariffbook.comparison.scenarios import SCENARIOS, SEED


def main(arguments: Sequence[str] | None = None) -> None:
    """Compute whatever the folder lacks, after forgetting the parts to be run again."""
    names = [TUNING, *PARTS]
    parser = argparse.ArgumentParser(
        prog="python -m tariffbook.comparison",
        description="Run the comparison of methods. An interrupted run goes on where it stopped.",
    )
    parser.add_argument(
        "--again", nargs="+", default=[], choices=[*names, "all"], help="parts to compute afresh"
    )
    parser.add_argument("--seed", type=int, default=SEED, help="default: the book's, %(default)s")
    parser.add_argument("--out", type=Path, default=KEPT, help="default: the package's results")
    options = parser.parse_args(arguments)
    record = Record(options.out, options.seed)
    again = set(names if "all" in options.again else options.again)
    if TUNING in again:
        again |= {"ridge", "boosting", "counts"}
    for name in again:
        record.path(name).unlink(missing_ok=True)
    for name in names:
        for scenario in record.make(name):
            place = SCENARIOS.index(scenario) + 1
            print(f"{name}: scenario {place} of {len(SCENARIOS)}", flush=True)


if __name__ == "__main__":
    main()
