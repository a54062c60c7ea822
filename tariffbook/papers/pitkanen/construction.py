"""Chapter II, on building a tariff for given factors. It prints no numbers, only statements."""

import itertools
from collections.abc import Callable
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import linalg

from tariffbook._core.arrays import Floats
from tariffbook.experience import Experience
from tariffbook.ledger.claim import ARITHMETIC, Claim, Labels, in_every_case, theorem
from tariffbook.tariff import fit_tariff

_SHAPE = (3, 4, 2)
_FACTORS = ["a", "b", "c"]
_TABLES = 10
_SWEEPS = 100
_CLAIM_FREE = 5  # fewer than the cells of any level, so every level keeps some claims
_RANDOM = f"{_TABLES} random tables of {' × '.join(map(str, _SHAPE))} cells"

# The best multiplier for one level's rates, the others held: weights, ratios, rates.
_ONE_LEVEL: dict[str, Callable[[Floats, Floats, Floats], float]] = {
    "least-squares": lambda w, r, p: float(w @ (r * p) / (w @ p**2)),
    "chi-square": lambda w, r, p: float(np.sqrt(w @ (r**2 / p) / (w @ p))),
    "modified-chi-square": lambda w, r, p: float(w @ p / (w @ (p**2 / r))),
    "marginal-totals": lambda w, r, p: float(w @ r / (w @ p)),
}


class _RandomTable:
    """A table with a random exposure and ratio in every cell, but for some without claims."""

    def __init__(self, seed: int, *, claim_free: int = 0) -> None:
        rng = np.random.default_rng(seed)
        self.frame = pd.DataFrame(list(itertools.product(*map(range, _SHAPE))), columns=_FACTORS)
        self.weight = rng.uniform(10, 100, len(self.frame))
        self.ratio = rng.uniform(50, 150, len(self.frame))
        self.ratio[rng.permutation(len(self.ratio))[:claim_free]] = 0
        self.frame["w"], self.frame["y"] = self.weight, self.weight * self.ratio
        self.experience = Experience.from_frame(self.frame, _FACTORS, exposure="w", amount="y")
        # A row for each level, marking its cells.
        self.levels = np.hstack(
            [np.eye(n)[self.frame[f]] for f, n in zip(_FACTORS, _SHAPE, strict=True)]
        ).T

    def fitted_to(self, ratio: Floats, structure: str) -> Floats:
        frame = self.frame.assign(y=self.weight * ratio)
        experience = Experience.from_frame(frame, _FACTORS, exposure="w", amount="y")
        return fit_tariff(experience, structure=structure).rate(frame)

    def rates(self, method: str, structure: str = "multiplicative") -> Floats:
        tariff = fit_tariff(self.experience, method=method, structure=structure)
        return tariff.rate_cells(self.experience)

    def balance(self, rates: Floats) -> Floats:
        return self.levels @ (self.weight * rates) / (self.levels @ (self.weight * self.ratio))

    def regression(self, values: Floats, weights: Floats) -> Floats:
        root = np.sqrt(weights)
        fitted: Floats = np.linalg.lstsq((self.levels * root).T, values * root)[0] @ self.levels
        return fitted

    def iterated(self, method: str) -> Floats:
        rates = np.ones(len(self.ratio))
        for level in list(self.levels == 1) * _SWEEPS:
            rates[level] *= _ONE_LEVEL[method](self.weight[level], self.ratio[level], rates[level])
        return rates


def _identity(
    name: str,
    where: str,
    statement: str,
    printed: str,
    quotients: object,
    method: str,
    **labels: Unpack[Labels],
) -> Claim:
    """A statement that two things are equal, given their quotients: a row for each case."""
    errors = np.abs(np.atleast_2d(np.asarray(quotients)) - 1)
    holds = errors.max(axis=1) < ARITHMETIC
    return in_every_case(
        f"construction.{name}", where, statement, printed, holds, method=method, **labels
    )


def _expected_amount() -> list[Claim]:
    rng = np.random.default_rng(0)
    of_count, of_size = rng.dirichlet(np.ones(5)), rng.dirichlet(np.ones(3))
    sizes = rng.uniform(100, 5_000, 3)
    mean = sum(
        chance * of_size[list(drawn)].prod() * sizes[list(drawn)].sum()
        for count, chance in enumerate(of_count)
        for drawn in itertools.product(range(3), repeat=count)
    )
    table = _RandomTable(0)
    frame = table.frame.assign(n=rng.integers(1, 20, len(table.frame)))
    by_product = []
    for factor in _FACTORS:
        experience = Experience.from_frame(frame, [factor], exposure="w", claims="n", amount="y")
        sums = frame.groupby(factor)[["y", "w"]].transform("sum")
        product = fit_tariff(experience, method="frequency-severity").rate(frame)
        by_product.append(product / (sums["y"] / sums["w"]))
    return [
        _identity(
            "expected-amount",
            "II 1",
            "The expected amount is the expected number times the expected size",
            "equal",
            mean / (of_count @ np.arange(5) * (of_size @ sizes)),
            "Summed over every outcome of up to four claims of three sizes. The sizes are taken "
            "as independent of the number, which the paper does not state but the result needs.",
        ),
        _identity(
            "estimated-amount",
            "II 1",
            "The same product holds for the estimates",
            "equal",
            by_product,
            "A fitted frequency times a fitted mean claim, against each class's amount over its "
            "exposure. With one variable that is an identity. With several it is only near.",
            kind="bookkeeping",
        ),
    ]


