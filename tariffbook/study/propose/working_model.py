"""The model while it is being proposed: one part's fit, on the fine classes of every candidate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.study.propose.evidence import ProfileLikelihood
from tariffbook.study.propose.layouts import TableLayout
from tariffbook.study.thresholds import BAD_RISK, SURCHARGE_CREDIBILITY
from tariffbook.terms.likelihood import Likelihood, Observations
from tariffbook.terms.solver import PartLikelihood, Problem, minimise


@dataclass(frozen=True)
class Segment:
    """The policies that have, in each of some columns, one of some fine classes."""

    classes: tuple[tuple[str, tuple[int, ...]], ...]

    def cells(self, codes: Mapping[str, Ints], sizes: Mapping[str, int]) -> Flags:
        """Mark the cells that lie in the segment."""
        inside = np.ones(len(codes[self.classes[0][0]]), dtype=bool)
        for column, places in self.classes:
            if places[-1] - places[0] == len(places) - 1:
                inside &= (codes[column] >= places[0]) & (codes[column] <= places[-1])
            else:
                inside &= np.isin(np.arange(sizes[column]), places).take(codes[column])
        return inside


@dataclass(frozen=True, eq=False)
class _Expansion:
    """A likelihood about some `effects`. Each sum over the cells is made when it is first used."""

    likelihood: Likelihood
    effects: Floats
    known_information: Floats | None = None

    @cached_property
    def residuals(self) -> tuple[Floats, Floats]:
        """Each cell's residual and variance."""
        return self.likelihood.at(self.effects)[1:]

    @cached_property
    def score(self) -> Floats:
        """The residuals of each class."""
        return self.likelihood.level_sums(self.residuals[0])

    @cached_property
    def information(self) -> Floats:
        """The variances of each pair of classes."""
        if self.known_information is not None:
            return self.known_information
        return self.likelihood.information(self.residuals[1])


class WorkingModel:
    """One part's likelihood over all candidates, and its quadratic `at` the present fit.

    Every choice is made on that quadratic, which is small, and so needs no pass over the cells.
    """

    def __init__(
        self,
        seen: Observations,
        sizes: Mapping[str, int],
        segments: Sequence[Segment] = (),
        before: "WorkingModel | None" = None,
    ) -> None:
        self.seen, self.sizes, self.segments = seen, sizes, tuple(segments)
        terms = [(seen.codes[column], size) for column, size in sizes.items()]
        terms += [(s.cells(seen.codes, sizes).view(np.int8), 2) for s in segments]
        self.likelihood = Likelihood(seen.part, seen.total, seen.weight, terms)
        self.spans: dict[str | Segment, slice] = dict(
            zip([*sizes, *segments], self.likelihood.spans, strict=True)
        )
        effects = np.zeros(self.likelihood.width)
        effects[0] = np.log(seen.mean) if before is None else before.at.effects[0]
        self.dispersion: float = 1.0 if before is None else before.dispersion
        for term in self.spans.keys() & (before.spans if before else ()):
            assert before is not None
            effects[self.spans[term]] = before.at.effects[before.spans[term]]
        self.at: _Expansion = _Expansion(self.likelihood, effects)

    def terms(
        self, layouts: Mapping[str, TableLayout], segments: Sequence[Segment]
    ) -> tuple[Floats, Floats]:
        """Return the basis and penalty of the base rate, these tables and these surcharges."""
        part, size = self.seen.part, self.likelihood.width
        bases, penalties = [np.eye(size, 1)], [np.zeros((1, 1))]
        for column, layout in layouts.items():
            if part in layout.penalties:
                bases.append(np.zeros((size, layout.basis.shape[1])))
                bases[-1][self.spans[column]] = layout.basis
                penalties.append(layout.matrix(part))
        bases += [np.eye(size, 1, 1 - self.spans[segment].stop) for segment in segments]
        penalties.append(SURCHARGE_CREDIBILITY * np.eye(len(segments)))
        return np.hstack(bases), block_diag(*penalties)

    def profile(
        self, places: slice | Ints, layouts: Mapping[str, TableLayout], segments: Sequence[Segment]
    ) -> ProfileLikelihood:
        """Return the likelihood of some effects, if these terms are refitted beside them.

        Let U be the score and I the information, with 1 for the effects and 2 for the terms, whose
        penalty is P. With slopes S = I12 (I22 + P)^-1, the effects have the score U1 - S U2 and
        the information I11 - S I21, which is the Schur complement.
        """
        basis, penalty = self.terms(layouts, segments)
        score = self.at.score + self.at.information @ self.at.effects
        crossed = self.at.information @ basis
        shared = crossed[places]
        slopes = np.linalg.solve(basis.T @ crossed + penalty, shared.T).T
        return ProfileLikelihood(
            self.seen.part,
            score[places] - slopes @ (basis.T @ score),
            self.at.information[places][:, places] - slopes @ shared.T,
            self.dispersion,
        )

    def refit(self, layouts: Mapping[str, TableLayout], segments: Sequence[Segment]) -> None:
        """Move to the fit of these terms."""
        basis, penalty = self.terms(layouts, segments)
        crossed = basis.T @ self.at.information
        information = crossed @ basis
        start = np.linalg.solve(information + penalty, crossed @ self.at.effects).astype(float)
        free = np.zeros(len(start))
        parts = [PartLikelihood(self.likelihood, basis)]
        problem = Problem(parts, penalty, free, free, np.zeros((0, len(start))), free[:0])
        solution = minimise(problem, start, information=[information], negligible=2.0)
        self.at = _Expansion(self.likelihood, basis @ solution.parameters)

    def measure_dispersion(self, layouts: Mapping[str, TableLayout]) -> None:
        """Estimate the dispersion about the present fit."""
        rates = np.exp(self.likelihood.cell_sums(self.at.effects))
        parameters = self.terms(layouts, self.segments)[0].shape[1]
        self.dispersion = self.seen.dispersion(rates, parameters)

    def without_outliers(self) -> "WorkingModel":
        """Return the model with no cell's claims far above those of a very bad risk.

        Otherwise a few segments could close in on one policyholder with very many claims.
        """
        if self.seen.part != "frequency":
            return self
        expected = self.at.residuals[1]
        most = BAD_RISK * expected + 4 * np.sqrt(self.dispersion * expected) + 2 * self.dispersion
        seen = replace(self.seen, total=np.minimum(self.seen.total, most))
        return WorkingModel(seen, self.sizes, self.segments, self)

    def narrowed(self, segments: Sequence[Segment]) -> "WorkingModel":
        """Return the model with only some of its segments, and the information summed so far."""
        model = WorkingModel(self.seen, self.sizes, segments, self)
        every = np.arange(self.likelihood.width)
        places = np.concatenate([every[:1], *(every[self.spans[term]] for term in model.spans)])
        known = self.at.information[np.ix_(places, places)]
        model.at = _Expansion(model.likelihood, model.at.effects, known)
        return model
