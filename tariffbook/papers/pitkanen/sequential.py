"""Chapter IV and the application's construction of the tariff."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from tariffbook.experience import Experience
from tariffbook.experience.levels import Coding
from tariffbook.ledger.claim import (
    Claim,
    Labels,
    Rounded,
    Why,
    carry,
    derived,
    equal,
    in_every_case,
    scan_fault,
    theorem,
    unverifiable,
)
from tariffbook.ledger.claim import printed as number
from tariffbook.papers.pitkanen import printed
from tariffbook.papers.registry import printed_table
from tariffbook.tariff import fit_tariff
from tariffbook.tariff.sequential import SequentialTariff, fit_lines

NO_CELLS = "The exposures and amounts of the cells were not published."
STEPS = (2, 3, 4)


def claims() -> list[Claim]:
    """Return this part of the ledger."""
    return [*_algebra(), *_premiums(), *_tests(), *_text(), *_scan(), *_tables()]


def _premium(first: float, *lines: float) -> float:
    """Rate one policy with the package, given its first rate and each later alpha and beta."""
    alphas, betas = (first, *lines[::2]), (0.0, *lines[1::2])
    factors = printed.chosen()[: len(alphas)]
    blank = dict.fromkeys(factors, np.full(1, np.nan))
    tariff = SequentialTariff(
        method="sequential",
        target="pure-premium",
        levels=dict.fromkeys(factors, ("his",)),
        codings=dict.fromkeys(factors, Coding()),
        base_levels=dict.fromkeys(factors, "his"),
        weights=blank,
        alpha=dict(zip(factors, np.c_[list(alphas)], strict=True)),
        beta=dict(zip(factors, np.c_[list(betas)], strict=True)),
        r_squared=blank,
        t=blank,
        df=blank,
    )
    return float(tariff.rate(pd.DataFrame("his", index=[0], columns=factors))[0])


def _worked() -> dict[str, tuple[list[str], str]]:
    """Return the classes and the printed premium of each worked example, by its id."""
    found = {}
    for example in printed_table("pitkanen", "worked_premiums").to_dict("records"):
        levels = [example[factor] for factor in printed.chosen() if example[factor]]
        found[f"sequential.premium-{len(levels)}"] = levels, example["premium"]
    return found


def _premiums() -> Iterator[Claim]:
    for id, (levels, premium) in _worked().items():
        inputs = [printed.tariff_table(1)["alpha"][levels[0]]]
        for step, level in enumerate(levels[1:], start=2):
            row = printed.tariff_table(step).loc[level]
            inputs += [row["alpha"], row["sign"] + row["beta_size"]]
        yield derived(
            id,
            f"Application, step {len(levels)}",
            f"Premium in classes {', '.join(levels)}",
            premium,
            carry(_premium, *map(number, inputs)),
            method="The package's tariff on his tables. The signs of the intercepts are taken from "
            "his own formula for this premium, as our copy of the tables has lost some.",
        )


def _slope_t(cells: int, r_squared: float) -> float:
    """Return the package's t for a class of so many cells, made to have this r².

    Any such cells give the same t, so his own are not needed.
    """
    so_far, weight = np.linspace(50, 450, cells), np.linspace(9, 1, cells)
    root = np.sqrt(weight)
    # Orthonormal under the weights: a constant, the trend, and a scatter about it.
    directions = np.linalg.qr(np.vander(so_far, 3, increasing=True) * root[:, None])[0]
    _, trend, scatter = directions.T / root
    r_squared = max(r_squared, 0.0)
    ratio = 1 + np.sqrt(r_squared) * trend + np.sqrt(1 - r_squared) * scatter
    return abs(float(fit_lines(np.zeros(cells, dtype=np.intp), so_far, ratio, weight).t[0]))


def _t_claims(step: int) -> Iterator[Claim]:
    cells = printed.nominal_df(step) + 2
    for level, row in printed.tariff_table(step).iterrows():
        yield derived(
            f"sequential.{step}.{level}.t",
            f"Application, step {step}",
            f"t in class {level}",
            row["t"],
            carry(partial(_slope_t, cells), number(row["r_squared"])),
            method=f"The package's t for the slope, on {cells:,} cells that have the printed r².",
            kind="cross-check",
            equation=f"sequential.{step}.{level}.t",
        )


def _tests() -> Iterator[Claim]:
    scan = "The scan could have turned an alpha into a beta, but would have had to do so twice."
    table = printed.tariff_table(2)
    possible = int((printed.intercept_t_ceiling(2) >= table["t"].astype(float)).sum())
    of_slope = [claim.agrees for step in STEPS for claim in _t_claims(step)]
    yield theorem(
        "sequential.t-tests-beta",
        "Application, step 2",
        "What the printed t tests",
        printed="beta = 0",
        computed="beta = 0" if possible == len(table) else "alpha = 0",
        holds=possible == len(table),
        method=f"At step 2 the printed t exceeds the most that the intercept's t can be in "
        f"{len(table) - possible} of {len(table)} classes.",
        why=Why(
            f"In {of_slope.count(True)} of {len(of_slope)} classes it is the t of the slope. The "
            "text calls beta the regression coefficient, so only the letter may be wrong.",
            scan,
        ),
        equation="sequential.t-tests-beta",
    )
    table, critical = printed.tariff_table(4), stats.t.isf(0.025, printed.nominal_df(4))
    slopes = int((table["t"].astype(float) > critical).sum())
    intercepts = int((printed.intercept_t_ceiling(4) > critical).sum())
    yield theorem(
        "sequential.reject-beta",
        "Application, step 4",
        "Classes in which beta = 0 is rejected",
        printed="almost all",
        computed=f"at most {intercepts} of {len(table)}",
        holds=intercepts >= slopes,
        method=f"At 5%, with almost all read as the {slopes} that the printed t gives, and the "
        "rate so far no lower on average than that of the cheapest bonus class.",
        why=Why("It is the same slip as at step 2: read alpha for beta, and he is right.", scan),
        kind="reading",
    )
    earlier, last = (printed.tariff_table(s)["r_squared"].astype(float) for s in (3, 4))
    yield theorem(
        "sequential.low-r-squared",
        "Application, step 4",
        "The values of r² at step 4",
        printed="very low",
        computed=float(last.max()),
        holds=last.max() < earlier.median(),
        method="The highest of them, against the median of step 3: our measure of very low.",
        kind="reading",
    )


def _text() -> Iterator[Claim]:
    text = printed.text()
    described = printed_table("pitkanen", "variables").set_index("variable")["classes"]
    for step, factor in zip(STEPS, printed.chosen()[1:], strict=True):
        yield derived(
            f"sequential.{step}.classes",
            f"Application, step {step}",
            f"Classes of {printed.names()[factor]}",
            described[factor],
            Rounded.exact(len(printed.tariff_table(step))),
            method="The rows of its table.",
            kind="bookkeeping",
        )
    study = "The paper does not cite its classifications of communes."
    for name, step, statement, missing in [
        ("commune_classifications", 3, "Ways of classifying the communes", study),
        ("helsinki_class", 3, "The class of Helsinki", study),
        ("remotest_class", 3, "The class of the smallest and remotest communes", study),
        ("oldest_age", 4, "Age beyond which cars share a class", "The ages are not listed."),
    ]:
        id, where = f"application.{name.replace('_', '-')}", f"Application, step {step}"
        yield unverifiable(id, where, statement, text[name], missing=missing, kind="bookkeeping")


def _scan() -> Iterator[Claim]:
    signs = pd.concat(printed.tariff_table(step)["sign"] for step in STEPS)
    second, dearest = printed.tariff_table(2), max(printed.tariff_table(1)["alpha"], key=float)
    yield scan_fault(
        "sequential.2.13.sign",
        "Application, step 2",
        "The sign of beta in class 13",
        scanned="no sign",
        read="plus",
        evidence=f"Even on the dearest bonus class, {second['alpha']['13']} × {dearest} is less "
        f"than {second['beta_size']['13']}. A minus would make every premium of the class "
        "negative, but a least-squares line passes through the mean cost.",
    )
    yield scan_fault(
        "sequential.signs",
        "Application, steps 2 to 4",
        f"The signs of {(signs == '').sum()} of the {len(signs)} betas",
        scanned="no sign, or a garbled mark",
        read=None,
        evidence="Nothing that we found forces them. We write ±, and quote no premium that "
        "depends on one.",
    )


def _tables() -> Iterator[Claim]:
    worked = _worked()

    def premiums_with(step: int, level: object) -> list[str]:
        return [id for id, (levels, _) in worked.items() if levels[step - 1 : step] == [level]]

    for level, row in printed.tariff_table(1).iterrows():
        id, where = f"sequential.1.{level}", "Application, step 1"
        yield unverifiable(
            f"{id}.alpha",
            where,
            f"alpha in class {level}",
            row["alpha"],
            missing=NO_CELLS,
            checked_by=premiums_with(1, level),
        )
        yield unverifiable(
            f"{id}.percent",
            where,
            f"Bonus scale in class {level}, per cent",
            row["percent_of_basic_premium"],
            missing="It is quoted from the tariff then in force.",
            kind="bookkeeping",
        )
    for step in STEPS:
        for level, row in printed.tariff_table(step).iterrows():
            id, beta = f"sequential.{step}.{level}", (row["sign"] or "±") + row["beta_size"]
            for key, name, text, checks in [
                ("alpha", "alpha", row["alpha"], premiums_with(step, level)),
                ("beta", "beta", beta, premiums_with(step, level)),
                ("r2", "r²", row["r_squared"], [f"{id}.t"]),
            ]:
                yield unverifiable(
                    f"{id}.{key}",
                    f"Application, step {step}",
                    f"{name} in class {level}",
                    text,
                    missing=NO_CELLS,
                    checked_by=checks,
                )
        yield from _t_claims(step)


_FACTORS = "abcd"


def _algebra() -> list[Claim]:
    """Chapter IV: the sequential tariff's definition and algebra, tried on a random table."""
    rng = np.random.default_rng(1975)
    cells = pd.DataFrame(product(range(3), repeat=4), columns=list(_FACTORS))
    effects = rng.uniform(1, 2, (4, 3))[np.arange(4), cells.to_numpy()]
    cells["exposure"] = rng.uniform(50, 150, len(cells))
    cells["amount"] = cells["exposure"] * effects.prod(axis=1) * rng.uniform(0.9, 1.1, len(cells))
    contained = [
        _identity(
            f"contains-{name}",
            f"The model contains the {name} tariff",
            _fit(cells.assign(exposure=1.0, amount=truth), _FACTORS).rate(cells),
            truth,
            "It is fitted exactly where the variables are independent, though not in general.",
        )
        for name, truth in {"additive": effects.sum(1), "multiplicative": effects.prod(1)}.items()
    ]
    return [*_regression(cells), *_closed_forms(cells), *contained]


