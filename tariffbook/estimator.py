"""The study as a scikit-learn estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from tariffbook._core.arrays import Floats, Labelled, floats, is_default, matched, shown
from tariffbook.errors import InputError, warn
from tariffbook.experience import Experience
from tariffbook.experience.columns import to_pandas
from tariffbook.study import Study
from tariffbook.study.options import Options
from tariffbook.study.run import make_study
from tariffbook.study.thresholds import FEWEST_CLAIMS, MOST_SURCHARGES
from tariffbook.tariff import Tariff, fit_tariff
from tariffbook.terms import Specification

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.metrics import d2_tweedie_score
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "StudyRegressor needs scikit-learn 1.6 or later: pip install 'scikit-learn>=1.6'. "
        "run_study makes the same study without it."
    ) from error

__all__ = ["StudyRegressor"]


def _for_each_row(X: Any, rows: int, y: ArrayLike, **given: ArrayLike | None) -> dict[str, Floats]:
    """Return the arguments that were given, once it is sure that they follow the rows of X.

    Labels in another order are refused, not matched: scikit-learn splits by position, so
    matching would mend a single fit and leave its cross-validation wrong.
    """
    if y is None:
        raise InputError("StudyRegressor requires y to be passed, but the target y is None.")
    columns = [floats(y, "y"), *(floats(v, name) for name, v in given.items() if v is not None)]
    for one in columns:
        if one.values.shape not in ((rows,), (rows, 1)):
            raise InputError(
                f"{one.name} must have one number for each of X's {rows:,} rows, not the shape "
                f"{one.values.shape}."
            )
    index = X.index if isinstance(X, pd.DataFrame) else None
    others = [labels for one in columns if (labels := one.axes[0]) is not None]
    if others and is_default(index) and not others[0].to_flat_index().isin(range(rows)).all():
        # A step of a pipeline that builds a new frame numbers its rows afresh.
        warn(
            f"X has pandas' default numbering, but its target or weights have the labels "
            f"{shown(others[0])}. They are paired by position. Give X the same index to have "
            "that checked."
        )
        index = None
    known = [Labelled("rows of X", np.empty(rows), (index,)), *columns]
    matched([one for one in known if one.axes[0] is not None], reorder=False)
    for one in columns:
        if not (finite := np.isfinite(one.values)).all():
            row, labels = int(finite.argmin()), one.axes[0]
            where = f"{row}, counting from 0" if labels is None else shown(labels[[row]])
            raise InputError(
                f"{one.name} is blank or infinite in row {where}. "
                "Leave out such rows. A row without exposure has no rate."
            )
    return {one.name: one.values.ravel() for one in columns}


def _counts(totals: Floats) -> Floats:
    """Take totals for numbers of claims, unless they look like costs."""
    remedy = (
        'If y is a cost, give fit the number of claims, as claims=, or set target="pure-premium".'
    )
    # The division by the exposure need not be undone exactly.
    if not np.allclose(totals, counts := totals.round(), rtol=1e-5, atol=1e-3):
        raise InputError(
            "y times sample_weight is not a whole number of claims. For a frequency, give the "
            f"exposure as sample_weight. {remedy}"
        )
    claimed = counts[counts > 0]
    # Counts reach zero by way of small numbers. Costs jump there.
    if len(claimed) < 0.95 * len(counts) and (claimed <= 3).sum() < 0.05 * len(claimed):
        raise InputError(
            f"y times sample_weight is either 0 or about {np.median(claimed):,.0f}, as a cost is. "
            f'{remedy} If it does count claims, set target="frequency".'
        )
    if len(claimed) and claimed.min() > 3:
        warn(f"y is taken to count claims, {claimed.min():,.0f} or more in a row. {remedy}")
    return counts


def _measures(given: Mapping[str, Floats], target: str | None) -> dict[str, Floats]:
    """Turn the arguments of `fit` into each row's exposure, claims and perhaps amount."""
    exposure = given.get("sample_weight", np.ones(len(given["y"])))
    totals = given["y"] * exposure
    if not exposure.any():
        raise InputError("Every sample_weight is zero. Give each row's exposure.")
    if target not in (None, "frequency", "pure-premium"):
        raise InputError(f'The target is "frequency" or "pure-premium", not {target!r}.')
    if target == "pure-premium" or (target is None and "claims" in given):
        if "claims" not in given:
            warn("No claims= were given to fit, so each row with a cost counts as one claim.")
        return {
            "exposure": exposure,
            "claims": given.get("claims", np.sign(totals).clip(0)),
            "amount": totals,
        }
    if "claims" in given:
        raise InputError('With target="frequency", y gives the claims. Leave claims= out.')
    whole = np.where(np.isclose(totals, totals.round()), totals.round(), totals)
    return {"exposure": exposure, "claims": whole if target else _counts(totals)}


class StudyRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """`run_study` as a scikit-learn regressor, to be set beside any other model.

    As for scikit-learn's ``PoissonRegressor``, `y` is the claims or their cost for a unit of
    exposure, and `sample_weight` is the exposure. `X` holds the raw rating columns: text, blanks
    and numbers need no encoding. The columns of an array are called "x0", "x1" and so on.
    Rows are paired by position, and pandas inputs whose indexes disagree are refused.

    Every column is a candidate unless a parameter says otherwise, and its name means nothing. One
    that cannot be used, such as a date, is left out with a warning. The test set is drawn with the
    columns in the order given, and so is `run_study`'s only if that is the order of their names.

    Parameters
    ----------
    factors, numeric, keep, monotone, bands, postcode, coordinates
        As for `run_study`.
    order, period, key, surcharges, cap, summed, spec, seed
        As for `run_study`.
    target : {"frequency", "pure-premium"}, optional
        Whether `y` counts the claims or gives their cost. By default it is a cost if `fit` is given
        `claims`. Otherwise it is a count, and is refused if it looks like a cost.
    unseen : {"base", "error"}
        Whether `predict` rates a level that `fit` did not see as the base level, with a warning,
        or refuses it.

    Attributes
    ----------
    study_ : Study or None
        The study of the rows given to `fit`. Under 100 claims there is none.
    tariff_ : Tariff
        What `predict` uses: the study's delivered tariff or, with a warning, a flat rate.

    Notes
    -----
    ``cross_validate`` weights its scores by the exposure only if metadata routing is on, as in
    the example. This estimator asks for `sample_weight` and `claims` by itself.

    Examples
    --------
    >>> import sklearn
    >>> from sklearn.model_selection import cross_validate
    >>> from tariffbook.estimator import StudyRegressor
    >>> from tariffbook.study import simulate_portfolio
    >>> policies = simulate_portfolio(20_000, seed=1).policies
    >>> X, years = policies[["region", "driver_age"]], policies["exposure"]
    >>> with sklearn.config_context(enable_metadata_routing=True):
    ...     found = cross_validate(StudyRegressor(), X, policies["claims"] / years, cv=3,
    ...                            params={"sample_weight": years})
    >>> bool((found["test_score"] > 0).all())
    True
    """

    __metadata_request__fit: ClassVar = {"sample_weight": True, "claims": True}
    __metadata_request__score: ClassVar = {"sample_weight": True}

    def __init__(
        self,
        *,
        factors: Sequence[str] = (),
        numeric: Sequence[str] = (),
        keep: Sequence[str] = (),
        monotone: Mapping[str, str] | None = None,
        bands: Mapping[str, Sequence[float]] | None = None,
        postcode: str | None = None,
        coordinates: Sequence[str] = (),
        surcharges: int = MOST_SURCHARGES,
        cap: float | None = None,
        summed: bool | None = None,
        spec: Specification | None = None,
        seed: int = 0,
        unseen: str = "base",
        target: str | None = None,
        order: Mapping[str, Sequence[object]] | None = None,
        period: str | None = None,
        key: str | None = None,
    ) -> None:
        self.target, self.order, self.period, self.key = target, order, period, key
        self.factors, self.numeric, self.keep = factors, numeric, keep
        self.monotone, self.bands = monotone, bands
        self.postcode, self.coordinates = postcode, coordinates
        self.surcharges, self.cap, self.summed = surcharges, cap, summed
        self.spec, self.seed, self.unseen = spec, seed, unseen

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        accepted = tags.input_tags
        accepted.allow_nan = accepted.categorical = accepted.string = accepted.sparse = True
        tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True  # as for PoissonRegressor: the checks' y is normal
        return tags

    def _frame(self, X: Any, *, reset: bool) -> pd.DataFrame:
        """Return the rows as a frame, under the names that `fit` knew the columns by."""
        if hasattr(X, "columns"):
            X = to_pandas(X) if not isinstance(X, pd.DataFrame) else X
        else:
            X = X.toarray() if sparse.issparse(X) else X
            X = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
            if X.ndim != 2:
                raise InputError(
                    f"X must have rows and columns, not the shape {X.shape}. Reshape your data."
                )
        if 0 in X.shape:
            raise InputError(
                f"X has {X.shape[1]} feature(s) (shape={X.shape}) while a minimum of 1 is "
                "required. It needs a row too."
            )
        validate_data(self, X, reset=reset, skip_check_array=True)
        # scikit-learn checks the names of the columns only where they are text.
        columns = Labelled("columns of X", np.empty(X.shape[1]), (getattr(X, "columns", None),))
        if reset:
            self._columns = replace(columns, name="columns given to fit")
        elif not hasattr(self, "feature_names_in_"):
            matched([getattr(self, "_columns", columns), columns], reorder=False)
        names = getattr(self, "feature_names_in_", [f"x{at}" for at in range(X.shape[1])])
        frame: pd.DataFrame = pd.DataFrame(X).infer_objects().set_axis(list(names), axis=1)
        return frame

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        claims: ArrayLike | None = None,
    ) -> Self:
        """Run the study.

        Parameters
        ----------
        X : frame or array
            The candidate columns.
        y : array
            The number of claims for a unit of exposure or, with `claims`, their cost.
        sample_weight : array, optional
            The exposure. By default each row has one unit.
        claims : array, optional
            Each row's number of claims. Give it whenever `y` is a cost, since the study fits the
            frequency and the severity apart.

        Examples
        --------
        >>> from tariffbook.estimator import StudyRegressor
        >>> from tariffbook.study import simulate_portfolio
        >>> policies = simulate_portfolio(20_000, seed=1).policies
        >>> X, years = policies[["region"]], policies["exposure"]
        >>> model = StudyRegressor().fit(X, policies["amount"] / years, years, policies["claims"])
        >>> model.tariff_.target
        'pure-premium'
        """
        frame = self._frame(X, reset=True)
        given = _for_each_row(X, len(frame), y, sample_weight=sample_weight, claims=claims)
        measures = _measures(given, self.target)
        roles: dict[str, Any] = {role: f"({role} given to fit)" for role in measures}
        options = self.get_params(deep=False) | roles | {"seed": self.seed or None}
        if isinstance(self.spec, Specification):
            options["spec"] = replace(self.spec, roles={}, claims_file=False)
        rows = frame.assign(**{roles[role]: values for role, values in measures.items()})
        self.study_: Study | None = None
        if (count := measures["claims"][measures["exposure"] > 0].sum()) < FEWEST_CLAIMS:
            warn(
                f"The rate is flat: a study needs {FEWEST_CLAIMS} claims, and there are {count:g}."
            )
            self.tariff_: Tariff = fit_tariff(Experience.from_frame(rows, [], **roles))
            return self
        self.study_ = make_study(rows, None, Options.given(options | {"guess_roles": False}))
        self.tariff_ = self.study_.tariff
        return self

    def predict(self, X: Any) -> Floats:
        """Return each row's rate for a unit of exposure."""
        check_is_fitted(self, "tariff_")
        return self.tariff_.rate(self._frame(X, reset=False), unseen=self.unseen)

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return D², the share of a flat rate's Poisson deviance that the tariff removes."""
        rates = self.predict(X)
        given = _for_each_row(X, len(rates), y, sample_weight=sample_weight)
        weights = given.get("sample_weight")
        return float(d2_tweedie_score(given["y"], rates, sample_weight=weights, power=1))
