"""Make, keep and read the full run, and sum it up in means with their Monte Carlo errors.

There is a file for the tuning and one for each part. A file grows a scenario at a time, so a run
that is interrupted goes on where it stopped.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tariffbook.comparison.experiment import PARTS, Figures, one_thread, replicate, tuned
from tariffbook.comparison.scenarios import CANDIDATES, SCENARIOS, SEED, Scenario

CONDITIONS = ["size", "correlated", "interacting", "heavy"]
# A lead of this many Monte Carlo errors is reversed by about one fresh seed in 400.
SURE = 4


def paired(records: pd.DataFrame, rival: str) -> pd.Series:
    """Return each row's error less that of the method `rival` on the same portfolio."""
    theirs = records["error"].where(records["method"] == rival)
    portfolio = [records[name] for name in (*CONDITIONS, "replicate")]
    return records["error"] - theirs.groupby(portfolio).transform("first")


def summarise(records: pd.DataFrame, column: str, by: Sequence[str]) -> pd.DataFrame:
    """Return the `mean` of a column and its Monte Carlo error `se`, by method and `by`.

    Scenarios that `by` does not separate count equally. They are fixed by design, so the error
    comes from the scatter within each, and not from the differences between them.
    """
    keys = ["method", *by]
    within = records.groupby([*dict.fromkeys([*keys, *CONDITIONS])])[column]
    means = within.mean().groupby(keys)
    variances = (within.var() / within.count()).groupby(keys)
    return pd.DataFrame({"mean": means.mean(), "se": np.sqrt(variances.sum()) / means.count()})


def lead(records: pd.DataFrame, method: str, rival: str) -> pd.Series:
    """Return the `mean` by which a method's error is below its rival's, and its error `se`.

    Only the portfolios that both methods met are counted.
    """
    both = records[records["method"].isin([method, rival])]
    gaps = both.assign(gap=paired(both, method)).dropna(subset="gap")
    return summarise(gaps[gaps["method"] == rival], "gap", []).iloc[0]


def beats(records: pd.DataFrame, method: str, rival: str) -> bool:
    """Tell whether a ranking may be stated: it is `SURE`, and each half of the run agrees."""
    found = lead(records, method, rival)
    halves = (lead(half, method, rival) for _, half in records.groupby(records["replicate"] % 2))
    return bool(found["mean"] > SURE * found["se"] and all(half["mean"] > 0 for half in halves))


KEPT = Path(__file__).parent / "results"
TUNING = "tuning"
_KEY = [*CONDITIONS, "replicate"]


@dataclass(frozen=True)
class Record:
    """The results of one seed, in one folder. By default they are those that the book shows."""

    folder: Path = KEPT
    seed: int = SEED

    def path(self, name: str) -> Path:
        """Return the file of a part, or of the tuning. The name keeps two seeds apart."""
        return self.folder / f"{name}-{self.seed}.csv"

    def read(self, name: str) -> pd.DataFrame:
        """Return a file as it stands, with a row for each portfolio."""
        return pd.read_csv(self.path(name)).astype(dict.fromkeys(CONDITIONS[1:], bool))

    def tuning(self, scenario: Scenario) -> Mapping[str, float]:
        """Return what the pilots chose in a scenario."""
        row = self.read(TUNING).set_index(CONDITIONS).loc[[astuple(scenario)]].iloc[0]
        return {str(name): float(value) for name, value in row.items()}

    def results(self) -> pd.DataFrame:
        """Return a row for each portfolio and method, with its `error` and other measures.

        A method of selection has 1 under each candidate that it chose, and 0 under the others.
        """
        wide = pd.concat([self.read(name).set_index(_KEY) for name in PARTS], axis=1)
        wide.columns = pd.MultiIndex.from_tuples(
            [tuple(heading.split(": ")) for heading in wide.columns], names=[None, "method"]
        )
        rows = pd.DataFrame(wide.stack("method", future_stack=True)).dropna(subset="error")
        chosen = rows.pop("chosen")
        flags = {name: chosen // 2**place % 2 for place, name in enumerate(CANDIDATES)}
        return rows.assign(**flags).reset_index()

    def recompute(self, name: str, scenario: Scenario, number: int) -> pd.DataFrame:
        """Draw one portfolio again and run a part on it. Return the figures `kept` and `now`."""
        kept = self.read(name).set_index(_KEY).loc[[(*astuple(scenario), number)]].iloc[0]
        with one_thread():
            now = self._figures(name, scenario, number)
        return pd.DataFrame({"kept": kept, "now": pd.Series(now)})

    def make(self, name: str, scenarios: Sequence[Scenario] = SCENARIOS) -> Iterator[Scenario]:
        """Add to a file the scenarios that it lacks, and yield each when it is saved."""
        path = self.path(name)
        done = set(map(tuple, self.read(name)[CONDITIONS].to_numpy())) if path.exists() else set()
        for scenario in scenarios:
            if astuple(scenario) not in done:
                with one_thread():
                    rows = pd.DataFrame(self._rows(name, scenario))
                key = {column: int(value) for column, value in asdict(scenario).items()}
                rows = pd.DataFrame(key, rows.index).join(rows.round(3))
                self.folder.mkdir(parents=True, exist_ok=True)
                rows.to_csv(path, mode="a", header=not path.exists(), index=False)
                yield scenario

    def _rows(self, name: str, scenario: Scenario) -> list[Figures]:
        if name == TUNING:
            return [tuned(scenario, seed=self.seed)]
        numbers = range(PARTS[name].replicates(scenario))
        return [{"replicate": n, **self._figures(name, scenario, n)} for n in numbers]

    def _figures(self, name: str, scenario: Scenario, number: int) -> Figures:
        return PARTS[name].run(scenario, replicate(scenario, number, seed=self.seed), self.tuning)
