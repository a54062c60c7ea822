"""Pitkänen's test of whether a candidate has an influence, given the variables already chosen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tariffbook._core.arrays import Floats, Ints
from tariffbook.errors import InputError, warn
from tariffbook.experience import Experience, Observed
from tariffbook.experience.checks import rows_are_cells
from tariffbook.experience.grouping import number_cells, quotient, sum_by
from tariffbook.selection.tails import chi_square_log_tail
from tariffbook.tariff.fit import poisson_rates

# A variance below this share of the squares it was computed from is floating-point error.
_ROUNDING = 1e-10

# Pitkänen's five expected claims. Times the dispersion, it serves for amounts in any currency.
ENOUGH_CLAIMS = 5.0


class Moments:
    """Each cell's sums over its rows of total², total × weight and weight².

    Most cells have no claim, so the sums that vanish there are kept only for the `few` others.
    """

    def __init__(self, cells: Observed) -> None:
        self.cells = cells
        self.few = np.flatnonzero(cells.squares != 0)
        self.totals, self.squares = cells.total[self.few], cells.squares[self.few]
        self.products = cells.sums["products"][self.few]
        self.weight_squares = cells.sums["weight_squares"]

    def unit_variances(self, group: Ints, ratio: Floats, weight: Floats) -> Floats:
        """Return each group's variance for a unit of weight, from the scatter of its rows.

        Residuals are squared before they are divided by any weight, so a claim on a policy of a
        few days counts no more than any other.
        """
        yy, yw = (sum_by(group[self.few], s, len(ratio)) for s in (self.squares, self.products))
        ww = sum_by(group, self.weight_squares, len(ratio))
        scatter = yy - 2 * ratio * yw + ratio**2 * ww
        scatter[scatter < _ROUNDING * yy] = 0.0
        # With equal weights this is the familiar n - 1.
        return quotient(scatter, weight - quotient(ww, weight))


def dispersion_of_summed_rows(cells: Observed) -> float:
    """Return Pearson's dispersion about a multiplicative tariff in all the candidates.

    The scatter of summed rows is mostly the effect of the factors themselves, so it has to be
    taken out. What interactions leave behind errs on the side of selecting less.
    """
    usable = cells.where(cells.weight > 0)
    try:
        fitted = poisson_rates(usable)
    except InputError as error:
        raise InputError(
            "The rows look like sums over many policies, whose dispersion is measured about a "
            f"multiplicative tariff in all the candidates. {error} Or give single policies, or "
            "set dispersion= in Python."
        ) from None
    squares = quotient(usable.weighted_squares, fitted)
    pearson = (squares - 2 * usable.total + fitted * usable.weight)[fitted > 0].sum()
    parameters = 1 + sum(len(np.unique(codes)) - 1 for codes in usable.codes.values())
    spare = usable.weighted_rows[fitted > 0].sum() - parameters
    estimate = float(pearson / spare) if spare > 0 and pearson > _ROUNDING * squares.sum() else 0.0

    if cells.target == "frequency" and estimate < 1:
        estimate, source = 1.0, "taken to be Poisson's"
    elif estimate > 0:
        source = "estimated from the scatter of the rows about a multiplicative tariff"
    else:
        raise InputError(
            "The rows look like sums over many policies, and are too few or too regular to show "
            "how amounts vary by chance. Give single policies, select on the target 'frequency', "
            "or set dispersion= in Python to the variance of a total over its mean."
        )
    warn(
        f"The rows look like sums over many policies, so the dispersion "
        f"({estimate:,.4g}) is {source}. The p-values are rough: an exact test needs the single "
        "policies."
    )
    return estimate


@dataclass(frozen=True)
class Influence:
    """The test of one candidate's influence, within the classes of some given variables.

    Attributes
    ----------
    candidate : str
        The variable tested.
    given : tuple of str
        The variables held fixed.
    statistic : float
        The chi-square statistic, already divided by the dispersion.
    df : int
        The cells compared, less the classes of `given` that they lie in. At zero the data say
        nothing about the candidate.
    cells : int
        The cells compared: those that are not thin, in a class that has two or more such.
    dispersion : float
        The reciprocal of Pitkänen's C, averaged over the classes. NaN where `df` is zero.
    log_p : float
        The natural logarithm of the p-value.
    """

    candidate: str
    given: tuple[str, ...]
    statistic: float
    df: int
    cells: int
    dispersion: float
    log_p: float

    @property
    def degree(self) -> int:
        """The degree of the influence tested: 1 with nothing given, 2 with one variable, ..."""
        return len(self.given) + 1

    @property
    def p_value(self) -> float:
        """The p-value. It can underflow to zero, so rank by `log_p`."""
        return math.exp(self.log_p)


class Classes:
    """The classes of some given variables, ready to test any number of candidates within."""

    def __init__(
        self,
        moments: Moments,
        given: Sequence[str],
        dispersion: float | None,
        min_expected: float | None,
    ) -> None:
        cells, self.moments, self.given = moments.cells, moments, tuple(given)
        self.group, self.member = cells._classes(given)
        self.count, self._fixed = len(self.member), dispersion
        weight, group_of_few = self._by_class(self.group, cells.weight), self.group[moments.few]
        ratio = quotient(self._by_class(group_of_few, moments.totals), weight)
        if dispersion is None:
            self.variance = moments.unit_variances(self.group, ratio, weight)
            self._scatter = moments.squares - 2 * ratio[group_of_few] * moments.products
        else:
            self.variance, self._scatter = dispersion * ratio, np.zeros(len(moments.few))
        self.dispersion = quotient(self.variance, ratio)
        self._mean_scatter = quotient(self._by_class(group_of_few, self._scatter), weight)

        expected = ENOUGH_CLAIMS * self.dispersion if min_expected is None else min_expected
        # The slack keeps a cell that sits on the threshold, whatever the order of the sums.
        least = quotient(np.broadcast_to(expected, ratio.shape), ratio) * (1 - 1e-9)
        self.least_weight = np.where((self.variance > 0) & (ratio > 0), least, np.inf)
        self._keys = np.empty(len(cells), dtype=np.intp)

    def test(self, candidate: str) -> Influence:
        """Compare the candidate's levels within each class."""
        group, total, weight, scatter = self._split(candidate)
        compared = np.bincount(group, minlength=self.count)
        used = compared[group] > 1
        group, total, weight = group[used], total[used], weight[used]
        df = len(group) - int((compared > 1).sum())
        if df == 0:
            return Influence(candidate, self.given, 0.0, 0, 0, math.nan, 0.0)

        # The class's ratio comes from the cells used, so that it costs one degree of freedom.
        class_weight = self._by_class(group, weight)
        ratio = quotient(self._by_class(group, total), class_weight)
        if self._fixed is None:
            # Where thin cells are left out, those used may hold more than their share of the
            # large claims. The variance of the whole class would then be too small for them.
            mean_scatter = quotient(self._by_class(group, scatter[used]), class_weight)
            variance = self.variance + np.maximum(mean_scatter - self._mean_scatter, 0.0)
            dispersions = self.dispersion * quotient(variance, self.variance)
            dispersion = float(np.average(dispersions, weights=np.maximum(compared - 1, 0)))
        else:
            variance, dispersion = self._fixed * ratio, float(self._fixed)

        departures = total - weight * ratio[group]
        statistic = float(quotient(departures**2, weight * variance[group]).sum())
        log_p = chi_square_log_tail(statistic, df)
        return Influence(candidate, self.given, statistic, df, len(group), dispersion, log_p)

    def determine(self, candidate: str) -> bool:
        """Tell whether the candidate has a single level within every class."""
        codes = self.moments.cells.codes[candidate]
        of_class = codes[self.member]
        # A few cells nearly always settle it.
        parts = (slice(None, None, 101), slice(None))
        return all(np.array_equal(codes[part], of_class[self.group[part]]) for part in parts)

    def _by_class(self, group: Ints, values: Floats) -> Floats:
        return sum_by(group, values, self.count)

    def _split(self, candidate: str) -> tuple[Ints, Floats, Floats, Floats]:
        """Return the class, total, weight and scatter of each thick cell of the candidate."""
        cells = self.moments.cells
        codes, levels = cells.codes[candidate], len(cells.levels[candidate])
        group: Ints
        if self.count * levels <= len(codes) + 65_536:
            cell: Ints = np.multiply(self.group, levels, out=self._keys)
            cell += codes
            group = np.arange(self.count).repeat(levels)
        else:
            cell, member = number_cells([self.group, codes], [self.count, levels], len(codes))
            group = self.group[member]
        weight = np.zeros(len(group))
        np.add.at(weight, cell, cells.weight)
        thick = np.flatnonzero((weight > 0) & (weight >= self.least_weight[group]))
        few = cell[self.moments.few]
        total, scatter = (
            sum_by(few, values, len(group)) for values in (self.moments.totals, self._scatter)
        )
        return group[thick], total[thick], weight[thick], scatter[thick]


