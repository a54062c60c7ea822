"""Pitkänen's forward selection of tariff variables by degree of influence, and his sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from tariffbook.errors import InputError, listed, warn
from tariffbook.experience import Experience
from tariffbook.experience.checks import checked_values, named_columns
from tariffbook.experience.columns import find_column
from tariffbook.selection.influence import Classes, Influence, prepare

_COLUMNS = ["candidate", "statistic", "df", "cells", "dispersion", "log_p", "p_value"]


@dataclass(frozen=True)
class ChiSquareStep:
    """One step of `select_by_chi_square`.

    Attributes
    ----------
    given : tuple of str
        The variables chosen before this step.
    tests : tuple of Influence
        One for each remaining candidate, the strongest first.
    threshold : float
        The p-value that the strongest had to be below.
    chosen : str or None
        The variable that entered, or None at a step that ended the selection.
    """

    given: tuple[str, ...]
    tests: tuple[Influence, ...]
    threshold: float
    chosen: str | None

    def to_frame(self) -> pd.DataFrame:
        """Return the step's table: a row for each candidate, the strongest first."""
        rows = [[getattr(test, name) for name in _COLUMNS] for test in self.tests]
        return pd.DataFrame(rows, columns=_COLUMNS)


@dataclass(frozen=True)
class ChiSquareSelection:
    """The result of `select_by_chi_square`.

    Attributes
    ----------
    target : str
        What the variables were chosen to explain.
    selected : tuple of str
        The variables chosen, in order of entry.
    steps : tuple of ChiSquareStep
        The evidence at each step, including a last one at which nothing entered.
    stopped : str
        Why the selection ended, as a sentence.
    """

    target: str
    selected: tuple[str, ...]
    steps: tuple[ChiSquareStep, ...]
    stopped: str


def select_by_chi_square(
    experience: Experience,
    target: str | None = None,
    *,
    significance: float = 0.05,
    fractile: float | None = None,
    max_variables: int | None = None,
    shortcut: bool = False,
    dispersion: float | None = None,
    min_expected: float | None = None,
    thin_from_step: int = 1,
) -> ChiSquareSelection:
    """Choose tariff variables one by one, without assuming any structure for the tariff.

    At each step every remaining factor is tested within the classes of those already chosen,
    and the one with the smallest p-value enters.

    Parameters
    ----------
    experience : Experience
        The portfolio. Its factors are the candidates.
    target : {"frequency", "severity", "pure-premium"}, optional
        The pure premium where there is an amount, else frequency.
    significance : float
        Stop when no p-value is below this divided by the number of candidates tested.
    fractile : float, optional
        Pitkänen's constant E, in place of `significance`: stop when no statistic lies beyond
        this fractile of its distribution, however many candidates there are.
    max_variables : int, optional
        Choose at most this many. With `fractile=0` it is Pitkänen's other rule, a number of
        variables fixed in advance.
    shortcut : bool
        After the third step, test a candidate given each pair of chosen variables, and rank it
        by its weakest result. The cells then stay thick, but a candidate can enter that only
        stands in for three or more of the chosen ones.
    dispersion : float, optional
        The variance of a total over its mean, which is 1 / C: 1 for Poisson counts. By default
        it is estimated, and the result does not depend on the unit of money.
    min_expected : float, optional
        Leave out a cell whose expected total is below this many claims or units of money. The
        default is five times the dispersion: five claims, or an amount that is as reliable.
    thin_from_step : int
        The first step at which thin cells are left out. Pitkänen began at the third.

    Returns
    -------
    ChiSquareSelection

    Notes
    -----
    The dispersion is estimated within each class of the chosen variables, from the scatter of
    the single policies. That is what keeps the test's size on heavy-tailed amounts. Far out in
    the tail, the p-value of a candidate with a rare level is still too small on amounts.

    A file that is already summed into cells has lost that scatter. One dispersion is then
    estimated from the rows about a multiplicative tariff in all the candidates, with a warning.
    Rows are taken for cells if they hold many claims each and more than a year of exposure.
    Given the same `dispersion`, policies and their sums give the same result.

    Each step divides the portfolio further, so a selection often ends for want of thick cells.
    That is no evidence that the remaining candidates do not matter.

    References
    ----------
    Pitkänen, P. (1975). Tariff theory. ASTIN Bulletin, chapter III.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> policies = pd.DataFrame(rng.integers(3, size=(9000, 3)), columns=["hue", "age", "area"])
    >>> policies["n"] = rng.poisson(0.1 * 2.0 ** policies["area"] * 0.7 ** policies["age"])
    >>> experience = Experience.from_frame(policies, ["hue", "age", "area"], claims="n")
    >>> select_by_chi_square(experience).selected
    ('area', 'age')
    """
    _check_rules(significance, fractile, max_variables, thin_from_step)
    moments, dispersion = prepare(experience, target, dispersion, min_expected)
    if not experience.factors:
        raise InputError("There are no candidates. Name some with --factors, or factors=.")

    selected: list[str] = []
    remaining = list(experience.factors)
    steps: list[ChiSquareStep] = []
    by_pair: dict[str, list[Influence]] = {name: [] for name in remaining}
    stopped = "No candidate is left."
    while remaining:
        if len(selected) == max_variables:
            stopped = f"The limit of {max_variables} on the number of variables is reached."
            break
        least = min_expected if len(steps) + 1 >= thin_from_step else 0.0
        if shortcut and len(selected) >= 3:
            for pair in combinations(selected, 2):
                if len(selected) == 3 or selected[-1] in pair:
                    classes = Classes(moments, pair, dispersion, least)
                    for name in remaining:
                        by_pair[name].append(classes.test(name))
            tests = [max(by_pair[name], key=lambda test: test.log_p) for name in remaining]
        else:
            classes = Classes(moments, selected, dispersion, least)
            tests = [classes.test(name) for name in remaining]
        aliased = [t.candidate for t in tests if t.df == 0 and classes.determine(t.candidate)]
        _name_aliased(aliased, classes.given)

        step = _decide(tuple(selected), tests, significance, fractile)
        steps.append(step)
        if step.chosen is None:
            stopped = _reason(step, aliased)
            break
        selected.append(step.chosen)
        remaining = [name for name in remaining if name != step.chosen and name not in aliased]
    return ChiSquareSelection(moments.cells.target, tuple(selected), tuple(steps), stopped)


