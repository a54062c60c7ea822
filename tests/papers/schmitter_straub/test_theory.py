import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tariffbook.papers.schmitter_straub.grunig import design, refines
from tariffbook.papers.schmitter_straub.theory import (
    by_the_paper,
    given_the_means,
    under_the_model,
)
from tariffbook.subdivision import admissible_subdivisions, subdivision_statistics

CANDIDATES = admissible_subdivisions({"cell": 5})[:-1]


@st.composite
def models(draw):
    natural = CANDIDATES[draw(st.integers(0, len(CANDIDATES) - 1))]
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    weights = rng.uniform(0.5, 20, (5, draw(st.integers(2, 5))))
    return natural, draw(st.floats(0.1, 5)), draw(st.floats(0.1, 5)), weights


@given(models())
def test_the_formulas_for_expected_w_and_v(model):
    exact = under_the_model(*model, CANDIDATES)
    formulas = [by_the_paper(*model, candidate) for candidate in CANDIDATES]
    np.testing.assert_allclose(formulas, np.transpose([exact.W, exact.V]))


@given(models())
def test_expected_t_is_greatest_exactly_where_the_natural_classes_are_kept_apart(model):
    natural, between, _, weights = model
    shares = np.bincount(natural, weights.sum(axis=1)) / weights.sum()
    greatest = between * shares @ (1 - shares)
    finer = np.array([refines(candidate, natural) for candidate in CANDIDATES])
    expected = under_the_model(*model, CANDIDATES)
    np.testing.assert_allclose(expected.T[finer], greatest)
    assert (expected.T[~finer] < greatest * (1 - 1e-6)).all()
    np.testing.assert_array_equal(CANDIDATES[finer][expected.W[finer].argmax()], natural)


@given(models())
def test_with_fixed_means_t_estimates_the_variance_between_classes(model):
    natural, _, within, weights = model
    weights = np.outer(weights[:, 0], weights[0])  # a mix that stays the same
    means, shares = np.sqrt(natural), weights.sum(axis=1) / weights.sum()
    expected = given_the_means(means, within / weights, weights, CANDIDATES)
    for candidate, t in zip(CANDIDATES, expected.T, strict=True):
        share = np.bincount(candidate, shares)
        mean = np.bincount(candidate, shares * means) / share
        assert t == pytest.approx(share @ (mean - shares @ means) ** 2)


def test_the_simulator_has_the_printed_moments_and_the_exact_expected_t():
    example = design()
    ratios = example.simulate(20_000, seed=1)
    np.testing.assert_allclose(ratios.mean(axis=(0, 2)), example.means, rtol=0.01)
    np.testing.assert_allclose(ratios.std(axis=(0, 2)), example.deviations, rtol=0.02)
    t = subdivision_statistics(ratios, example.weights, example.subdivisions).T
    exact = given_the_means(
        example.means, example.deviations[:, None] ** 2, example.weights, example.subdivisions
    )
    assert (np.abs(t.mean(axis=0) - exact.T) <= 4 * t.std(axis=0) / np.sqrt(len(t))).all()
