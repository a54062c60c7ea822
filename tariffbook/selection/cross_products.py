"""The cross-product matrix of a portfolio, from which every regression on it follows."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd
from scipy import linalg, special

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, listed, suggestion
from tariffbook.selection.design import centred_products, read_rows
from tariffbook.selection.tails import log_f_tail
from tariffbook.tariff.design import dependent_columns

# A column is collinear with others if they leave less than this share of its variance.
COLLINEAR = 1e-9
# A share of the response's variance below this is rounding error.
_NOTHING = 1e-13


@dataclass(frozen=True)
class PartialF:
    """The test of one term, given others.

    Attributes
    ----------
    df, residual_df : int
        The parameters that the term adds, and the rows less all parameters.
    sum_of_squares : float
        The fall in the weighted residual sum of squares when the term is added.
    f, p, log_p : float
        The statistic, its p-value, and the natural logarithm of that, which stays accurate
        where `p` underflows. All are NaN if either number of degrees of freedom is zero.
    """

    df: int
    residual_df: int
    sum_of_squares: float
    f: float
    p: float
    log_p: float


@dataclass(frozen=True, eq=False, repr=False)
class CrossProducts:
    """The weighted, centred cross-products of the candidates and a response.

    `from_frame` reads the rows once. No method needs them again.

    Attributes
    ----------
    terms : tuple of str
        The candidates: the factors, then the numeric ones.
    target : str
        What the response is: "frequency", "severity" or "pure-premium".
    rows : int
        The rows used. Each is one observation.
    notes : tuple of str
        What was left out or treated specially.

    Examples
    --------
    >>> cars = pd.DataFrame({"power": [1, 2, 3, 4, 5, 6], "sports": [0, 0, 0, 1, 0, 1],
    ...                      "claims": [0, 1, 1, 2, 3, 3]})
    >>> products = CrossProducts.from_frame(cars, numeric=["power", "sports"], claims="claims")
    >>> round(products.partial_correlation("sports"), 2)
    0.53
    >>> round(products.partial_correlation("sports", given=["power"]), 2)
    -0.37
    >>> round(products.partial_f("power", given=["sports"]).f, 1)
    40.7
    """

    terms: tuple[str, ...]
    target: str
    rows: int
    notes: tuple[str, ...]
    _columns: Sequence[tuple[str, str]]
    _bases: Mapping[str, str]
    _weight: float
    _means: Floats
    _products: Floats
    _fits: dict[frozenset[str], tuple[float, int]] = field(default_factory=dict)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        factors: Sequence[str] = (),
        *,
        numeric: Sequence[str] = (),
        exposure: str | None = None,
        claims: str | None = None,
        amount: str | None = None,
        target: str | None = None,
        bands: Mapping[str, Sequence[float]] | None = None,
    ) -> "CrossProducts":
        """Check the rows and sum their products. The arguments are `select_by_regression`'s."""
        measures = {"exposure": exposure, "claims": claims, "amount": amount}
        rows = read_rows(frame, factors, numeric, measures, target, bands or {})
        means, products = centred_products(rows.factors, rows.numbers, rows.weights)
        if products[-1, -1] <= 1e-24 * means[-1] ** 2 * rows.weights.sum():
            raise InputError(
                f"Every row has the same {rows.target}, {means[-1]:,.6g}, so there is nothing to "
                "explain. Check the columns of exposure, claims and amount."
            )
        columns = [(f.term, f.levels[code]) for f in rows.factors for code in f.kept]
        columns += [(number.term, number.level) for number in rows.numbers[:-1]]
        return cls(
            rows.terms, rows.target, len(rows.weights), rows.notes, columns,
            {factor.term: factor.base for factor in rows.factors},
            float(rows.weights.sum()), means, products,
        )  # fmt: skip

    def multiple_correlation(self, terms: Sequence[str]) -> float:
        """Return R, whose square is the share of the response's variance that `terms` explain."""
        return math.sqrt(self._fit(self._known(terms))[0])

    def partial_correlation(
        self, term: str, other: str | None = None, *, given: Sequence[str] = ()
    ) -> float:
        """Correlate `term` with the response, or with `other`, once `given` is taken out of both.

        The result is NaN if `given` leaves nothing of either.
        """
        pair = [self._only_column(term), -1 if other is None else self._only_column(other)]
        explained = self._explained(self._known(given), pair)
        left = self._correlations[np.ix_(pair, pair)] - explained.T @ explained
        if left.diagonal().min() < COLLINEAR:
            return math.nan
        return float(np.clip(left[0, 1] / math.sqrt(left[0, 0] * left[1, 1]), -1, 1))

    def partial_f(self, term: str, *, given: Sequence[str] = ()) -> PartialF:
        """Test whether `term` adds to a regression on `given`. A factor is tested as a block."""
        smaller = self._known(given) - {term}
        before, rank_before = self._fit(smaller)
        after, rank = self._fit(smaller | self._known([term]))
        df, residual_df = max(rank - rank_before, 0), self.rows - 1 - rank
        gain = after - before if df and after - before > _NOTHING else 0.0
        f = log_p = math.nan
        if df and residual_df > 0:
            left = 1 - after
            f = gain / df / (left / residual_df) if left > _NOTHING else math.inf if gain else 0.0
            log_p = log_f_tail(f, df, residual_df)
        squares = gain * float(self._products[-1, -1])
        return PartialF(df, residual_df, squares, f, math.exp(log_p), log_p)

    def coefficients(self, terms: Sequence[str]) -> pd.DataFrame:
        """Return the regression on `terms`: estimates, standard errors and 95% intervals.

        A factor's estimates are differences from its base, the level with the most weight. A
        column that earlier ones determine has no estimate of its own, and shows NaN.
        """
        self._known(terms)
        terms = list(dict.fromkeys([terms] if isinstance(terms, str) else terms))
        every = [place for term in terms for place in self._places[term]]
        block, least = self._correlations[np.ix_(every, every)], np.full(len(every), COLLINEAR)
        places = list(compress(every, ~dependent_columns(block, least)))
        scales = self._scales[places]
        inverse = np.linalg.inv(self._correlations[np.ix_(places, places)])
        inverse /= np.outer(scales, scales)
        slopes, means = inverse @ self._products[places, -1], self._means[places]
        df = self.rows - 1 - len(places)
        left = max(self._products[-1, -1] - slopes @ self._products[places, -1], 0.0)
        variance = left / df if df > 0 else math.nan
        errors = np.sqrt(variance * inverse.diagonal())
        found = dict(zip(places, zip(slopes, errors, strict=True), strict=True))
        error = math.sqrt(variance * (1 / self._weight + means @ inverse @ means))
        lines = [("(constant)", "", self._means[-1] - slopes @ means, error)]
        for term in terms:
            if term in self._bases:
                lines.append((term, self._bases[term], 0.0, math.nan))
            for place in self._places[term]:
                lines.append((*self._columns[place], *found.get(place, (math.nan, math.nan))))
        table = pd.DataFrame(lines, columns=["term", "level", "estimate", "standard_error"])
        margin = special.stdtrit(df, 0.975) * table["standard_error"]
        return table.assign(low=table["estimate"] - margin, high=table["estimate"] + margin)

    def __repr__(self) -> str:
        return f"<CrossProducts of {len(self.terms)} candidates over {self.rows:,} rows>"

    def _with_response(self, mean: float, border: Floats) -> "CrossProducts":
        """Swap in another response, given its mean and its row of the matrix."""
        products = self._products.copy()
        products[-1] = products[:, -1] = border
        return replace(self, _means=np.append(self._means[:-1], mean), _products=products, _fits={})

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {term: [] for term in self.terms}
        for place, (term, _) in enumerate(self._columns):
            places[term].append(place)
        return places

    @cached_property
    def _scales(self) -> Floats:
        squares = self._products.diagonal()
        return np.sqrt(np.where(squares > 0, squares, 1.0))

    @cached_property
    def _correlations(self) -> Floats:
        return self._products / np.outer(self._scales, self._scales)

    def _known(self, terms: Iterable[str]) -> frozenset[str]:
        terms = [terms] if isinstance(terms, str) else list(terms)
        for term in terms:
            if term not in self._places:
                raise InputError(
                    f"{term!r} is not a candidate.{suggestion(str(term), self.terms)} "
                    f"The candidates are {listed(self.terms, 30)}."
                )
        return frozenset(terms)

    def _only_column(self, term: str) -> int:
        self._known([term])
        if len(self._places[term]) != 1:
            raise InputError(
                f"{term!r} takes {len(self._places[term])} columns (for its levels or its blanks), "
                "so it has no single correlation. Use partial_f, which tests them together."
            )
        return self._places[term][0]

    def _explained(self, terms: frozenset[str], targets: list[int]) -> Floats:
        """Return the coordinates of columns in an orthonormal basis of what `terms` span."""
        places = np.array(sorted(place for term in terms for place in self._places[term]))
        if len(places):
            block = self._correlations[places[:, None], places]
            root, order, rank, _ = linalg.lapack.dpstrf(block, tol=COLLINEAR, lower=True)
            if rank:
                right = self._correlations[places[order[:rank] - 1, None], targets]
                solved: Floats = linalg.lapack.dtrtrs(root[:rank, :rank], right, lower=True)[0]
                return solved
        return np.zeros((0, len(targets)))

    def _fit(self, terms: frozenset[str]) -> tuple[float, int]:
        """Return R squared and the rank. Each fit starts afresh, so no error builds up."""
        if terms not in self._fits:
            explained = self._explained(terms, [-1])
            self._fits[terms] = min(float((explained**2).sum()), 1.0), len(explained)
        return self._fits[terms]

    def _overlaps(self) -> dict[str, tuple[str, ...]]:
        """Map each candidate that earlier ones partly determine to those that it takes."""

        def rank(terms: Iterable[str]) -> int:
            return self._fit(frozenset(terms))[1]

        found: dict[str, tuple[str, ...]] = {}
        if rank(self.terms) == len(self._columns) and all(self._places.values()):
            return found
        for place, term in enumerate(self.terms):
            others = list(self.terms[:place])
            added = rank([*others, term]) - rank(others)
            if added and added == rank([term]):
                continue
            for other in self.terms[:place]:
                fewer = [name for name in others if name != other]
                if rank([*fewer, term]) - rank(fewer) == added:
                    others = fewer
            found[term] = tuple(others)
        return found