def _decide(
    given: tuple[str, ...], tests: Sequence[Influence], significance: float, fractile: float | None
) -> ChiSquareStep:
    # Rounded, so that of two equivalent candidates the first named wins in any order of rows.
    ranked = sorted(tests, key=lambda test: (test.df == 0, float(f"{test.log_p:.9e}")))
    tested = sum(test.df > 0 for test in tests)
    threshold = significance / max(tested, 1) if fractile is None else 1 - fractile
    enters = tested > 0 and (threshold == 1 or ranked[0].log_p < math.log(threshold))
    return ChiSquareStep(given, tuple(ranked), threshold, ranked[0].candidate if enters else None)


def _reason(step: ChiSquareStep, aliased: Sequence[str]) -> str:
    thin = [t.candidate for t in step.tests if t.df == 0 and t.candidate not in aliased]
    sentences = []
    if step.tests[0].df > 0:
        sentences.append(f"No candidate has a p-value below {step.threshold:.3g}.")
    if thin:
        sentences.append(f"The cells are too thin to test {listed(thin)}.")
        if not step.given:
            warn(f"{sentences[-1]} Merge or band the levels, or bring more claims.")
    return " ".join(sentences) or "No remaining candidate divides the classes further."


def _name_aliased(aliased: Sequence[str], given: Sequence[str]) -> None:
    if aliased:
        cause = f"one level within each class of {listed(given)}" if given else "only one level"
        warn(f"Dropped from the candidates for having {cause}: {listed(aliased)}.")


def _check_rules(
    significance: float, fractile: float | None, max_variables: int | None, thin_from_step: int
) -> None:
    if not 0 < significance < 1:
        raise InputError(f"The significance must lie between 0 and 1, not {significance}.")
    if fractile is not None and not 0 <= fractile < 1:
        raise InputError(f"The fractile must be at least 0 and below 1, not {fractile}.")
    for name, count in {"max_variables": max_variables, "thin_from_step": thin_from_step}.items():
        if count is not None and not (count >= 1 and float(count).is_integer()):
            raise InputError(f"{name} must be a whole number, 1 or more, not {count}.")


def sample_claim_free(
    policies: pd.DataFrame,
    *,
    exposure: str,
    claims: str | None = None,
    amount: str | None = None,
    one_in: int = 10,
    seed: int,
) -> pd.DataFrame:
    """Keep every policy with a claim, and one in ten of the rest with ten times its exposure.

    Claims and amounts are kept exactly, and the exposure of every class on average.

    Parameters
    ----------
    policies : pandas.DataFrame
        One row for each policy. It is not changed.
    exposure : str
        The column to scale up.
    claims, amount : str, optional
        A policy is claim-free if it has zero in those of these that are given. One is needed.
    one_in : int
        Each claim-free policy is kept with a chance of one in this many.
    seed : int
        Seeds the draw. Pitkänen took every tenth vehicle, but a draw is also safe on a file
        whose order has a pattern.

    Returns
    -------
    pandas.DataFrame
        The rows kept, with their index.

    Notes
    -----
    Sampling adds noise. At a frequency of f a year, it multiplies the variance of an observed
    frequency by about 1 + (one_in - 1) f, so claim counts no longer have a dispersion of 1.

    Examples
    --------
    >>> policies = pd.DataFrame({"years": 1.0, "n": [1] * 50 + [0] * 950})
    >>> sample = sample_claim_free(policies, exposure="years", claims="n", seed=1)
    >>> int(sample["n"].sum()), sample.groupby("n")["years"].max().tolist()
    (50, [10.0, 1.0])
    """
    if not (one_in >= 1 and float(one_in).is_integer()):
        raise InputError(f"one_in must be a whole number, 1 or more, not {one_in}.")
    values = checked_values(policies, named_columns([], exposure, claims, amount))
    years = values.pop("exposure")
    claim_free = np.all([column == 0 for column in values.values()], axis=0)
    drawn = np.random.default_rng(seed).integers(one_in, size=len(policies)) == 0
    keep = ~claim_free | drawn
    sample: pd.DataFrame = policies.loc[keep].copy()
    scaled = np.where(claim_free, one_in * years, years)
    sample[find_column(policies.columns, exposure)] = scaled[keep]
    return sample