def prepare(
    experience: Experience, target: str | None, dispersion: float | None, min_expected: float | None
) -> tuple[Moments, float | None]:
    """Return the cells, and one dispersion for all classes unless each can estimate its own."""
    if not isinstance(experience, Experience):
        raise InputError(
            f"Selection needs an Experience, not a {type(experience).__name__}. "
            "Make one with Experience.from_frame."
        )
    if dispersion is not None and not 0 < dispersion < math.inf:
        raise InputError(f"The dispersion must be a number above zero, not {dispersion}.")
    if min_expected is not None and not 0 <= min_expected < math.inf:
        raise InputError(f"min_expected must be zero or more, not {min_expected}.")
    cells = experience.observed(target, keep_weightless=True)
    if not cells.total.sum() > 0:
        raise InputError(
            f"The {cells.target} of the whole portfolio is not above zero, so there is nothing "
            "to explain. Check the columns of claims and amounts."
        )
    if dispersion is None and rows_are_cells(experience.sums):
        dispersion = dispersion_of_summed_rows(cells)
    return Moments(cells), dispersion


def measure_influence(
    experience: Experience,
    candidate: str,
    target: str | None = None,
    *,
    given: Sequence[str] = (),
    dispersion: float | None = None,
    min_expected: float | None = None,
) -> Influence:
    """Test whether a candidate has an influence once the variables `given` are known.

    Parameters
    ----------
    experience : Experience
        The portfolio, with the candidate and the given variables among its factors.
    candidate : str
        The variable to test.
    target : {"frequency", "severity", "pure-premium"}, optional
        The pure premium where there is an amount, else frequency.
    given : list of str
        The variables to hold fixed. With p - 1 of them, the influence is of degree p.
    dispersion, min_expected : float, optional
        As in `select_by_chi_square`.

    Returns
    -------
    Influence
        On expected totals, with `min_expected=0`, the statistic is zero exactly where the
        candidate has no influence of that degree.

    Examples
    --------
    Age matters on its own here, but only because the young live in town.

    >>> import pandas as pd
    >>> cells = pd.DataFrame({
    ...     "age": ["young", "young", "old", "old"],
    ...     "area": ["town", "country", "town", "country"],
    ...     "years": [800, 200, 200, 800],
    ...     "n": [160, 20, 40, 80],
    ... })
    >>> experience = Experience.from_frame(cells, ["age", "area"], exposure="years", claims="n")
    >>> round(measure_influence(experience, "age", dispersion=1).statistic, 2)
    12.0
    >>> round(measure_influence(experience, "age", given=["area"], dispersion=1).statistic, 2)
    0.0
    """
    moments, dispersion = prepare(experience, target, dispersion, min_expected)
    given = [given] if isinstance(given, str) else list(given)
    for factor in (candidate, *given):
        experience._require(factor)
    return Classes(moments, given, dispersion, min_expected).test(candidate)
