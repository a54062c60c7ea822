"""The papers' procedures, by us and in the way that one would first write them."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import special

from benchmarks.measure import Call, in_turn
from benchmarks.table import Row
from tariffbook import Experience
from tariffbook._core.arrays import Floats
from tariffbook.papers.lemaire import portfolio as belgian
from tariffbook.papers.lemaire import printed
from tariffbook.papers.pitkanen import portfolio as finnish
from tariffbook.papers.schmitter_straub import grunig
from tariffbook.selection import chi_square_log_tail, select_by_chi_square, select_by_regression
from tariffbook.subdivision import subdivision_statistics

_SIGNIFICANCE = 0.05
_RUNS = 10_000


def stepwise_by_us(frame: pd.DataFrame, names: Sequence[str]) -> list[float]:
    """Return the place and the F of the variable that moves at each step."""
    steps = select_by_regression(frame, numeric=names, claims="claims").steps
    return [x for s in steps if s.term for x in (names.index(s.term), s.tests[s.term].f)]


def stepwise_by_refitting(frame: pd.DataFrame, names: Sequence[str]) -> list[float]:
    """Fit one regression for each candidate to enter. The winner's also tests for removal."""
    columns = np.asfortranarray(frame[list(names)].assign(constant=1), dtype=float)
    claims = frame["claims"].to_numpy(dtype=float)

    def f_values(model: list[int]) -> Floats:
        fit = sm.OLS(claims, columns[:, [-1, *model]], hasconst=True).fit()
        return np.asarray(fit.tvalues[1:] ** 2, dtype=float)

    def passes(f: float, size: int) -> bool:
        return bool(special.fdtrc(1, len(frame) - size - 1, f) < _SIGNIFICANCE)

    model: list[int] = []
    moves: list[float] = []
    while fits := {at: f_values([*model, at]) for at in range(len(names)) if at not in model}:
        best = max(fits, key=lambda at: fits[at][-1])
        f = fits[best]
        if not passes(f[-1], len(f)):
            break
        model.append(best)
        moves += [best, f[-1]]
        while not passes(f.min(), len(f)):
            moves += [model.pop(int(f.argmin())), f.min()]
            f = f_values(model)
    return moves


def stepwise(clock: str) -> Iterator[Row]:
    """Lemaire's stepwise regression for the number of claims."""
    frame, names = belgian.simulate_belgian_portfolio(seed=1), printed.candidates()
    sides = [Call(partial(side, frame, names)) for side in (stepwise_by_us, stepwise_by_refitting)]
    ours, theirs = in_turn(sides, clock)
    job = f"Stepwise, {len(frame):,} policies and {len(names)} candidates"
    yield Row(job, "statsmodels OLS for each candidate", ours, theirs)


def chi_square_by_us(frame: pd.DataFrame, names: Sequence[str]) -> list[tuple[float, int]]:
    """Return the statistic and the degrees of freedom of each candidate at each step."""
    experience = Experience.from_frame(frame, names, exposure="exposure", claims="claims")
    return [
        (test.statistic, test.df)
        for step in select_by_chi_square(experience, dispersion=1).steps
        for test in sorted(step.tests, key=lambda test: names.index(test.candidate))
    ]


def _influence(frame: pd.DataFrame, given: list[str], candidate: str) -> tuple[float, int]:
    groups = frame.groupby([*given, candidate], observed=True, sort=False)
    cells = groups[["exposure", "claims"]].sum()
    # The rest is in numpy, so that the group-by is what is timed.
    exposure, claims = cells.to_numpy(dtype=float).T
    group = np.zeros(len(cells), dtype=np.intp)
    if isinstance(cells.index, pd.MultiIndex):
        group += np.ravel_multi_index(cells.index.codes[:-1], cells.index.levshape[:-1])

    def expected(used: Floats) -> Floats:
        total, weight = (np.bincount(group, used * sums)[group] for sums in (claims, exposure))
        return np.asarray(exposure * total / np.where(weight > 0, weight, 1))

    thick = (expected(np.ones(len(cells))) >= 5 * (1 - 1e-9)).astype(np.float64)
    df = int(np.maximum(np.bincount(group, thick) - 1, 0).sum())
    mean = expected(thick)
    used = (thick > 0) & (np.bincount(group, thick)[group] > 1) & (mean > 0)
    return float(((claims - mean)[used] ** 2 / mean[used]).sum()), df


def chi_square_by_grouping(frame: pd.DataFrame, names: Sequence[str]) -> list[tuple[float, int]]:
    """Group the rows once for each candidate and step."""
    given: list[str] = []
    found: list[tuple[float, int]] = []
    while True:
        tests = {name: _influence(frame, given, name) for name in names if name not in given}
        found += tests.values()
        log_p = {name: chi_square_log_tail(*test) for name, test in tests.items() if test[1]}
        if not log_p or min(log_p.values()) >= math.log(_SIGNIFICANCE / len(log_p)):
            return found
        given.append(min(log_p, key=log_p.__getitem__))


def chi_square(clock: str) -> Iterator[Row]:
    """Pitkänen's selection for the number of claims."""
    frame = finnish.simulate_finnish_portfolio(seed=1)
    names = list(frame.select_dtypes("category").columns)
    sides = [Call(partial(s, frame, names)) for s in (chi_square_by_us, chi_square_by_grouping)]
    ours, theirs = in_turn(sides, clock)
    job = f"Chi-square selection, {len(frame):,} policies and {len(names)} candidates"
    yield Row(job, "a group-by for each candidate and step", ours, theirs)


def simulations_by_us(design: grunig.Example, runs: int) -> Floats:
    """Draw the loss ratios, and return W and V by run and subdivision."""
    ratios = design.simulate(runs, seed=1)
    found = subdivision_statistics(ratios, design.weights, design.subdivisions)
    return np.stack([found.W, found.V])


def simulations_by_looping(design: grunig.Example, runs: int) -> Floats:
    """Take one run and one subdivision at a time. What the runs share is computed once."""
    shares = design.weights / design.weights.sum()
    members = [1.0 * (np.unique(row)[:, None] == row) for row in design.subdivisions]
    classes = [(member, member @ shares, member @ shares.sum(axis=1)) for member in members]
    found = np.zeros((2, runs, len(members)))
    for run, ratios in enumerate(design.simulate(runs, seed=1)):
        losses = shares * ratios
        overall = losses.sum()
        for row, (member, yearly, share) in enumerate(classes):
            merged, count = member @ losses, len(member)
            means = merged.sum(axis=1) / share
            if count > 1:
                found[0, run, row] = share @ (means - overall) ** 2 / (count - 1)
            squares = (yearly * (merged / yearly - means[:, None]) ** 2).sum()
            found[1, run, row] = squares / (count * (design.years - 1))
    return found


def simulations(clock: str) -> Iterator[Row]:
    """Grünig's example, simulated again and again."""
    design = grunig.design()
    sides = [Call(partial(s, design, _RUNS)) for s in (simulations_by_us, simulations_by_looping)]
    ours, theirs = in_turn(sides, clock)
    job = f"{_RUNS:,} simulations of Grünig's {len(design.subdivisions)} rows"
    yield Row(job, "a loop over runs and subdivisions", ours, theirs)
