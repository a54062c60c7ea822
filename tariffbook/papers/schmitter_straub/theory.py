"""Sections 1 to 3: the expected W, V and T, found in two independent ways, and the claims."""

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.ledger.claim import Claim, Rounded, Why, derived, theorem
from tariffbook.papers.schmitter_straub.grunig import refines, text
from tariffbook.subdivision import (
    Statistics,
    admissible_subdivisions,
    count_subdivisions,
    subdivision_statistics,
)


def _expected(fixed: Floats, variances: Floats, weights: Floats, candidates: Ints) -> Statistics:
    """Sum the statistics over some tables, and over one table for each cell-year's noise.

    Each statistic is a quadratic form in the ratios. So its expectation is its value at their
    mean, plus its value at one standard deviation of each uncorrelated source of variation.
    """
    noise = np.diag(np.sqrt(variances).ravel()).reshape(-1, *weights.shape)
    each = subdivision_statistics(np.concatenate([fixed, noise]), weights, candidates)
    return Statistics(each.W.sum(axis=0), each.V.sum(axis=0), each.T.sum(axis=0), each.classes)


def given_the_means(
    means: Floats, variances: Floats, weights: Floats, candidates: Ints
) -> Statistics:
    """Return the exact expectations for fixed cell means, and a variance for each cell-year."""
    fixed = np.broadcast_to(means[:, None], weights.shape)[None]
    return _expected(fixed, np.broadcast_to(variances, weights.shape), weights, candidates)


def under_the_model(
    natural: Ints, between: float, within: float, weights: Floats, candidates: Ints
) -> Statistics:
    """Return the exact expectations where each natural class draws its mean at random."""
    member = natural == np.unique(natural)[:, None]
    effects = np.sqrt(between) * member[:, :, None] * np.ones_like(weights)
    return _expected(effects, within / weights, weights, candidates)


def overlaps(natural: Ints, subdivision: Ints, weights: Floats) -> Floats:
    """Return the weight that each class shares with each natural class, in each year."""
    inside = [(labels == np.unique(labels)[:, None]) * 1.0 for labels in (subdivision, natural)]
    shared: Floats = np.einsum("kc,jc,ct->kjt", *inside, weights)
    return shared


def by_the_paper(
    natural: Ints, between: float, within: float, weights: Floats, subdivision: Ints
) -> tuple[float, float]:
    """Return E[W] and E[V] of a subdivision with two or more classes, by section 3's formulas."""
    yearly = overlaps(natural, subdivision, weights)
    shared, total = yearly.sum(axis=2), weights.sum()
    classes, _, years = yearly.shape
    purity = (shared**2 / shared.sum(axis=1, keepdims=True)).sum() / total
    yearly_purity = (yearly**2 / yearly.sum(axis=1, keepdims=True)).sum() / total
    concentration = ((shared.sum(axis=0) / total) ** 2).sum()
    return (
        float(within / total + between * (purity - concentration) / (classes - 1)),
        float(within / total + between * (yearly_purity - purity) / (classes * (years - 1))),
    )


_WHERE = "Section 1"
_INTRODUCTION_METHOD = (
    "Exact expected values for the stated loss ratios. The paper gives no variance or number "
    "of years; the comparison does not depend on them."
)


