"""Forward, backward and stepwise selection by the partial F test (Lemaire 1977)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pandas as pd

from tariffbook.errors import InputError, counted, listed, require_choice, warn
from tariffbook.selection.cross_products import CrossProducts, PartialF

METHODS = ("forward", "backward", "stepwise")
Action = Literal["enter", "remove", "stop"]


@dataclass(frozen=True, eq=False)
class RegressionStep:
    """One step of a selection by regression.

    Attributes
    ----------
    model : tuple of str
        The terms in the regression when the step began.
    tests : mapping of str to PartialF
        Each term's test: for removal if it is in `model`, else for entry.
    action : {"enter", "remove", "stop"}
    term : str or None
        The term that entered or left.
    correlation : float
        The multiple correlation after the step.
    """

    model: tuple[str, ...]
    tests: Mapping[str, PartialF]
    action: Action
    term: str | None
    correlation: float

    def to_frame(self) -> pd.DataFrame:
        """Return the tests as a table, one row for each term."""
        columns = ["term", "in_model", "df", "sum_of_squares", "f", "p", "log_p"]
        rows = [
            (term, term in self.model, test.df, test.sum_of_squares, test.f, test.p, test.log_p)
            for term, test in self.tests.items()
        ]
        return pd.DataFrame(rows, columns=columns)


@dataclass(frozen=True, eq=False, repr=False)
class RegressionSelection:
    """The result of `select_by_regression`.

    Attributes
    ----------
    selected : tuple of str
        The chosen terms in order of entry; after backward selection, in the order given.
    steps : tuple of RegressionStep
        Every step. The last one stops.
    method : str
    collinear : mapping of str to tuple of str
        Each candidate that earlier ones determine, wholly or in part, and those earlier ones.
        A constant candidate has none.
    notes : tuple of str
        What was left out or treated specially.
    products : CrossProducts
        The matrix, for further tests or another selection.
    """

    selected: tuple[str, ...]
    steps: tuple[RegressionStep, ...]
    method: str
    collinear: Mapping[str, tuple[str, ...]]
    notes: tuple[str, ...]
    products: CrossProducts

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """The chosen regression. Its intervals take no account of the selection."""
        return self.products.coefficients(self.selected)

    def __repr__(self) -> str:
        chosen = listed(self.selected, 30) or "nothing"
        return f"<{self.method.capitalize()} selection for the {self.products.target}: {chosen}>"


def select_by_regression(
    data: pd.DataFrame | CrossProducts,
    factors: Sequence[str] = (),
    *,
    numeric: Sequence[str] = (),
    exposure: str | None = None,
    claims: str | None = None,
    amount: str | None = None,
    target: str | None = None,
    bands: Mapping[str, Sequence[float]] | None = None,
    method: str = "stepwise",
    start: Sequence[str] | None = None,
    significance: float = 0.05,
    significance_to_stay: float | None = None,
) -> RegressionSelection:
    """Choose rating variables by the partial F tests of a weighted linear regression.

    Parameters
    ----------
    data : DataFrame or CrossProducts
        One row for each policy or cell, or the cross-products of such rows.
    factors : sequence of str
        Categorical candidates. Each enters or leaves as a block, and a blank is a level.
    numeric : sequence of str
        Candidates that enter as they are. One with blanks brings an indicator of them, so
        that no row is lost and every test uses the same rows.
    exposure, claims, amount : str, optional
        The columns of these. Without `exposure`, each row has an exposure of 1.
    target : {"frequency", "severity", "pure-premium"}, optional
        The response. Its weight is the exposure or, for severity, the number of claims. The
        default is the pure premium where there is an amount, else the frequency.
    bands : mapping of str to sequence of float, optional
        Cuts that turn a numeric column among `factors` into bands.
    method : {"stepwise", "forward", "backward"}
    start : sequence of str, optional
        The terms to begin with: by default none or, for backward selection, all. Only forward
        selection is sure to keep them.
    significance : float
        A term enters if its p-value is below this.
    significance_to_stay : float, optional
        A term leaves if its p-value is above this. The default is `significance`.

    Returns
    -------
    RegressionSelection

    Notes
    -----
    Each row is one observation. Policies summed into cells give the same coefficients and sums
    of squares but another residual variance, so the tests differ. The tests assume a variance
    that is the same for every unit of weight. Claims are more variable where they are more
    frequent, so read a p-value near the threshold with care.

    A tie goes to the candidate given first. Stepwise selection never returns to a set of terms
    that it has left, so it always ends.

    References
    ----------
    J. Lemaire (1977), Selection procedures of regression analysis applied to automobile
    insurance, Bulletin of the Association of Swiss Actuaries 77, section 4.

    Examples
    --------
    >>> cars = pd.DataFrame({"power": [1, 2, 3, 4, 5, 6], "sports": [0, 0, 0, 1, 0, 1],
    ...                      "claims": [0, 1, 1, 2, 3, 3]})
    >>> selection = select_by_regression(cars, ["sports"], numeric=["power"], claims="claims")
    >>> selection.selected
    ('power',)
    >>> selection.coefficients["estimate"].round(3).tolist()
    [-0.533, 0.629]
    """
    stay = significance if significance_to_stay is None else significance_to_stay
    _check_options(method, significance, stay)
    if not isinstance(data, CrossProducts):
        data = CrossProducts.from_frame(
            data, factors, numeric=numeric, exposure=exposure, claims=claims, amount=amount,
            target=target, bands=bands,
        )  # fmt: skip
    elif len(factors) or len(numeric) or any([exposure, claims, amount, target, bands]):
        raise InputError("Cross-products already fix the columns. Name them in from_frame.")
    if start is None:
        start = data.terms if method == "backward" else ()
    model = tuple(dict.fromkeys([start] if isinstance(start, str) else start))
    if data._fit(data._known(model))[1] >= data.rows - 1:
        raise InputError(
            f"The starting terms fit all {counted(data.rows, 'row')} exactly, so none can be "
            "tested. Start with fewer, as forward selection does, or bring the single policies."
        )
    collinear = data._overlaps()
    notes = [_collinear_note(data, term, others) for term, others in collinear.items()]
    steps = _walk(data, method, model, significance, stay, notes)
    for note in notes:
        warn(note)
    return RegressionSelection(
        steps[-1].model, steps, method, collinear, (*data.notes, *notes), data
    )


def _check_options(method: str, enter: float, stay: float) -> None:
    require_choice("method", method, METHODS)
    for level in (enter, stay):
        if not 0 < level <= 1:
            raise InputError(f"A significance lies between 0 and 1, such as 0.05, not {level}.")
    if method == "stepwise" and stay < enter:
        raise InputError(
            f"A term could enter at {enter} and leave at once at {stay}. "
            "Make significance_to_stay at least as large as significance."
        )


def _collinear_note(products: CrossProducts, term: str, others: tuple[str, ...]) -> str:
    if not others:
        return f"Candidate {term!r} has one value throughout, so it can explain nothing."
    added = products.partial_f(term, given=others).df
    adds = f"only {counted(added, 'parameter')}" if added else "nothing"
    return f"Candidate {term!r} is collinear with {listed(others)}, and adds {adds} beyond that."


def _first_at(extreme: float, log_p: Mapping[str, float]) -> str:
    """Return the first term at the extreme, so that rounding error breaks no tie."""
    return next(term for term in log_p if math.isclose(log_p[term], extreme, rel_tol=1e-8))


def _to_enter(tests: Mapping[str, PartialF], level: float) -> str | None:
    passing = {term: test.log_p for term, test in tests.items() if test.p < level}
    return _first_at(min(passing.values()), passing) if passing else None


def _to_remove(tests: Mapping[str, PartialF], level: float) -> str | None:
    failing = {term: tests[term].log_p for term in reversed(list(tests)) if tests[term].p > level}
    if failing:
        return _first_at(max(failing.values()), failing)
    # A redundant term goes last: a region is needed again if its postcodes fail their test.
    return next((term for term in reversed(list(tests)) if tests[term].df == 0), None)


def _walk(
    products: CrossProducts,
    method: str,
    model: tuple[str, ...],
    enter: float,
    stay: float,
    notes: list[str],
) -> tuple[RegressionStep, ...]:
    steps: list[RegressionStep] = []
    visited = {frozenset(model)}
    while True:
        inside = () if method == "forward" else model
        outside = [] if method == "backward" else [t for t in products.terms if t not in model]
        tests = {term: products.partial_f(term, given=model) for term in (*inside, *outside)}
        fresh = {t: test for t, test in tests.items() if frozenset(model) ^ {t} not in visited}
        entering = _to_enter({t: fresh[t] for t in outside if t in fresh}, enter)
        leaving = _to_remove({t: fresh[t] for t in inside if t in fresh}, stay)
        # As in Lemaire's procedure, a starting set meets its first entrant before it is pruned.
        if leaving is not None and (steps or entering is None):
            after = tuple(term for term in model if term != leaving)
            move: tuple[Action, str | None] = ("remove", leaving)
        elif entering is not None:
            after, move = (*model, entering), ("enter", entering)
        else:
            after, move = model, ("stop", None)
        steps.append(RegressionStep(model, tests, *move, products.multiple_correlation(after)))
        if after == model:
            notes.extend(_stopping_notes(steps[-1], enter, stay))
            return tuple(steps)
        model = after
        visited.add(frozenset(model))


def _stopping_notes(last: RegressionStep, enter: float, stay: float) -> list[str]:
    barred = [
        term
        for term, test in last.tests.items()
        if (test.p > stay if term in last.model else test.p < enter)
    ]
    untested = [term for term, test in last.tests.items() if test.df and test.residual_df <= 0]
    notes = []
    if barred:
        notes.append(
            f"The selection stopped because moving {listed(barred)} would return to a set of "
            "terms that it had left. The data do not settle which of those sets is best."
        )
    if untested:
        notes.append(
            f"{listed(untested)} could not be tested: too few rows would be left to measure the "
            "noise. Leave out a column that identifies rows, or bring the single policies."
        )
    return notes
