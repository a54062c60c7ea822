"""Find where an ordered table clearly turns. Between its turns it is held to one direction."""

from dataclasses import dataclass

import numpy as np

from tariffbook._core.arrays import Floats

# How many standard errors make a rise or a fall at the end of a table clear.
CLEAR = 2.5


@dataclass(frozen=True)
class Run:
    """The steps from class `first` to class `last`, which go in the direction `sign`."""

    first: int
    last: int
    sign: int


def clarity(logs: Floats, covariance: Floats, run: Run) -> float:
    """Return the clearest move in a run's direction between two of its classes, in errors."""
    inside = slice(run.first, run.last + 1)
    own, variances = logs[inside], covariance.diagonal()[inside]
    variance = variances + variances[:, None] - 2 * covariance[inside, inside]
    moves = run.sign * (own - own[:, None]) / np.sqrt(variance.clip(1e-18))
    return float(np.triu(moves, 1).max())


def runs_of(logs: Floats) -> list[Run]:
    """Cut a table at every change of direction. A level stretch goes with the run before it."""
    steps = np.diff(logs)
    runs: list[Run] = []
    for place in np.flatnonzero(np.abs(steps) > 1e-10).tolist():
        sign = 1 if steps[place] > 0 else -1
        if runs and runs[-1].sign == sign:
            runs[-1] = Run(runs[-1].first, place + 1, sign)
        else:
            runs.append(Run(place, place + 1, sign))
    return runs


def clear_runs(logs: Floats, covariance: Floats) -> list[Run]:
    """Fold the least clear run into its neighbours, until every run is clear or one is left."""
    runs = runs_of(logs)
    while len(runs) > 1:
        # A short run inside the table could have come in many places, and so needs more.
        places = [1, *((len(logs) - 1) / (run.last - run.first) for run in runs[1:-1]), 1]
        bars = CLEAR + np.log(places) / 2
        clarities = np.round([clarity(logs, covariance, run) for run in runs] / bars, 6)
        weakest = int(clarities.argmin())
        if clarities[weakest] >= 1:
            break
        around = slice(max(weakest - 1, 0), weakest + 2)
        runs[around] = [Run(runs[around][0].first, runs[around][-1].last, -runs[weakest].sign)]
    return runs