def introduction_claims() -> list[Claim]:
    """Section 1: twenty risks of two types."""
    risks, each = int(text("risks")), int(text("risks_of_each_type"))
    types = np.arange(risks) // each
    means = np.array([float(text("loss_ratio_a")), float(text("loss_ratio_b"))])[types]
    mixed = np.arange(risks) % int(text("mixed_classes"))
    candidates = np.array([types, np.zeros_like(types), np.arange(risks), mixed])
    weights = np.ones((risks, 2))
    expected = given_the_means(means, weights, weights, candidates)
    natural_t, undivided_t, finest_t, mixed_t = expected.T
    natural_w, _, finest_w, _ = expected.W
    return [
        derived(
            "intro.bell-number",
            _WHERE,
            f"Ways to subdivide {risks} risks",
            text("subdivisions_of_risks"),
            Rounded.exact(count_subdivisions({"risk": risks})),
            method="The Bell number, by Bell's triangle.",
            why=Why(
                "The count rounds to 52 million million. The argument needs only its size.",
                "The scan may be to blame: a 2 misread as an 8 would explain it.",
            ),
        ),
        theorem(
            "intro.undivided",
            _WHERE,
            "The two types beat no subdivision",
            printed="better",
            computed=f"E[T] {natural_t:.4f} against {undivided_t:.0f}",
            holds=natural_t > undivided_t,
            method=_INTRODUCTION_METHOD,
            kind="reading",
        ),
        theorem(
            "intro.finest",
            _WHERE,
            "The two types beat a class for each risk",
            printed="better",
            computed=f"E[T] {natural_t:.4f} against {finest_t:.4f}, "
            f"E[W] {natural_w:.4f} against {finest_w:.4f}",
            holds=bool(np.isclose(natural_t, finest_t)) and natural_w > finest_w,
            method=_INTRODUCTION_METHOD,
            kind="reading",
        ),
        theorem(
            "intro.mixed",
            _WHERE,
            "Classes with two risks of each type hide the heterogeneity",
            printed="all of it",
            computed=f"E[T] = {abs(mixed_t):.4f}",
            holds=bool(np.isclose(mixed_t, 0)),
            method=_INTRODUCTION_METHOD,
        ),
    ]


_MOMENTS_METHOD = (
    "Against the exact moments of a weighted mean, from the covariance matrix of the cells' "
    "ratios, on a random portfolio."
)


def _claim(name: str, span: str, statement: str, formula: Floats, exact: Floats) -> Claim:
    """The formula for one year and that for all years are one equation, on different blocks."""
    holds = bool(np.allclose(formula, exact, rtol=1e-9, atol=0))
    return theorem(
        f"moments.{name}-{span}".rstrip("-"),
        "Section 3" if name == "square" else "Section 2",
        statement,
        printed="holds",
        computed="holds" if holds else "fails",
        holds=holds,
        method=_MOMENTS_METHOD,
        equation=f"moments.{name}",
    )


def moments_claims() -> list[Claim]:
    """Section 2, and the moments that open the proof: the means and variances of a mixed class."""
    # One class of a subdivision: six cells of three natural classes, over four years.
    generator = np.random.default_rng(1975)
    member = np.repeat(np.eye(3), 2, axis=0)
    weights = generator.uniform(1, 9, (6, 4))
    means = generator.uniform(0.5, 2, 3)
    mean, within, between = generator.uniform(0.5, 2, 3)

    # Each row turns the cells' ratios into the class's: in each year, and over all years.
    picks = np.vstack([np.eye(4), np.ones(4)])
    averages = (picks[:, None, :] * weights).reshape(len(picks), -1)
    averages /= averages.sum(axis=1, keepdims=True)
    of_type = np.repeat(member, 4, axis=0)

    def variance(covariance: Floats) -> Floats:
        return np.diag(averages @ covariance @ averages.T)

    noise = variance(np.diag(within / weights.ravel()))
    signal = variance(between * of_type @ of_type.T)
    square = variance(np.diag(within / weights.ravel()) + between * of_type @ of_type.T + mean**2)

    volumes = picks @ weights.T @ member
    volume = volumes.sum(axis=1)
    mix = volumes / volume[:, None]
    purity = (mix**2).sum(axis=1)
    statement = "Mean of a class, given the risk parameters"
    found = [_claim("mean", "", statement, mix @ means, averages @ of_type @ means)]
    formulas = {
        "within": ("Expected variance of a class", within / volume, noise),
        "between": (
            "Variance of a class's mean and its bound",
            np.minimum(between * purity, between),
            signal,
        ),
        "square": (
            "Second moment of a class",
            mean**2 + between * purity + within / volume,
            square,
        ),
    }
    for span, at, words in (("year", np.s_[:-1], "one year"), ("total", np.s_[-1:], "all years")):
        for name, (statement, formula, exact) in formulas.items():
            found.append(_claim(name, span, f"{statement}, {words}", formula[at], exact[at]))
    return found


