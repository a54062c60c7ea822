"""A multiplicative tariff written as points that add: Taylor's (2.1) to (2.4)."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.arrays import number
from tariffbook.errors import InputError, listed, suggestion
from tariffbook.experience.columns import to_pandas
from tariffbook.experience.levels import label


def _refuse_repeats(factor: str, levels: Mapping[str, float]) -> None:
    counts = Counter(label(level) for level, _ in levels.items())
    if twice := [level for level, count in counts.items() if count > 1]:
        raise InputError(f"Factor {factor!r} has {listed(twice)} more than once. Keep one of each.")


@dataclass(frozen=True)
class PointsSystem:
    """A tariff in which each level scores points, and each point raises the premium by a step.

    Parameters
    ----------
    base_premium : float
        The premium of a risk that scores no points.
    step : float
        The rise for one point, Taylor's ``r``: 0.05 for 5%.
    points : dict
        For each factor, the points of each of its levels. Levels are matched as text.

    Examples
    --------
    >>> system = PointsSystem(100, 0.1, {"age": {"young": 5, "old": 0}, "area": {"town": 2}})
    >>> system.score({"age": "young", "area": "town"})
    7.0
    >>> round(system.premium({"age": "young", "area": "town"}), 2)
    194.87
    """

    base_premium: float
    step: float
    points: Mapping[str, Mapping[str, float]]

    def __post_init__(self) -> None:
        points = {
            factor: {
                label(level): number(score, f"points of level {level!r} of {factor!r}")
                for level, score in levels.items()
            }
            for factor, levels in self.points.items()
        }
        for factor, levels in self.points.items():
            _refuse_repeats(factor, levels)
        object.__setattr__(self, "points", points)
        for field, name in (("base_premium", "base premium"), ("step", "step")):
            object.__setattr__(self, field, number(getattr(self, field), name, "positive"))

    @classmethod
    def from_relativities(
        cls,
        base_premium: float,
        relativities: Mapping[str, Mapping[str, float]],
        *,
        step: float,
        whole: bool = False,
    ) -> "PointsSystem":
        """Write a multiplicative tariff as points.

        Parameters
        ----------
        base_premium : float
            The premium where every relativity is 1.
        relativities : dict
            For each factor, the relativity of each of its levels.
        step : float
            The rise for one point.
        whole : bool, optional
            Round to whole points, which moves each relativity by at most half a step.

        Examples
        --------
        >>> ages = {"age": {"young": 1.6, "old": 1}}
        >>> PointsSystem.from_relativities(100, ages, step=0.1, whole=True).points
        {'age': {'young': 5.0, 'old': 0.0}}
        """
        point = np.log1p(number(step, "step", "positive"))
        for factor, levels in relativities.items():
            _refuse_repeats(factor, levels)

        def score(factor: str, level: str) -> float:
            name = f"relativity of level {level!r} of {factor!r}"
            exact = float(np.log(number(relativities[factor][level], name, "positive")) / point)
            return round(exact) if whole else exact

        points = {
            factor: {level: score(factor, level) for level, _ in levels.items()}
            for factor, levels in relativities.items()
        }
        return cls(base_premium, step, points)

    def score(self, risks: Mapping[str, object] | pd.DataFrame) -> Any:
        """Return the total points of one risk, given as a dict, or of each row of a frame."""
        if hasattr(risks, "columns") and not isinstance(risks, pd.DataFrame | pd.Series):
            risks = to_pandas(risks)
        frame = risks if isinstance(risks, pd.DataFrame) else pd.DataFrame([dict(risks)])
        total = np.zeros(len(frame))
        for factor, points in self.points.items():
            if factor not in frame:
                hint = suggestion(factor, map(str, frame.columns))
                raise InputError(f"The risks have no {factor!r}, which scores points.{hint}")
            levels = frame[factor].astype(object).map(label)
            unknown = levels[~levels.isin(list(points))].unique()
            if len(unknown):
                raise InputError(
                    f"Factor {factor!r} has no points for {listed(unknown)}."
                    f"{suggestion(unknown[0], points)} Its levels are {listed(points)}."
                )
            total += levels.map(dict(points)).to_numpy(dtype=float)
        return total if frame is risks else float(total[0])

    def premium(self, risks: Mapping[str, object] | pd.DataFrame) -> Any:
        """Return the premium of one risk, given as a dict, or of each row of a frame."""
        return self.base_premium * (1 + self.step) ** self.score(risks)
