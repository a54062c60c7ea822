"""The model while it is being proposed: one part's fit, on the fine classes of every candidate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.study.evidence import Testimony
from tariffbook.study.forms import Form
from tariffbook.terms.likelihood import Likelihood, Observations
from tariffbook.terms.solver import PartLikelihood, Problem, minimise

# The prior spread of a surcharge is then about 30%.
SURCHARGE_CREDIBILITY = 10.0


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


class Draft:
    """One part's likelihood over all candidates, and its quadratic about the present fit.

    Every choice is made on that quadratic, which is small, and so needs no pass over the cells.
    """

    def __init__(
        self,
        seen: Observations,
        sizes: Mapping[str, int],
        segments: Sequence[Segment] = (),
        before: "Draft | None" = None,
    ) -> None:
        self.seen, self.sizes, self.segments = seen, sizes, tuple(segments)
        terms = [(seen.codes[column], size) for column, size in sizes.items()]
        terms += [(s.cells(seen.codes, sizes).view(np.int8), 2) for s in segments]
        self.likelihood = Likelihood(seen.part, seen.total, seen.weight, terms)
        self.spans: dict[str | Segment, slice] = dict(
            zip([*sizes, *segments], self.likelihood.spans, strict=True)
        )
        self.effects = np.zeros(self.likelihood.size)
        self.effects[0] = np.log(seen.mean) if before is None else before.effects[0]
        self.dispersion: float = 1.0 if before is None else before.dispersion
        for term in self.spans.keys() & (before.spans if before else ()):
            assert before is not None
            self.effects[self.spans[term]] = before.effects[before.spans[term]]

    @cached_property
    def residuals(self) -> tuple[Floats, Floats]:
        """Each cell's residual and variance."""
        return self.likelihood.at(self.effects)[1:]

    @cached_property
    def score(self) -> Floats:
        """The residuals of each class."""
        return self.likelihood.sums(self.residuals[0])

    @cached_property
    def information(self) -> Floats:
        """The variances of each pair of classes."""
        return self.likelihood.information(self.residuals[1])

    def terms(
        self, forms: Mapping[str, Form], segments: Sequence[Segment]
    ) -> tuple[Floats, Floats]:
        """Return the basis and penalty of the base rate, these tables and these surcharges."""
        part, size = self.seen.part, self.likelihood.size
        bases, penalties = [np.eye(size, 1)], [np.zeros((1, 1))]
        for column, form in forms.items():
            if part in form.penalties:
                bases.append(np.zeros((size, form.basis.shape[1])))
                bases[-1][self.spans[column]] = form.basis
                penalties.append(form.matrix(part))
        bases += [np.eye(size, 1, 1 - self.spans[segment].stop) for segment in segments]
        penalties.append(SURCHARGE_CREDIBILITY * np.eye(len(segments)))
        return np.hstack(bases), block_diag(*penalties)

    def testimony(
        self, places: slice | Ints, forms: Mapping[str, Form], segments: Sequence[Segment]
    ) -> Testimony:
        """Return what the data say of some effects, if these terms are refitted beside them."""
        basis, penalty = self.terms(forms, segments)
        score, crossed = self.score + self.information @ self.effects, self.information @ basis
        shared = crossed[places]
        leaning = np.linalg.solve(basis.T @ crossed + penalty, shared.T).T
        return Testimony(
            self.seen.part,
            score[places] - leaning @ (basis.T @ score),
            self.information[places][:, places] - leaning @ shared.T,
            self.dispersion,
        )

    def refit(self, forms: Mapping[str, Form], segments: Sequence[Segment]) -> None:
        """Move to the fit of these terms."""
        basis, penalty = self.terms(forms, segments)
        crossed = basis.T @ self.information
        information = crossed @ basis
        start = np.linalg.solve(information + penalty, crossed @ self.effects).astype(float)
        free = np.zeros(len(start))
        problem = Problem(
            [PartLikelihood(self.likelihood, basis)],
            penalty,
            free,
            free,
            np.zeros((0, len(start))),
            free[:0],
        )
        solution = minimise(problem, start, information=[information], negligible=2.0)
        self.effects = basis @ solution.parameters
        for stale in ("residuals", "score", "information"):
            self.__dict__.pop(stale, None)

    def measure_dispersion(self, forms: Mapping[str, Form]) -> None:
        """Estimate the dispersion about the present fit."""
        rates = np.exp(self.likelihood.log_rates(self.effects))
        self.dispersion = self.seen.dispersion(rates, self.terms(forms, self.segments)[0].shape[1])

    def without_outliers(self) -> "Draft":
        """Return the draft with no cell's claims far above three times those expected.

        Otherwise a few segments could close in on one policyholder with very many claims.
        """
        if self.seen.part != "frequency":
            return self
        expected = self.residuals[1]
        most = 3 * expected + 4 * np.sqrt(self.dispersion * expected) + 2 * self.dispersion
        seen = replace(self.seen, total=np.minimum(self.seen.total, most))
        return Draft(seen, self.sizes, self.segments, self)

    def narrowed(self, segments: Sequence[Segment]) -> "Draft":
        """Return the draft with only some of its segments, and the information summed so far."""
        draft = Draft(self.seen, self.sizes, segments, self)
        every = np.arange(self.likelihood.size)
        places = np.concatenate([every[:1], *(every[self.spans[term]] for term in draft.spans)])
        draft.__dict__["information"] = self.information[np.ix_(places, places)]
        return draft