def _fit(cells: pd.DataFrame, factors: str) -> SequentialTariff:
    experience = Experience.from_frame(cells, list(factors), exposure="exposure", amount="amount")
    return cast(SequentialTariff, fit_tariff(experience, method="sequential"))


def _identity(
    id: str,
    statement: str,
    ours: ArrayLike,
    theirs: ArrayLike,
    method: str,
    **labels: Unpack[Labels],
) -> Claim:
    holds = equal(ours, theirs)
    return in_every_case(
        f"sequential.{id}", "IV", statement, "equal", holds, method=method, **labels
    )


def _regression(cells: pd.DataFrame) -> Iterator[Claim]:
    tariff, totals = _fit(cells, "ab"), cells.groupby("a")[["exposure", "amount"]].sum()
    so_far = (totals["amount"] / totals["exposure"]).to_numpy()
    lines = []
    for _, part in cells.groupby(["b", "a"])[["exposure", "amount"]].sum().groupby("b"):
        weight, ratio = part["exposure"], part["amount"] / part["exposure"]
        alpha, beta = np.polyfit(so_far, ratio, 1, w=np.sqrt(weight))
        mean = np.average(ratio, weights=weight)
        r_squared = weight @ (alpha * so_far + beta - mean) ** 2 / (weight @ (ratio - mean) ** 2)
        lines.append((alpha, beta, r_squared))
    yield _identity(
        "least-squares",
        "Each step is a weighted regression on the tariff so far",
        np.c_[tariff.alpha["b"], tariff.beta["b"], tariff.r_squared["b"]],
        lines,
        "This is his definition. The package's alpha, beta and r² are set against a general "
        "least-squares solver.",
        kind="bookkeeping",
    )


