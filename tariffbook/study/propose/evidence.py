"""Weigh a table by its marginal likelihood, and so choose its penalty.

A ridge penalty is a normal prior on the log relativities. The chance of the data under that
prior, against their chance with no table, says both how heavy the penalty should be and whether
the table earns a place. This is empirical Bayes, as in Bühlmann and Straub's estimates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from tariffbook._core.arrays import Floats
from tariffbook.study.thresholds import DOUBTFUL_EVIDENCE
from tariffbook.terms.model import APART_CREDIBILITY, penalty_matrix
from tariffbook.terms.specification import Penalty

_CREDIBILITIES = np.outer(10.0 ** np.arange(-1, 6), [1, 1.3, 1.6, 2, 2.5, 3, 4, 5, 6.5, 8]).ravel()
# `smooth`, as a multiple of `credibility`.
_SMOOTHNESS = (0, 2, 10, 50, 200, 1_000, 10_000)


@dataclass(frozen=True, eq=False)
class ProfileLikelihood:
    """The log-likelihood of some parameters x, with all other terms refitted beside them.

    Near the fit it is (score'x - x'(information)x / 2) / dispersion.
    """

    part: str
    score: Floats
    information: Floats
    dispersion: float

    def through(self, basis: Floats) -> "ProfileLikelihood":
        """Return the likelihood of new parameters, of which `basis` makes the old."""
        return replace(
            self, score=basis.T @ self.score, information=basis.T @ self.information @ basis
        )

    def estimate(self, penalty: Floats) -> tuple[Floats, Floats]:
        """Return the penalised estimate and its covariance."""
        inverse = np.linalg.inv(self.information + penalty)
        return inverse @ self.score, self.dispersion * inverse


def _without_apart(profile: ProfileLikelihood, steps: int) -> tuple[ProfileLikelihood, float]:
    """Integrate out the classes that stand apart. Return the rest, and their own evidence."""
    if not (apart := len(profile.score) - steps):
        return profile, 0.0
    own = profile.information[steps:, steps:] + APART_CREDIBILITY * np.eye(apart)
    shared, score = profile.information[:steps, steps:], profile.score[steps:]
    evidence = score @ np.linalg.solve(own, score) / profile.dispersion
    evidence -= np.linalg.slogdet(own / APART_CREDIBILITY)[1]
    rest = ProfileLikelihood(
        profile.part,
        profile.score[:steps] - shared @ np.linalg.solve(own, score),
        profile.information[:steps, :steps] - shared @ np.linalg.solve(own, shared.T),
        profile.dispersion,
    )
    return rest, max(float(evidence), 0.0)


def _families(in_order: int, size: int) -> Iterator[tuple[float, Floats]]:
    for smoothness in _SMOOTHNESS if in_order > 2 else (0,):
        yield smoothness, penalty_matrix(Penalty(1, smoothness), in_order, in_order or size)


def penalties_to_try(in_order: int) -> list[Penalty]:
    """Return the grid from which a penalty is chosen."""
    return [
        Penalty(_tidy(credibility), _tidy(credibility * smoothness))
        for smoothness in (_SMOOTHNESS if in_order > 2 else (0,))
        for credibility in _CREDIBILITIES
    ]


def _tidy(weight: float) -> float:
    return float(f"{weight:.2g}")


def trust(part: str, evidence: float) -> float:
    """Return the share of its estimated effect that a table keeps, on this evidence."""
    return float(-np.expm1(-max(evidence, 0) / DOUBTFUL_EVIDENCE[part]))


def best_penalty(
    profile: ProfileLikelihood, in_order: int, most: float = np.inf
) -> tuple[Penalty, float]:
    """Return the penalty to use, with a credibility of at `most` this, and the table's evidence.

    The evidence is twice the log of the Bayes factor against having no table, at the likeliest
    penalty.
    """
    apart = 0.0
    if in_order:
        profile, apart = _without_apart(profile, in_order - 1)
    weights = _CREDIBILITIES[most >= _CREDIBILITIES]
    penalty, best = Penalty(_tidy(weights[-1])), 0.0
    for smoothness, matrix in _families(in_order, len(profile.score)) if len(profile.score) else ():
        # In these coordinates the penalty is the identity, and the information diagonal.
        values, vectors = eigh(profile.information, matrix)
        values, scores = values.clip(0)[:, None], (vectors.T @ profile.score)[:, None]
        effects = scores / (values + weights)
        terms = scores * effects / profile.dispersion - np.log1p(values / weights)
        evidence = terms.sum(axis=0).round(6)
        if evidence.max() > best:
            best, sizes = float(evidence.max()), np.sqrt(np.sum(values * effects**2, axis=0))
            weight = weights[
                np.abs(sizes - trust(profile.part, best) * sizes[evidence.argmax()]).argmin()
            ]
            penalty = Penalty(_tidy(weight), _tidy(weight * smoothness))
    return penalty, best + apart
