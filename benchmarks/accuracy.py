"""Measure the study: its accuracy against boosting, its stability, its time and its memory.

Run `python -m benchmarks.accuracy [JOB ...]`, with the extras `data` and `bench`. The portfolios
are those of `tariffbook data`. Times are CPU seconds on one thread.
"""

import argparse
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tariffbook import DataWarning, datasets, run_study
from tariffbook._core.arrays import Floats
from tariffbook._core.text import table
from tariffbook.study import Study
from tariffbook.validation import deviance_gain

T = TypeVar("T")
ROLES: dict[str, dict[str, Any]] = {
    "belgium": {"exposure": "expo", "claims": "nclaims"},
    "france": {"exposure": "Exposure", "claims": "ClaimNb"},
    "wasa": {"exposure": "Exposure", "claims": "ClaimNb"},
}
# Seeds that played no part in designing the study.
FIRST_SEED = 11
_LEAKS = ["claim", "amount", "average"]


@dataclass(frozen=True)
class Figure:
    """A measurement, and the `least` and the `most` that its target allows."""

    name: str
    values: list[float]
    form: str
    least: float = -np.inf
    most: float = np.inf

    def row(self) -> list[str]:
        """Return the name, the mean, the range and the verdict."""
        mean, (low, high) = np.mean(self.values), (min(self.values), max(self.values))
        spread = f"{low:{self.form}} to {high:{self.form}}" if low < high else ""
        has_target = np.isfinite([self.least, self.most]).any()
        verdict = "met" if self.least <= mean <= self.most else "MISSED"
        return [self.name, f"{mean:{self.form}}", spread, verdict if has_target else ""]


def timed(job: Callable[..., T], *arguments: Any, **options: Any) -> tuple[T, float]:
    """Return a job's result and its CPU seconds."""
    start = time.process_time()
    return job(*arguments, **options), time.process_time() - start


class Contest:
    """A study's own learning and test rows, as a rival wants them."""

    def __init__(self, study: Study) -> None:
        roles = study.specification.roles
        parts = [study.rows(part) for part in ("training", "validation", "test")]
        rows = pd.concat(parts).drop(columns=_LEAKS, errors="ignore")
        self.exposure, self.claims = (rows.pop(roles[r]).to_numpy() for r in ("exposure", "claims"))
        self.features = rows
        self.training, self.learning = len(parts[0]), len(parts[0]) + len(parts[1])

    def part(self, rows: slice) -> tuple[pd.DataFrame, Floats, Floats]:
        """Return some rows' features, frequencies and exposures."""
        return self.features[rows], (self.claims / self.exposure)[rows], self.exposure[rows]

    def gain(self, rates: Floats) -> float:
        """Return the fall in Poisson deviance on the test set, from a flat rate."""
        seen, test = slice(self.learning), slice(self.learning, None)
        flat = self.claims[seen].sum() / self.exposure[seen].sum()
        return deviance_gain(self.claims[test], self.exposure[test], rates, flat).value

    def lightgbm(self) -> Floats:
        """Choose the leaves and trees on the validation rows, and refit to the learning rows."""
        import lightgbm

        def data(rows: slice, **options: Any) -> Any:
            features, ratios, exposure = self.part(rows)
            return lightgbm.Dataset(features, ratios, weight=exposure, **options)

        training = data(slice(self.training))
        validation = data(slice(self.training, self.learning), reference=training)
        common = {"objective": "poisson", "min_data_in_leaf": 100, "verbose": -1, "num_threads": 1}
        tried = [
            lightgbm.train(
                common | {"num_leaves": leaves},
                training,
                3_000,
                valid_sets=[validation],
                callbacks=[lightgbm.early_stopping(50, verbose=False)],
            )
            for leaves in (4, 16, 48)
        ]
        best = min(tried, key=lambda model: model.best_score["valid_0"]["poisson"])
        settings = common | {"num_leaves": best.params["num_leaves"]}
        model = lightgbm.train(settings, data(slice(self.learning)), best.best_iteration)
        return np.asarray(model.predict(self.features[self.learning :], num_threads=1))

    def ebm(self) -> Floats:
        """Fit an explainable boosting machine with ten pairs, in one bag to save it time."""
        from interpret.glassbox import ExplainableBoostingRegressor

        model = ExplainableBoostingRegressor(
            objective="poisson_deviance", interactions=10, outer_bags=1, n_jobs=1, random_state=0
        )
        model.fit(*self.part(slice(self.learning)))
        return np.asarray(model.predict(self.features[self.learning :]))