def _closed_forms(cells: pd.DataFrame) -> Iterator[Claim]:
    three, four = _fit(cells, "abc"), _fit(cells, _FACTORS)
    a1, a2, a3, a4 = (four.alpha[factor][cells[factor]] for factor in _FACTORS)
    _, b2, b3, b4 = (four.beta[factor][cells[factor]] for factor in _FACTORS)
    method = "The printed formula against the recursion, in every cell of a fitted tariff."
    yield _identity(
        "closed-form-3",
        "The closed form for 3 variables",
        a3 * a2 * a1 + a3 * b2 + b3,
        three.rate(cells),
        method,
        equation="sequential.closed-form",
    )
    yield _identity(
        "closed-form-4",
        "The closed form for 4 variables",
        a4 * a3 * a2 * a1 + a4 * a3 * b2 + a4 * b3 + b4,
        four.rate(cells),
        method,
        equation="sequential.closed-form",
    )
    start, shift, scale = (table.to_numpy() for table in four.three_tables())
    yield _identity(
        "three-tables",
        "Three two-way tables give a tariff of four variables",
        ((start.reshape(-1, 1) + shift.ravel()) * scale.ravel()).ravel(),
        four.rate(cells),
        "The package's tables against the recursion. The third and fourth slopes must not be zero.",
    )
