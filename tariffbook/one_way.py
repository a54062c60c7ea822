"""One-way tables, and the test of independence between the number and the size of claims."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from tariffbook._core.arrays import Floats, floats, matched, shown
from tariffbook.errors import InputError, counted, listed, require_choice, suggestion, warn
from tariffbook.experience import Experience
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.columns import column_of, numbers, refuse_rows
from tariffbook.experience.levels import label

__all__ = ["EqualMeans", "equal_means_test", "independence_test", "one_way_table"]

_METHODS = ("pooled", "welch")


def one_way_table(experience: Experience, factor: str, *, base: object = None) -> pd.DataFrame:
    """Sum the experience by the levels of one factor, ignoring the others.

    Parameters
    ----------
    experience : Experience
    factor : str
    base : str, optional
        The level whose relativities are 1. The default is the one with the most exposure.

    Returns
    -------
    DataFrame
        A row for each level, with its `exposure`, `claims` and `amount`; its `frequency`,
        `severity` and `pure_premium`; and each of those three over the base level's, as
        `frequency_relativity` and so on. Only the columns that the data allow are there. A
        ratio with nothing to divide by is NaN.

    Notes
    -----
    A one-way relativity mixes the factor's effect with those of the factors correlated with
    it. Do not multiply such relativities into a tariff; `fit_tariff` separates the effects.

    Examples
    --------
    >>> cars = pd.DataFrame({"area": ["town", "village"], "years": [100, 300], "n": [12, 24]})
    >>> experience = Experience.from_frame(cars, ["area"], exposure="years", claims="n")
    >>> one_way_table(experience, "area")["frequency_relativity"].round(2).to_dict()
    {'town': 1.5, 'village': 1.0}
    """
    cells = experience.collapse([factor])
    levels = [cells.levels[factor][code] for code in cells.codes[factor]]
    roles = [role for role in ("exposure", "claims", "amount") if role in cells.sums]
    table = pd.DataFrame({role: cells.sums[role] for role in roles}, pd.Index(levels, name=factor))
    if base is None:
        # Rounded, so that the order of the rows cannot break a tie.
        base = (table["exposure"] / table["exposure"].sum()).round(10).idxmax()
    if label(base) not in levels:
        raise InputError(
            f"Factor {factor!r} has no level {label(base)!r}.{suggestion(label(base), levels)} "
            f"Its levels are {listed(levels, 30)}."
        )
    ratios = {
        target.replace("-", "_"): table[total] / table[weight].where(table[weight] > 0)
        for target, (total, weight) in TARGETS.items()
        if total in table and weight in table
    }
    at_base = {name: ratio[label(base)] for name, ratio in ratios.items()}
    if not all(value > 0 for value in at_base.values()):
        warn(
            f"The base level {label(base)!r} of {factor!r} has no exposure, claims or amount to "
            "compare with, so some relativities are blank. Choose another base."
        )
    relativities = {
        f"{name}_relativity": ratio / (at_base[name] if at_base[name] > 0 else np.nan)
        for name, ratio in ratios.items()
    }
    return table.assign(**ratios, **relativities)


@dataclass(frozen=True, eq=False)
class EqualMeans:
    """The result of a test that several groups have one mean.

    Attributes
    ----------
    f : float
        The statistic.
    df, residual_df : float
        Its degrees of freedom.
    p : float
        The p-value, which is exact only for normal observations.
    groups : DataFrame
        The `count`, `mean` and `variance` of each group, under its label.
    """

    f: float
    df: float
    residual_df: float
    p: float
    groups: pd.DataFrame


def f_of_groups(
    counts: Floats, means: Floats, variances: Floats, method: str
) -> tuple[Floats, Floats, Floats]:
    """Return F, its residual degrees of freedom and p, for groups along the last axis."""
    df = len(counts) - 1
    weights = counts / variances if method == "welch" else counts
    shares = weights / weights.sum(-1, keepdims=True)
    between = (weights * (means - (shares * means).sum(-1, keepdims=True)) ** 2).sum(-1) / df
    if method == "welch":
        doubt = ((1 - shares) ** 2 / (counts - 1)).sum(-1) / (df * (df + 2))
        f, residual_df = between / (1 + 2 * (df - 1) * doubt), 1 / (3 * doubt)
    else:
        residual_df = (counts - 1).sum()
        f = between / (((counts - 1) * variances).sum(-1) / residual_df)
    return f, residual_df, special.fdtrc(df, residual_df, f)


def equal_means_test(
    counts: ArrayLike, means: ArrayLike, variances: ArrayLike, *, method: str = "pooled"
) -> EqualMeans:
    """Test that groups have one mean, from their counts, means and variances.

    Parameters
    ----------
    counts, means, variances : array_like
        One value for each group. A variance has the divisor `count - 1`.
    method : {"pooled", "welch"}
        The analysis of variance, which takes the groups' variances to be equal, or Welch's
        test, which does not.

    Returns
    -------
    EqualMeans

    Notes
    -----
    Claim sizes are so skewed that a small group usually shows both a low mean and a low
    variance. Welch's test then rejects far more often than its p-value admits.

    Examples
    --------
    >>> test = equal_means_test([10, 10], [5.0, 7.0], [4.0, 4.0])
    >>> round(test.f, 1), round(test.p, 3)
    (5.0, 0.038)
    """
    require_choice("method", method, _METHODS)
    given = matched(
        [floats(counts, "counts"), floats(means, "means"), floats(variances, "variances")]
    )
    n, mean, variance = (one.values for one in given)
    if n.ndim != 1 or len(n) < 2 or not n.shape == mean.shape == variance.shape:
        raise InputError("Give a count, a mean and a variance for each of two or more groups.")
    sound = np.isfinite([n, mean, variance]).all(axis=0) & (n >= 1) & (variance >= 0)
    if not sound.all():
        raise InputError(
            "Each group needs a count of 1 or more, a mean and a variance of 0 or more. "
            f"Correct the group{given[0].at(int(sound.argmin()))}."
        )
    spread = (n - 1) * variance > 0
    if not (spread.all() if method == "welch" else spread.any()):
        flat, labels = int(spread.argmin()), given[0].axes[0]
        group = f"{flat + 1} of {len(n)}" if labels is None else shown(labels[[flat]])
        raise InputError(
            f"Group {group} has one observation or no variance, "
            "which leaves the test nothing to measure the noise by. Merge it with a neighbour."
        )
    f, residual_df, p = f_of_groups(n, mean, variance, method)
    groups = pd.DataFrame({"count": n, "mean": mean, "variance": variance}, given[0].labels())
    return EqualMeans(float(f), len(n) - 1.0, float(residual_df), float(p), groups)


def independence_test(
    frame: pd.DataFrame,
    *,
    claims: str,
    amount: str | None = None,
    first_claim: str | None = None,
    merge_from: int | None = None,
    method: str = "pooled",
) -> EqualMeans:
    """Test whether the size of a policy's claims depends on their number (Lemaire 1977).

    Parameters
    ----------
    frame : DataFrame
        One row for each policy. Rows summed into cells cannot be used.
    claims : str
        The column of the number of claims, by which the policies are grouped.
    amount : str, optional
        The column of the total amount, to compare the mean cost of a claim.
    first_claim : str, optional
        The column of the size of the first claim, to compare that instead.
    merge_from : int, optional
        Put the policies with this many claims or more into one group.
    method : {"pooled", "welch"}
        See `equal_means_test`, and its warning about small groups.

    Returns
    -------
    EqualMeans
        Its `groups` are indexed by the number of claims.

    Examples
    --------
    >>> policies = pd.DataFrame({"n": [0, 1, 1, 1, 2, 2], "paid": [0, 10, 20, 30, 20, 40]})
    >>> test = independence_test(policies, claims="n", amount="paid")
    >>> test.groups["mean"].tolist(), round(test.p, 2)
    ([20.0, 15.0], 0.59)
    """
    name = first_claim if amount is None else amount
    if name is None or None not in (amount, first_claim):
        raise InputError("Name either the column of amounts or that of first claims, not both.")
    claims_column, size_column = column_of(frame, claims), column_of(frame, name)
    count, size = numbers(claims_column), numbers(size_column)
    whole = (count >= 0) & (count == np.round(count))
    refuse_rows(claims_column, ~whole, "is not a count", "Write 0, 1, 2 and so on there.")
    used = count > 0
    refuse_rows(size_column, used & np.isnan(size), "is blank", "Write the cost of the claims.")
    stray = ~used & (np.nan_to_num(size) != 0)
    if stray.any():
        warn(f"Left out of the test: {counted(int(stray.sum()), 'row')} with a cost but no claim.")
    count, size = count[used], size[used]
    group = count if merge_from is None else np.minimum(count, merge_from)
    sizes = pd.Series(size if amount is None else size / count)
    groups = sizes.groupby(group.astype(np.int64)).agg(["count", "mean", "var"]).fillna(0.0)
    if len(groups) < 2:
        raise InputError(
            "The test needs two groups or more, such as policies with one claim and with two. "
            f"Column {claims!r} gives {len(groups)}."
        )
    if method == "welch" and (groups["var"] == 0).any():
        flat = counted(groups.index[groups["var"] == 0][0], "claim")
        raise InputError(
            f"The costs of the policies with {flat} do not vary, so Welch's test cannot weigh "
            "them. Merge the top groups with merge_from."
        )
    test = equal_means_test(groups["count"], groups["mean"], groups["var"], method=method)
    test.groups.index = groups.index.rename("claims")
    return test
