"""What a search for the best subdivision returns."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from tariffbook.experience import Experience


@dataclass(frozen=True)
class Subdivision:
    """One way to merge levels into classes, and its statistics.

    Attributes
    ----------
    groups : mapping
        For each factor, its levels in groups. A class is one group of each factor.
    classes : int
        The number of classes that have any weight.
    W, V, T : float
        Schmitter and Straub's statistics, unscaled.
    p_value : float
        How often chance alone leaves T as far below the T of the unmerged cells. NaN under
        a fixed tolerance.
    high : bool
        Whether T counts as high.
    """

    groups: Mapping[str, tuple[tuple[str, ...], ...]]
    classes: int
    W: float
    V: float
    T: float
    p_value: float
    high: bool


@dataclass(frozen=True)
class Stray:
    """A cell in one period: its level of each factor and of the period, its weight and total."""

    levels: Mapping[str, str]
    weight: float
    total: float


@dataclass(frozen=True, eq=False, repr=False)
class SubdivisionSearch:
    """The candidates that a search compared, and its choice.

    Attributes
    ----------
    chosen : Subdivision
        The highest W among the candidates with a high T.
    candidates : tuple of Subdivision
        By falling T. All the admissible subdivisions if there are at most 1,000 and the search
        is exhaustive; otherwise the best found for each number of classes.
    merges : mapping
        For each factor, the label of the chosen group of each level, as `Experience.merge`
        takes it.
    search : {"exhaustive", "dynamic", "local"}
        How the candidates were found. Only the local search can miss the best.
    admissible : int
        The number of admissible subdivisions.
    target : str
        The ratio that was compared.
    strays : tuple
        The cells, each in one period, that lie far beyond the noise of the rest and together
        decide the classes. Each has `levels`, `weight` and `total`. Usually there are none.
    without_strays : SubdivisionSearch or None
        The same search without those cells, if there are any.
    """

    chosen: Subdivision
    candidates: tuple[Subdivision, ...]
    merges: Mapping[str, Mapping[str, str]]
    search: str
    admissible: int
    target: str
    strays: tuple[Stray, ...] = ()
    without_strays: "SubdivisionSearch | None" = None

    def apply(self, experience: Experience) -> Experience:
        """Merge the levels of an experience as chosen. A tariff fitted to it rates raw levels."""
        for factor, labels in self.merges.items():
            if factor in experience.factors:
                known = set(experience.levels[factor] + experience.codings[factor].bands)
                experience = experience.merge(
                    factor, {level: label for level, label in labels.items() if level in known}
                )
        return experience

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each candidate. A bar separates its groups in the column `groups`."""
        return pd.DataFrame(
            {
                "groups": described(candidate),
                **{n: getattr(candidate, n) for n in ("classes", "T", "W", "V", "p_value", "high")},
                "chosen": candidate is self.chosen,
            }
            for candidate in self.candidates
        )

    def __repr__(self) -> str:
        return f"<SubdivisionSearch ({self.search}) that chose {described(self.chosen)}>"


def described(subdivision: Subdivision) -> str:
    """Write each factor's groups on one line, with a bar between them."""
    return "; ".join(
        f"{factor}: {' | '.join(' + '.join(group) for group in groups)}"
        for factor, groups in subdivision.groups.items()
    )


def group_labels(groups: tuple[tuple[str, ...], ...], *, ordered: bool) -> dict[str, str]:
    """Give each level a short label for its group, which no other group or level has."""
    taken = {level for group in groups for level in group}
    labels = {}
    for group in groups:
        if len(group) <= (2 if ordered else 4):
            label = " + ".join(group)
        elif ordered:
            label = f"{group[0]} .. {group[-1]}"
        else:
            label = f"{' + '.join(group[:3])} + {len(group) - 3} more"
        while len(group) > 1 and label in taken:
            label += " (merged)"
        taken.add(label)
        labels.update(dict.fromkeys(group, label))
    return labels
