"""The standard job in rustystats and superglm, for whoever has installed them."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import portfolios
from benchmarks.fitting import by_us
from benchmarks.measure import Call, in_turn
from benchmarks.portfolios import CLAIMS, EXPOSURE, FACTORS
from benchmarks.table import Row
from tariffbook._core.arrays import Floats

# A fitted model, as the function that rates a frame.
Rater = Callable[[pd.DataFrame], Floats]


def _grouped(frame: pd.DataFrame) -> pd.DataFrame:
    groups = frame.groupby(FACTORS, observed=True, sort=False, as_index=False)
    return groups[[EXPOSURE, CLAIMS]].sum()


def _by_rustystats(frame: pd.DataFrame) -> Rater:
    polars: Any = import_module("polars")
    terms = {factor: {"type": "categorical"} for factor in FACTORS}
    model = import_module("rustystats").glm_dict(
        response=CLAIMS,
        terms=terms,
        data=polars.from_pandas(frame),
        family="poisson",
        exposure=EXPOSURE,
    )
    fitted = model.fit()
    return lambda rows: fitted.predict(polars.from_pandas(rows.assign(**{EXPOSURE: 1.0})))


def _by_superglm(frame: pd.DataFrame) -> Rater:
    superglm = import_module("superglm")
    features = {factor: superglm.Categorical() for factor in FACTORS}
    model = superglm.SuperGLM(family="poisson", features=features, selection_penalty=0, tol=1e-8)
    exposure = frame[EXPOSURE].to_numpy()
    model.fit(frame[FACTORS], frame[CLAIMS].to_numpy() / exposure, sample_weight=exposure)
    return lambda rows: model.predict(rows[FACTORS])


def _after_grouping(fit: Callable[[pd.DataFrame], Rater], frame: pd.DataFrame) -> Rater:
    return fit(_grouped(frame))


def standard(clock: str) -> Iterator[Row]:
    """The standard job, against each of the two that is installed."""
    frame = portfolios.standard()
    for factor in FACTORS:  # rustystats takes only text for categories
        frame[factor] = frame[factor].cat.rename_categories(str)
    cells = _grouped(frame)

    def rates(rater: Rater) -> Floats:
        return np.asarray(rater(cells), dtype=np.float64)

    for name, fit in {"rustystats": _by_rustystats, "superglm": _by_superglm}.items():
        if find_spec(name) is None:
            print(f"{name} is not installed, and was left out.", file=sys.stderr)
            continue
        fits = lambda: by_us(frame).rate, partial(fit, frame), partial(_after_grouping, fit, frame)
        ours, theirs, grouped = in_turn([Call(each, rates) for each in fits], clock)
        job, peer = f"Fit, {len(frame):,} rows", f"{name} {version(name)}"
        yield Row(job, f"{peer} on the rows", ours, theirs)
        yield Row(job, f"group-by, then {peer}", ours, grouped)