_THEOREM_METHOD = (
    "Exact expected values, with no simulation, for every subdivision of six cells in three "
    "natural classes, over four years with random volumes."
)
# The value of the greatest E[T] and its unbiasedness are one statement.
_EQUATIONS = {"maximum": "greatest-value", "unbiased": "greatest-value"}


def theorem_claims() -> list[Claim]:
    """Section 3: the theorem and each step of its proof, on every subdivision of a few cells."""
    natural, between, within = np.repeat(np.arange(3), 2), 0.7, 1.3
    weights = np.random.default_rng(1975).uniform(1, 9, (6, 4))
    weights[2] = 2 * weights[0]  # so that one mixed class keeps its mix from year to year
    candidates = admissible_subdivisions({"cell": len(natural)})[:-1]
    exact = under_the_model(natural, between, within, weights, candidates)
    paper_w, paper_v = np.transpose(
        [by_the_paper(natural, between, within, weights, g) for g in candidates]
    )
    finer = np.array([refines(g, natural) for g in candidates])
    itself = finer & (exact.classes == 3)
    (natural_t,), (natural_w,) = exact.T[itself], exact.W[itself]
    shares = np.bincount(natural, weights.sum(axis=1)) / weights.sum()
    factor, floor = shares @ (1 - shares), within / weights.sum()

    steady, purity = [], []
    for candidate in candidates:
        yearly = overlaps(natural, candidate, weights)
        shared, volume = yearly.sum(axis=2, keepdims=True), yearly.sum(axis=1, keepdims=True)
        mix = shared / shared.sum(axis=1, keepdims=True)
        drift = ((yearly / volume - mix) ** 2 * volume).sum(axis=2, keepdims=True)
        steady.append(np.allclose(drift, 0))
        purity.append((shared * mix).sum() / weights.sum())

    def at_most(values: object, bound: float, equal_at: object) -> bool:
        equal = np.isclose(np.asarray(values), bound, rtol=1e-10, atol=0)
        return bool((equal | (np.asarray(values) < bound)).all() and (equal == equal_at).all())

    many = exact.classes >= 3
    checks = {
        "expected-w": ("The formula for E[W]", np.allclose(exact.W, paper_w)),
        "expected-v": ("The formula for E[V]", np.allclose(exact.V, paper_v)),
        "least-v": (
            "E[V] is least exactly where every class keeps its mix",
            at_most(-exact.V, -floor, steady),
        ),
        "purity": ("The double sum in E[W] is at most 1", at_most(purity, 1, finer)),
        "greatest-t": (
            "E[T] is greatest for the natural subdivision and those that split it",
            at_most(exact.T, natural_t, finer),
        ),
        "maximum": ("The value of the greatest E[T]", np.isclose(exact.T.max(), between * factor)),
        "splitting-lowers-w": (
            "Splitting the natural classes lowers E[W]",
            (exact.W[finer & ~itself] < natural_w).all(),
        ),
        "greatest-w": (
            "With at least as many classes, only the natural one has the greatest E[W]",
            at_most(exact.W[many], natural_w, itself[many]),
        ),
        "unbiased": (
            "Up to a factor, the best T estimates the variance of the means without bias",
            np.allclose(exact.T[finer] / factor, between),
        ),
    }
    return [
        theorem(
            f"theorem.{id}",
            "Section 3",
            statement,
            printed="holds",
            computed="holds" if holds else "fails",
            holds=bool(holds),
            method=_THEOREM_METHOD,
            equation=_EQUATIONS.get(id, ""),
        )
        for id, (statement, holds) in checks.items()
    ]
