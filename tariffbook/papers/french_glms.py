"""The French policies as the later works split them, their Poisson GLMs, and their losses."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from tariffbook import datasets
from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import InputError
from tariffbook.ledger.claim import Claim, Kind, Rounded, derived, unverifiable
from tariffbook.validation import deviance

VARIABLES = [
    "Area",
    "VehPower",
    "VehAge",
    "DrivAge",
    "BonusMalus",
    "VehBrand",
    "VehGas",
    "Density",
    "Region",
]


def r_sample(population: int, size: int, seed: int) -> Ints:
    """Return what `set.seed(seed); sample(population, size)` gives in R 3.5, less one.

    >>> (r_sample(10, 10, seed=1) + 1).tolist()
    [3, 4, 5, 7, 2, 8, 9, 6, 10, 1]
    """
    # R scrambles the seed 51 times, and fills the Mersenne Twister with the next 624 values.
    values = [seed]
    for _ in range(51 + 624):
        values.append((69069 * values[-1] + 1) % 2**32)
    twister = np.random.MT19937()
    key = np.array(values[-624:], dtype=np.uint32)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
    uniforms = twister.random_raw(size) / 2**32
    places = np.floor(np.arange(population, population - size, -1) * uniforms).astype(np.int64)

    left, drawn = list(range(population)), []
    for place in places.tolist():
        drawn.append(left[place])
        left[place] = left[-1]
        left.pop()
    return np.array(drawn)


@dataclass(frozen=True, eq=False)
class PublishedSplit:
    """The policies to learn from, and those kept back for the test."""

    learning: pd.DataFrame
    test: pd.DataFrame


def loss(policies: pd.DataFrame, rates: Floats) -> float:
    """Return the published score of some frequencies: 100 times the mean Poisson deviance."""
    return 100 * deviance(policies["ClaimNb"], policies["Exposure"], rates) / len(policies)


def _split(policies: pd.DataFrame, seed: int) -> PublishedSplit:
    policies = policies.assign(Exposure=policies["Exposure"].clip(upper=1))
    learning = np.zeros(len(policies), dtype=bool)
    learning[r_sample(len(policies), round(0.9 * len(policies)), seed)] = True
    return PublishedSplit(policies[learning], policies[~learning])


@cache
def noll_split() -> PublishedSplit:
    """Split the policies with their own claim counts, capped at four."""
    policies = datasets.load("france")
    return _split(policies.assign(ClaimNb=policies["ClaimNb"].clip(upper=4)), seed=100)


@cache
def wuthrich_merz_split() -> PublishedSplit:
    """Count only the claims that have an amount, and leave out policies with more than five."""
    counts = datasets.load("france-claims")["IDpol"].value_counts()
    policies = datasets.load("france")
    policies["ClaimNb"] = policies["IDpol"].map(counts).fillna(0).astype("int64")
    return _split(policies[policies["ClaimNb"] <= 5], seed=500)


Columns = dict[str, "pd.Series[float] | pd.Series[bool]"]


def _classes(values: "pd.Series[str]", name: str, base: str | None = None) -> Columns:
    codes, levels = pd.factorize(values, sort=True)
    base = base or levels[0]
    return {f"{name}{lv}": pd.Series(codes == at) for at, lv in enumerate(levels) if lv != base}


def _bands(policies: pd.DataFrame, name: str, cuts: Sequence[int], base: int) -> Columns:
    """Number the bands from 1, as the published listing does."""
    band = 1 + np.searchsorted(cuts, policies[name], side="right")
    return {f"{name}{n}": pd.Series(band == n) for n in range(1, len(cuts) + 2) if n != base}


def _bonus_malus(policies: pd.DataFrame) -> "pd.Series[float]":
    return policies["BonusMalus"].clip(upper=150)


def _age(policies: pd.DataFrame) -> "pd.Series[float]":
    return policies["DrivAge"] / 50 - 1  # centred, so that its powers are not nearly collinear


TERMS: dict[str, Callable[[pd.DataFrame], Columns]] = {
    "VehPower": lambda p: _classes(p["VehPower"].clip(upper=9), "VehPower"),
    "VehAge": lambda p: _bands(p, "VehAge", [1, 11], base=2),
    "DrivAge": lambda p: _bands(p, "DrivAge", [21, 26, 31, 41, 51, 71], base=5),
    "BonusMalus": lambda p: {"BonusMalus": _bonus_malus(p)},
    "VehBrand": lambda p: _classes(p["VehBrand"], "VehBrand"),
    "VehGas": lambda p: _classes(p["VehGas"], "VehGas"),
    "Density": lambda p: {"Density": p["Density"].transform("log")},
    "Region": lambda p: _classes(p["Region"], "Region", base="R24"),
    "Area": lambda p: {"Area": p["Area"].map(dict(zip("ABCDEF", range(1, 7), strict=True)))},
    "VehAge in sixes": lambda p: _bands(p, "VehAge", [6, 13], base=1),
    "DrivAge as a curve": lambda p: (
        {"log DrivAge": p["DrivAge"].transform("log")}
        | {f"DrivAge^{power}": _age(p) ** power for power in range(1, 5)}
    ),
    "BonusMalus by DrivAge": lambda p: {
        f"BonusMalus DrivAge^{power}": _bonus_malus(p) * _age(p) ** power for power in (1, 2)
    },
}
NOLL_GLM1 = tuple(TERMS)[:9]
SCHELLDORFER_GLM2 = tuple("DrivAge as a curve" if t == "DrivAge" else t for t in NOLL_GLM1)
WUTHRICH_MERZ_GLM3 = (
    *("VehAge in sixes" if term == "VehAge" else term for term in SCHELLDORFER_GLM2),
    "BonusMalus by DrivAge",
)


@dataclass(frozen=True)
class Glm:
    """A GLM fitted to a split's learning rows, with its losses there and on the test rows."""

    coefficients: dict[str, float]
    learning: float
    test: float
    aic: float
    test_rates: Floats


