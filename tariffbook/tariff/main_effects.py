"""The two tariffs that have a base rate and one number for each level."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Floats, Ints
from tariffbook._core.display import text_table
from tariffbook._core.fields import Field
from tariffbook.experience import Experience
from tariffbook.tariff.base import Common, Tariff, level_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MainEffects(Tariff):
    """A base rate, which each level moves by its own effect."""

    _effect_name: ClassVar[str]
    _effects_field: ClassVar[str]  # which is also their name in a saved tariff
    _least_stored: ClassVar[float] = -np.inf

    base_rate: float

    @property
    def _effects(self) -> Mapping[str, Floats]:
        return dict(getattr(self, self._effects_field))

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each level: its relativity or difference, and its weight."""
        return level_table(self.levels, **{self._effect_name: self._effects}, weight=self.weights)

    def intervals(
        self,
        experience: Experience,
        *,
        confidence: float = 0.95,
        dispersion: float | str | None = None,
    ) -> pd.DataFrame:
        """Return standard errors and confidence intervals, where the criterion is a GLM's.

        Parameters
        ----------
        experience : Experience
            The experience that the tariff was fitted to.
        confidence : float
            The coverage of each interval.
        dispersion : float, "rows" or "cells", optional
            A known dispersion, or Pearson's estimate from the rows or from the cells. The
            default is 1 for a Poisson fit of the frequency and "rows" otherwise, as in R.
            Only "rows" changes when the policies come summed into cells.

        Returns
        -------
        pandas.DataFrame
            The base rate, then each level: `estimate`, `standard_error`, `lower` and `upper`.
            In a multiplicative tariff the standard error is that of the logarithm. It is NaN
            where the data do not identify the parameter, or the level has no claims.

        Examples
        --------
        >>> import pandas as pd
        >>> from tariffbook import Experience, fit_tariff
        >>> rows = pd.DataFrame({"area": ["town", "farm"], "years": [500, 800], "n": [100, 40]})
        >>> experience = Experience.from_frame(rows, ["area"], exposure="years", claims="n")
        >>> fit_tariff(experience).intervals(experience).round(3)
                factor level  estimate  standard_error  lower  upper
        0  (base rate)            0.05           0.158  0.037  0.068
        1         area  farm      1.00           0.000  1.000  1.000
        2         area  town      4.00           0.187  2.772  5.772
        """
        from tariffbook.tariff.intervals import intervals  # a plain fit needs no scipy

        return intervals(self, self.base_rate, self._effects, experience, confidence, dispersion)

    def _base_classes(self) -> dict[str, str]:
        return dict(self.base_levels)

    def _body(self) -> str:
        unit = "claim" if self.target == "severity" else "unit of exposure"
        base = f"Base rate: {self.base_rate:,.{6 if abs(self.base_rate) < 1e5 else 12}g} per {unit}"
        if not self.factors:
            return base
        table = self.to_frame().rename(columns={"weight": self._weight_name})
        is_base = table["level"] == table["factor"].map(self._base_classes())
        table[""] = np.where(is_base, "base", "")
        table["factor"] = table["factor"].mask(table["factor"].duplicated(), "")
        return f"{base}\n\n{text_table(table)}"

    def _parameters(self) -> dict[str, Any]:
        return {"base_rate": self.base_rate, self._effects_field: self._effects}

    @classmethod
    def _restore(cls, parameters: Field, common: Common) -> Self:
        base_rate, effects = parameters.fields("base_rate", cls._effects_field)
        read: dict[str, Any] = {
            "base_rate": base_rate.number(least=cls._least_stored),
            cls._effects_field: effects.by_level(common["levels"], least=cls._least_stored),
        }
        return cls(**common, **read)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MultiplicativeTariff(MainEffects):
    """A `Tariff` whose rate is the base rate times one relativity for each factor.

    Attributes
    ----------
    base_rate : float
        The rate where every factor is at its base level.
    relativities : mapping of str to array
        For each factor, one relativity for each of its `levels`.
    """

    structure: ClassVar[str] = "multiplicative"
    _effect_name: ClassVar[str] = "relativity"
    _effects_field: ClassVar[str] = "relativities"
    _least_stored: ClassVar[float] = 0

    relativities: Mapping[str, Floats]

    def _rates(self, codes: Mapping[str, Ints], size: int) -> Floats:
        rates = np.full(size, self.base_rate, dtype=float)
        for factor in self.factors:
            rates *= self.relativities[factor].take(codes[factor])
        return rates

    def _drawn(self, factor: str) -> pd.DataFrame:
        levels = pd.Index(self.levels[factor])
        return pd.DataFrame({"relativity": self.relativities[factor]}, levels)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdditiveTariff(MainEffects):
    """A `Tariff` whose rate is the base rate plus one difference for each factor.

    Attributes
    ----------
    base_rate : float
        The rate where every factor is at its base level.
    differences : mapping of str to array
        For each factor, what each of its `levels` adds to the rate.
    """

    structure: ClassVar[str] = "additive"
    _effect_name: ClassVar[str] = "difference"
    _effects_field: ClassVar[str] = "differences"

    differences: Mapping[str, Floats]

    def _rates(self, codes: Mapping[str, Ints], size: int) -> Floats:
        rates = np.full(size, self.base_rate, dtype=float)
        for factor in self.factors:
            rates += self.differences[factor].take(codes[factor])
        # Terms that cancel leave a rounding error, which must not pass for a positive rate.
        rates[np.abs(rates) < 1e-12 * abs(self.base_rate)] = 0
        return rates


def product_of(
    frequency: MultiplicativeTariff, severity: MultiplicativeTariff
) -> MultiplicativeTariff:
    """Return the pure-premium tariff of two with the same factors and base levels."""

    def aligned(factor: str, values: Floats) -> Floats:
        # A level that the severity lacks has no claims, so its frequency is zero as well.
        by_name = dict(zip(severity.levels[factor], values, strict=True))
        return np.array([by_name.get(level, 0.0) for level in frequency.levels[factor]])

    # The cells with claims are among those with exposure, so they identify the less.
    aliasing = {f: aligned(f, values) for f, values in severity.aliasing.items()}
    for factor, values in frequency.aliasing.items():
        aliasing[factor] = aliasing.get(factor, 0) + np.pi * values
    return replace(
        frequency,
        method="frequency-severity",
        target="pure-premium",
        base_rate=frequency.base_rate * severity.base_rate,
        relativities={
            factor: values * aligned(factor, severity.relativities[factor])
            for factor, values in frequency.relativities.items()
        },
        aliasing=aliasing,
        converged=frequency.converged and severity.converged,
        notes=(
            *frequency.notes,
            *(f"Severity: {note}" for note in severity.notes if note not in frequency.notes),
        ),
    )
