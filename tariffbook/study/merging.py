"""Cut a row of classes into runs, by dynamic programming."""

import numpy as np

from tariffbook._core.arrays import Floats


def best_runs(cost: Floats, price: float) -> list[range]:
    """Cut a row of classes into the runs of least total `cost[first, last]`, at `price` a run."""
    least, starts = np.zeros(len(cost)), [0]
    for last in range(1, len(cost)):
        totals = least[:last] + cost[:last, last]
        starts.append(int(totals.argmin()))
        least[last] = totals.min() + price
    runs, last = [], len(cost) - 1
    while last:
        runs.append(range(starts[last], last))
        last = starts[last]
    return runs[::-1]
