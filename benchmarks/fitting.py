"""The frequency tariff, from a frame of categoricals to relativities, by us and by GLM tools."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from glum import GeneralizedLinearRegressor  # type: ignore[import-untyped]

from benchmarks import portfolios
from benchmarks.measure import Call, in_turn
from benchmarks.portfolios import CLAIMS, EXPOSURE
from benchmarks.table import TOLERANCE, Row, difference
from tariffbook import Experience, fit_tariff
from tariffbook._core.arrays import Floats
from tariffbook.tariff import MultiplicativeTariff

_GLUM_TOLERANCES = [10.0**-power for power in range(2, 11)]
# Looser than its default, and still within 1e-6 of the exact fit.
_STATSMODELS_TOLERANCE = 1e-2
_GROUPED = "group-by, then glum"


def _factors(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in (EXPOSURE, CLAIMS)]


def by_us(frame: pd.DataFrame) -> MultiplicativeTariff:
    """Check the rows, sum them and fit."""
    experience = Experience.from_frame(frame, _factors(frame), exposure=EXPOSURE, claims=CLAIMS)
    tariff = fit_tariff(experience)
    assert isinstance(tariff, MultiplicativeTariff)
    return tariff


def by_glum(frame: pd.DataFrame, tolerance: float) -> Floats:
    """Fit a Poisson GLM on the categoricals as they are, which is glum's fast path."""
    model = GeneralizedLinearRegressor(
        family="poisson", alpha=0, drop_first=True, gradient_tol=tolerance
    )
    exposure = frame[EXPOSURE].to_numpy()
    model.fit(frame[_factors(frame)], frame[CLAIMS].to_numpy() / exposure, sample_weight=exposure)
    return np.asarray(np.exp(np.append(model.intercept_, model.coef_)))


def by_grouping(frame: pd.DataFrame, tolerance: float) -> Floats:
    """Sum the rows in pandas, and give glum the cells."""
    groups = frame.groupby(_factors(frame), observed=True, sort=False, as_index=False)
    return by_glum(groups[[EXPOSURE, CLAIMS]].sum(), tolerance)


def by_statsmodels(frame: pd.DataFrame) -> Floats:
    """Fit a Poisson GLM on a dense matrix of indicators, without the cost of a formula."""
    indicators = pd.get_dummies(frame[_factors(frame)], drop_first=True).to_numpy()
    design = np.column_stack([np.ones(len(frame)), indicators])
    claims, exposure = frame[CLAIMS].to_numpy(), frame[EXPOSURE].to_numpy()
    model = sm.GLM(claims, design, sm.families.Poisson(), exposure=exposure, hasconst=True)
    return np.asarray(np.exp(model.fit(tol=_STATSMODELS_TOLERANCE).params))


def _from_first_levels(frame: pd.DataFrame, tariff: MultiplicativeTariff) -> Floats:
    """Return the base rate and the relativities, with the base levels that the peers take."""
    base, others = tariff.base_rate, []
    for factor in _factors(frame):
        of_level = dict(zip(tariff.levels[factor], tariff.relativities[factor], strict=True))
        first, *rest = (of_level[str(level)] for level in frame[factor].cat.categories)
        base *= first
        others += [relativity / first for relativity in rest]
    return np.array([base, *others])


def _ours(frame: pd.DataFrame) -> Call:
    return Call(partial(by_us, frame), partial(_from_first_levels, frame))


def _loosest_tolerance(frame: pd.DataFrame, tries: Sequence[float] = _GLUM_TOLERANCES) -> float:
    """Find, off the clock, how early glum may stop and still agree. Else it gets the last try."""
    exact = _from_first_levels(frame, by_us(frame))
    agreeing = (t for t in tries[:-1] if difference(exact, by_grouping(frame, t)) <= TOLERANCE)
    return next(agreeing, tries[-1])


def _against_glum(repeats: int, clock: str) -> Iterator[Row]:
    frame, tolerance = portfolios.standard(repeats), _loosest_tolerance(portfolios.standard())
    peers = [Call(partial(peer, frame, tolerance)) for peer in (by_glum, by_grouping)]
    ours, glum, grouped = in_turn([_ours(frame), *peers], clock)
    job = f"Fit, {len(frame):,} rows"
    yield Row(job, "glum on the rows", ours, glum)
    yield Row(job, _GROUPED, ours, grouped)


def standard(clock: str) -> Iterator[Row]:
    """The standard job, against glum."""
    return _against_glum(1, clock)


def large(clock: str) -> Iterator[Row]:
    """The standard job 15 times over, against glum."""
    return _against_glum(15, clock)


def dense(clock: str) -> Iterator[Row]:
    """The standard job, against statsmodels."""
    frame = portfolios.standard()
    ours, theirs = in_turn([_ours(frame), Call(partial(by_statsmodels, frame))], clock)
    yield Row(f"Fit, {len(frame):,} rows", "statsmodels GLM", ours, theirs)


def correlated(clock: str) -> Iterator[Row]:
    """Ten factors, of which two pairs agree in 99% of the rows."""
    frame = portfolios.correlated()
    peer = Call(partial(by_grouping, frame, _loosest_tolerance(frame)))
    ours, theirs = in_turn([_ours(frame), peer], clock)
    yield Row("Fit, strongly correlated factors", _GROUPED, ours, theirs)


def postcodes(clock: str) -> Iterator[Row]:
    """A factor of 5,000 levels. Here glum is so slow that it gets few tries, and one timed run."""
    frame = portfolios.with_postcodes(5_000)
    peer = Call(partial(by_grouping, frame, _loosest_tolerance(frame, (1e-6, 1e-8))))
    ours, theirs = in_turn([_ours(frame), peer], clock, fewest=1)
    yield Row("Fit, a factor of 5,000 levels", _GROUPED, ours, theirs)


def _balance(frame: pd.DataFrame, tariff: MultiplicativeTariff) -> Floats:
    """Return each level's fitted over its observed claims, summed from the rows. All are 1."""
    fitted = tariff.rate(frame) * frame[EXPOSURE].to_numpy()
    codes = (frame[factor].cat.codes for factor in _factors(frame))
    return np.concatenate([np.bincount(c, fitted) / np.bincount(c, frame[CLAIMS]) for c in codes])


def growth(clock: str) -> Iterator[Row]:
    """Ten times the rows. They are all different, so the cells grow too."""
    many = portfolios.categorical(portfolios.simulated(10_000_000, seed=3))
    frames = [many.iloc[:1_000_000].copy(), many]
    few, all_ = in_turn([Call(partial(by_us, f), partial(_balance, f)) for f in frames], clock)
    yield Row("Fit, 1 million simulated rows", "ours on 10 million", few, all_)