@cache
def fit_glm(split: PublishedSplit, terms: tuple[str, ...]) -> Glm:
    """Fit the frequency by maximum likelihood. With no terms it is the flat rate."""
    try:
        from sklearn.linear_model import PoissonRegressor
    except ImportError as error:
        raise InputError('This needs scikit-learn: pip install "tariffbook[data]"') from error

    policies, rows = pd.concat([split.learning, split.test]), len(split.learning)
    columns = {name: c for term in terms for name, c in TERMS[term](policies).items()}
    design = np.ones((len(policies), 1 + len(columns)), order="F")
    for at, column in enumerate(columns.values(), 1):
        design[:, at] = column
    claims, exposure = (split.learning[name].to_numpy() for name in ("ClaimNb", "Exposure"))
    model = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-11)
    model.fit(design[:rows], claims / exposure, sample_weight=exposure)
    rates = np.exp(design @ model.coef_)
    likelihood = stats.poisson.logpmf(claims, exposure * rates[:rows]).sum()
    return Glm(
        coefficients=dict(zip(["Intercept", *columns], model.coef_.tolist(), strict=True)),
        learning=loss(split.learning, rates[:rows]),
        test=loss(split.test, rates[rows:]),
        aic=float(2 * design.shape[1] - 2 * likelihood),
        test_rates=rates[rows:],
    )


NOT_REFITTED = (
    "We did not refit this model. It would take the authors' own software, settings and seeds."
)


def loss_claims(
    printed: pd.DataFrame,
    *,
    where: str,
    prefix: str = "",
    glms: Mapping[str, tuple[str, ...]],
    split: Callable[[], PublishedSplit] | None = None,
    missing: str = NOT_REFITTED,
    kind: Kind = "result",
    method: str = "",
) -> Iterator[Claim]:
    """Refit the models that `glms` gives terms for, and enter the others as unverifiable."""
    measures = {"learning": "Loss on the learning rows", "test": "Loss on the test rows"}
    for row in printed.to_dict("records"):
        model = row["model"]
        key = prefix + re.sub(r"\W+", "-", model.lower().replace("+", "-plus"))
        if split is None or model not in glms:
            for measure, words in measures.items():
                about = (f"{key}.{measure}", where, f"{words}, {model}", row[measure])
                yield unverifiable(*about, missing=missing)
            continue
        fitted = fit_glm(split(), glms[model])
        for measure, words in (measures | ({"aic": "AIC"} if "aic" in row else {})).items():
            yield derived(
                f"{key}.{measure}",
                where,
                f"{words}, {model}",
                row[measure],
                Rounded.exact(getattr(fitted, measure)),
                method=method,
                kind=kind,
                # The AIC is the learning loss again, plus a constant and the parameters.
                equation="" if measure == "test" else f"{key}.learning",
            )
        yield derived(
            f"{key}.parameters",
            where,
            f"Number of parameters, {model}",
            row["parameters"],
            Rounded.exact(len(fitted.coefficients)),
            kind="bookkeeping",
        )