def _with_constant_changes() -> Floats:
    """Return a basis of the tables in which no variable's change depends on another variable."""
    cells = np.eye(int(np.prod(_SHAPE))).reshape(*_SHAPE, -1)
    conditions = [
        np.diff(np.diff(cells, axis=first), axis=second).reshape(-1, cells.shape[-1])
        for first, second in itertools.combinations(range(len(_SHAPE)), 2)
    ]
    return np.asarray(linalg.null_space(np.vstack(conditions)).T)


def _structures(table: _RandomTable) -> list[Claim]:
    sums = 2 + _with_constant_changes()
    definition = (
        "This restates the model's definition. We solve the conditions on the changes for all "
        "the tables that meet them, and the model must fit each exactly."
    )
    interacting = table.ratio.reshape(_SHAPE)[:, :, :1] * np.arange(1, _SHAPE[2] + 1)
    frame = table.frame.assign(y=table.weight * interacting.ravel())
    frame["ab"] = frame["a"] * _SHAPE[1] + frame["b"]
    combined = Experience.from_frame(frame, ["ab", "c"], exposure="w", amount="y")
    apart = Experience.from_frame(frame, _FACTORS, exposure="w", amount="y")
    return [
        _identity(
            "additive-change",
            "II 2",
            "If each variable moves every premium by the same amount, the tariff is a sum",
            "a sum",
            [table.fitted_to(ratio, "additive") / ratio for ratio in sums],
            definition,
            kind="bookkeeping",
        ),
        _identity(
            "multiplicative-change",
            "II 2",
            "If each variable moves every premium in the same proportion, the tariff is a product",
            "a product",
            [table.fitted_to(ratio, "multiplicative") / ratio for ratio in np.exp(sums)],
            definition,
            kind="bookkeeping",
        ),
        _identity(
            "interaction",
            "II 2",
            "Two variables that interact can be fitted by combining them into one",
            "fits",
            [
                tariff.rate(frame) / interacting.ravel()
                for tariff in (
                    fit_tariff(combined),
                    fit_tariff(combined, structure="mixed"),
                    fit_tariff(apart, structure="general"),
                )
            ],
            "A table with an arbitrary interaction of two variables, times a third, is fitted "
            "exactly by the product and the mixed model once the two are combined, and by the "
            "general model as it stands.",
        ),
    ]


def _criteria(tables: list[_RandomTable]) -> list[Claim]:
    thin = [_RandomTable(seed, claim_free=_CLAIM_FREE) for seed in range(_TABLES)]
    return [
        _identity(
            "modified-is-simpler",
            "II 3",
            "The modified chi-square has simpler equations",
            "simpler",
            [
                t.rates("modified-chi-square", "additive")
                / t.regression(t.ratio, t.weight / t.ratio)
                for t in tables
            ],
            f"For a sum they are linear: one weighted regression solves them, in {_RANDOM}. "
            "That is our measure of simpler, as the paper gives none.",
            kind="reading",
        ),
        _identity(
            "moments-solvable",
            "II 3",
            "The moment equations of a product can be solved",
            "solvable",
            [t.balance(t.rates("marginal-totals")) for t in tables + thin],
            f"Every u is 1 in {_RANDOM}, and again with {_CLAIM_FREE} cells free of claims. The "
            "paper's ratios presuppose exposure in every cell and claims in every class. With "
            "cells missing there may be no solution.",
        ),
        _identity(
            "iterative",
            "II 3",
            "The equations of all four methods can be solved by iteration",
            "converges",
            [t.iterated(method) / t.rates(method) for t in tables[:2] for method in _ONE_LEVEL],
            f"On two random tables, {_SWEEPS} sweeps of one level at a time reach the product "
            "that Newton's method finds.",
        ),
        _identity(
            "least-squares-balance",
            "II 3",
            "Least squares on a sum gives u = 1 in every class",
            "u = 1",
            [t.balance(t.rates("least-squares", "additive")) for t in tables],
            f"Checked in {_RANDOM}.",
        ),
    ]


def _logarithms(tables: list[_RandomTable]) -> list[Claim]:
    frame = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 1, 2], "n": [1, 4, 4, 1]})
    experience = Experience.from_frame(frame, ["a", "b"], claims="n")
    balance = fit_tariff(experience, method="log-least-squares").balance(experience)["balance"]
    return [
        _identity(
            "logarithms",
            "II 3",
            "Logarithms turn the multiplicative model into the additive one",
            "the same fit",
            [
                t.rates("log-least-squares") / np.exp(t.regression(np.log(t.ratio), t.weight))
                for t in tables
            ],
            f"The product equals a linear regression of the logarithms, in {_RANDOM}. This is "
            "the method's definition, so it counts as one with the loss of balance.",
            equation="construction.logarithms",
        ),
        theorem(
            "construction.logarithms-lose-balance",
            "II 3",
            "On logarithms the marginal totals are lost",
            printed="u may be far from 1",
            computed=f"u = {balance.min():.2f}",
            holds=bool((balance - 1).abs().max() > ARITHMETIC),
            method="An example suffices: a 2 × 2 table with equal exposures and the ratios "
            "1, 4, 4 and 1.",
            equation="construction.logarithms",
        ),
    ]


def claims() -> list[Claim]:
    tables = [_RandomTable(seed) for seed in range(_TABLES)]
    return [*_expected_amount(), *_structures(tables[0]), *_criteria(tables), *_logarithms(tables)]
