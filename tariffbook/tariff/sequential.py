"""Pitkänen's sequential tariff: each variable in turn stretches and shifts the tariff so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook._core.fields import Field
from tariffbook.errors import InputError, listed, warn
from tariffbook.experience import Observed
from tariffbook.tariff.base import Common, Tariff, level_table

# A spread below this share of the mean square is floating-point error.
_NO_SPREAD = 1e-20
_MOST_TABLE_ENTRIES = 1_000_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SequentialTariff(Tariff):
    """A tariff built one variable at a time, by `fit_tariff(..., method="sequential")`.

    The rate starts at 1. Each factor in turn multiplies it by the `alpha` of the policy's level
    and adds that level's `beta`. The order is that of the experience's factors, and it matters.

    Attributes
    ----------
    alpha, beta : mapping of str to array
        For each factor, the slope and intercept of each level, in the order of `levels`. The
        first factor's `alpha` is its one-way ratio, and its `beta` is zero.
    r_squared : mapping of str to array
        The share of the variation between a level's cells that its line explains.
    t : mapping of str to array
        The t statistic for a slope of zero. It is NaN where no line was fitted, or where the
        line passes through every cell.
    df : mapping of str to array
        The degrees of freedom of `t`: the level's cells that have any weight, less two.

    Notes
    -----
    A level whose cells all come with the same rate so far, as when it has only one, gives no
    line. It scales that rate to its own mean ratio instead, with a warning.

    Nothing keeps a line above zero. A rate that is not positive is returned as it is, with a
    warning; `lowest_rate` looks for one among all combinations of levels, seen or not.

    Examples
    --------
    >>> from tariffbook import Experience, fit_tariff
    >>> rows = pd.DataFrame({"bonus": list("aabbcc"), "car": list("slslsl"), "years": 10})
    >>> rows["cost"] = [400, 800, 700, 1700, 1300, 2300]
    >>> experience = Experience.from_frame(rows, ["bonus", "car"], exposure="years", amount="cost")
    >>> tariff = fit_tariff(experience, method="sequential")
    >>> tariff.to_frame().round(2).iloc[:, :6]
      factor level   alpha  beta  r_squared     t
    0  bonus     a   60.00   0.0        NaN   NaN
    1  bonus     b  120.00   0.0        NaN   NaN
    2  bonus     c  180.00   0.0        NaN   NaN
    3    car     l    1.25  10.0       0.99  8.66
    4    car     s    0.75 -10.0       0.96  5.20
    """

    structure: ClassVar[str] = "sequential"

    alpha: Mapping[str, Floats]
    beta: Mapping[str, Floats]
    r_squared: Mapping[str, Floats]
    t: Mapping[str, Floats]
    df: Mapping[str, Floats]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each level of each factor: alpha, beta, r_squared, t, df and weight."""
        return level_table(self.levels, **self._parameters(), weight=self.weights)

    def terms(self, levels: Mapping[str, str]) -> dict[str, float]:
        """Return the closed form of one rate: a term for each factor, which add up to it.

        The first factor's term is the product of all the alphas. A later factor's is its beta
        times the alphas that follow. `levels` gives each factor's level, as in `self.levels`.
        """
        terms, later = {}, 1.0
        for factor in reversed(self.factors):
            level = str(levels.get(factor))
            if level not in self.levels[factor]:
                raise InputError(f"Give a level of {factor!r}: {listed(self.levels[factor])}.")
            place = self.levels[factor].index(level)
            alpha, beta = self.alpha[factor][place], self.beta[factor][place]
            terms[factor] = float(later * (alpha + beta if factor == self.factors[0] else beta))
            later *= alpha
        return dict(reversed(terms.items()))

    def three_tables(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """Return tables `start`, `shift` and `scale`, with rate = (start + shift) × scale.

        `start` is read by the first half of the factors, and the other two by the rest. With
        four factors these are Pitkänen's three two-way tables. With more, the rows of a table
        are combinations of levels.
        """
        if len(self.factors) < 2:
            raise InputError("Three tables need two factors or more. Use to_frame() for one.")
        half = (len(self.factors) + 1) // 2
        first, rest = self.factors[:half], self.factors[half:]
        for factor in rest:
            if (flat := self.alpha[factor] == 0).any():
                raise InputError(
                    f"The three tables divide by alpha, which is zero in {factor!r} at "
                    f"{listed(np.array(self.levels[factor])[flat])}. Merge that level first."
                )
        (slope, intercept), (scale, offset) = self._composed(first), self._composed(rest)
        return (
            self._table(first, slope + intercept),
            self._table(rest, offset / scale),
            self._table(rest, scale),
        )

    def lowest_rate(self) -> tuple[float, dict[str, str]]:
        """Return the lowest rate of any combination of levels, and that combination.

        A line takes its extremes at the ends of its range, so it is enough to carry the lowest
        and the highest rate from each factor to the next.
        """
        ends = np.ones(2)
        paths: list[dict[str, str]] = [{}, {}]
        for factor, levels in self.levels.items():
            rates = np.outer(self.alpha[factor], ends) + self.beta[factor][:, None]
            places = [int(rates.argmin()), int(rates.argmax())]
            ends = rates.ravel()[places]
            paths = [{**paths[place % 2], factor: levels[place // 2]} for place in places]
        return float(ends[0]), paths[0]

    def _composed(self, factors: Sequence[str]) -> tuple[Floats, Floats]:
        """Return the one line that the factors' lines amount to, for each combination of levels."""
        if np.prod([float(len(self.levels[f])) for f in factors]) > _MOST_TABLE_ENTRIES:
            raise InputError(
                f"A table by {listed(factors)} would have over {_MOST_TABLE_ENTRIES:,} entries. "
                "Use to_frame(), or merge levels."
            )
        slope, intercept = np.ones(1), np.zeros(1)
        for factor in factors:
            slope = np.outer(slope, self.alpha[factor]).ravel()
            intercept = (np.outer(intercept, self.alpha[factor]) + self.beta[factor]).ravel()
        return slope, intercept

    def _table(self, factors: Sequence[str], values: Floats) -> pd.DataFrame:
        *down, across = (pd.Index(self.levels[factor], name=factor) for factor in factors)
        rows = pd.MultiIndex.from_product(down) if len(down) > 1 else next(iter(down), None)
        return pd.DataFrame(values.reshape(-1, len(across)), index=rows, columns=across)

    def _rates(self, codes: Mapping[str, Ints], size: int) -> Floats:
        rates = np.ones(size)
        for factor in self.factors:
            rates *= self.alpha[factor].take(codes[factor])
            rates += self.beta[factor].take(codes[factor])
        return rates

    def _body(self) -> str:
        rule = "Start at 1. For each factor in this order, multiply by alpha and add beta."
        return f"{rule}\n\n{super()._body()}"

    def _parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Lines._fields}

    @classmethod
    def _restore(cls, parameters: Field, common: Common) -> Self:
        stored, levels = parameters.fields(*Lines._fields), common["levels"]
        if not levels:
            parameters.expect("those of at least one factor")
        lines: dict[str, Any] = {
            name: field.by_level(levels, blank=name not in ("alpha", "beta"))
            for name, field in zip(Lines._fields, stored, strict=True)
        }
        return cls(**common, **lines)


class Lines(NamedTuple):
    """The regression of one step: a value of each field for each level."""

    alpha: Floats
    beta: Floats
    r_squared: Floats
    t: Floats
    df: Floats


def fit_sequential(cells: Observed, common: Common) -> SequentialTariff:
    """Fit the factors in their order. Every cell has a weight, and every level a cell."""
    if not cells.factors:
        raise InputError("A sequential tariff needs at least one factor. Name one with --factors.")
    fields: dict[str, Any] = {name: {} for name in Lines._fields}
    for count, factor in enumerate(cells.factors, start=1):
        table = cells.collapse(cells.factors[:count]) if count < len(cells.factors) else cells
        so_far = np.ones(len(table))
        for earlier in cells.factors[: count - 1]:
            codes = table.codes[earlier]
            so_far = fields["alpha"][earlier][codes] * so_far + fields["beta"][earlier][codes]
        lines = fit_lines(table.codes[factor], so_far, table.ratio, table.weight)
        for name, values in zip(fields, lines, strict=True):
            fields[name][factor] = values
        if count > 1 and (lineless := np.isnan(fields["df"][factor])).any():
            warn(
                f"No line can be fitted for {factor!r} at "
                f"{listed(np.array(cells.levels[factor])[lineless])}: the earlier factors give "
                "all the cells there the same rate. That rate is moved to the level's own mean."
            )
    tariff = SequentialTariff(**common, **fields)
    lowest, levels = tariff.lowest_rate()
    if lowest < 0 < tariff._rates(cells.codes, len(cells)).min():
        where = ", ".join(f"{factor!r} = {level!r}" for factor, level in levels.items())
        warn(
            f"Some combinations of levels that are not in the data get a negative rate, down to "
            f"{lowest:,.4g} at {where}. Merge the thin levels, or set a minimum premium."
        )
    return tariff


def fit_lines(level: Ints, so_far: Floats, ratio: Floats, weight: Floats) -> Lines:
    """Regress the ratios on the rates so far, within each level."""
    level_weight = np.bincount(level, weight)

    def mean(values: Floats) -> Floats:
        return np.bincount(level, weight * values) / level_weight

    def over(top: Floats, bottom: Floats, where: Any, otherwise: Any = np.nan) -> Floats:
        quotients: Floats = np.zeros(len(top)) + otherwise
        return np.divide(top, bottom, out=quotients, where=where)

    x_mean, y_mean = mean(so_far), mean(ratio)
    x, y = so_far - x_mean[level], ratio - y_mean[level]
    xx, xy, yy = mean(x * x), mean(x * y), mean(y * y)
    # Measured against all levels' rates, since a rate of zero is itself only nearly zero.
    negligible = _NO_SPREAD * np.average(so_far**2, weights=weight)
    has_line, y_varies = xx > negligible, yy > _NO_SPREAD * y_mean**2
    scalable = ~has_line & (x_mean > 0) & (x_mean**2 > negligible)

    # Without a line: scale the rate so far or, if that is not positive, shift it.
    alpha = over(np.where(y_varies, xy, 0.0), xx, has_line, over(y_mean, x_mean, scalable, 1.0))
    beta = np.where(scalable, 0.0, y_mean - alpha * x_mean)
    df = np.where(has_line, np.bincount(level) - 2.0, np.nan)
    unexplained = mean((y - alpha[level] * x) ** 2)
    r_squared = np.minimum(over(xy**2, xx * yy, has_line & y_varies), 1.0)
    scattered = has_line & y_varies & (df > 0) & (unexplained > _NO_SPREAD * yy)
    t = alpha * np.sqrt(over(df * xx, unexplained, scattered))
    return Lines(alpha, beta, r_squared, t, df)