def accuracy(name: str, splits: int) -> Iterator[Figure]:
    """Set the study's frequency tariff against tuned LightGBM, on the study's test set."""
    frame, found = datasets.load(name), []
    for seed in range(FIRST_SEED, FIRST_SEED + splits):
        study, seconds = timed(run_study, frame, **ROLES[name], seed=seed)
        contest = Contest(study)
        rates, theirs = timed(contest.lightgbm)
        row = {"share": study.test.gain.value / contest.gain(rates), "ours": seconds}
        row |= {"numbers": len(study.tariff.to_frame()) + 1, "theirs": theirs}
        if name == "france":
            steady = run_study(frame, **ROLES[name], seed=seed, monotone={"BonusMalus": "up"})
            row["monotone"] = steady.test.gain.value / contest.gain(rates)
        found.append(row)
    rows, is_french = pd.DataFrame(found), name == "france"
    least = 0.88 if is_french else 0.97
    yield Figure(f"{name}: share of LightGBM's gain", list(rows["share"]), ".1%", least=least)
    yield Figure(f"{name}: printed numbers", list(rows["numbers"]), ".0f", most=250)
    if is_french:
        yield Figure("france: the share with BonusMalus monotone", list(rows["monotone"]), ".1%")
        yield Figure("france: seconds of the study", list(rows["ours"]), ".1f")
        yield Figure("france: seconds of its challengers", [timed(lambda: study.choices)[1]], ".1f")
        yield Figure("france: seconds of LightGBM", list(rows["theirs"]), ".1f")
        yield Figure("france: times as fast", list(rows["theirs"] / rows["ours"]), ".1f", least=4)


def ebm() -> Iterator[Figure]:
    """Set the French study against an explainable boosting machine."""
    study, seconds = timed(run_study, datasets.load("france"), **ROLES["france"], seed=FIRST_SEED)
    contest = Contest(study)
    rates, theirs = timed(contest.ebm)
    yield Figure(
        "france: gain over the EBM's", [study.test.gain.value / contest.gain(rates)], ".1%"
    )
    yield Figure("france: seconds of the EBM", [theirs], ".1f")
    yield Figure("france: times as fast as the EBM", [theirs / seconds], ".1f", least=4)


def stability(name: str, amount: str, move: float, most: float) -> Iterator[Figure]:
    """Run whole studies that each leave out another tenth of the rows, and compare every pair."""
    frame = datasets.load(name)
    tenth = np.random.default_rng(FIRST_SEED).integers(10, size=len(frame))
    studies = (run_study(frame[tenth != k], **ROLES[name], amount=amount) for k in range(5))
    rates = [study.tariff.rate(frame, unseen="base") for study in studies]
    exposure = frame[ROLES[name]["exposure"]]
    moved = [np.average(abs(a / b - 1) > move, weights=exposure) for a, b in combinations(rates, 2)]
    yield Figure(f"{name}: exposure that moves by over {move:.0%}", moved, ".1%", most=most)


def _repeated(times: int) -> tuple[float, float]:
    """Study the French rows so many times over, each copy with claims of its own."""
    warnings.simplefilter("ignore", DataWarning)
    frame = datasets.load("france")
    with threadpool_limits(1):
        study, once = timed(run_study, frame, **ROLES["france"])
        means = np.tile(study.tariff.rate(frame) * frame["Exposure"], times)
        del study
        frame = pd.concat([frame] * times, ignore_index=True)
        frame = frame.assign(IDpol=frame.index, ClaimNb=np.random.default_rng(0).poisson(means))
        del means
        seconds = timed(run_study, frame, **ROLES["france"])[1]
    return seconds / once, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def scale() -> Iterator[Figure]:
    """Measure ten times the rows, in a process of its own so that its peak of memory shows."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        ratio, gigabytes = pool.submit(_repeated, 10).result()
    yield Figure("ten times the rows: times the seconds", [ratio], ".1f", most=10)
    yield Figure("ten times the rows: GB, with the frame", [gigabytes], ".2f", most=3)


def main() -> int:
    """Print each job's figures, and fail if a mean misses its target."""
    jobs: dict[str, Callable[[], Iterator[Figure]]] = {
        "scale": scale,
        "france": lambda: accuracy("france", arguments.splits),
        "belgium": lambda: accuracy("belgium", arguments.splits),
        "ebm": ebm,
        "belgian-stability": lambda: stability("belgium", "amount", 0.1, 0.1),
        "wasa-stability": lambda: stability("wasa", "ClaimAmount", 0.25, 0.2),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "jobs", nargs="*", metavar="JOB", help=f"of {', '.join(jobs)} (default: all)"
    )
    parser.add_argument("--splits", type=int, default=8, help="the number of splits (default: 8)")
    arguments = parser.parse_args()
    if unknown := set(arguments.jobs) - jobs.keys():
        parser.error(f"there is no job {min(unknown)!r}")
    warnings.simplefilter("ignore", DataWarning)
    rows = []
    with threadpool_limits(1):
        for job in arguments.jobs or jobs:
            print(f"{job} ...", file=sys.stderr, flush=True)
            rows += [figure.row() for figure in jobs[job]()]
    print(table(["Measure", "Mean", "Range", "Target"], rows))
    return int(any(row[-1] == "MISSED" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
