"""The rows that a study works on: rating columns beside exposure, claims and amounts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook.experience.cells import TARGETS
from tariffbook.experience.columns import folded
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import MAX_LEVELS, label
from tariffbook.study.findings import Finding
from tariffbook.study.thresholds import FEW_VALUES


@dataclass(frozen=True, eq=False)
class SingleClaims:
    """Each claim's `row`, as a position among the rows, and its `size`."""

    row: Ints
    size: Floats

    def of_rows(self, positions: Ints) -> "SingleClaims":
        """Return the claims of the rows at `positions`, which may repeat, under their new rows."""
        order = np.argsort(self.row, kind="stable")
        counts = np.bincount(self.row, minlength=positions.max(initial=0) + 1)
        first = (np.cumsum(counts) - counts)[positions]
        row = np.repeat(np.arange(len(positions)), counts[positions])
        within = np.arange(len(row)) - np.searchsorted(row, row)
        return SingleClaims(row, self.size[order[first[row] + within]])


@dataclass(frozen=True, eq=False)
class Rows:
    """Checked rows. `measures` holds their exposure, claims and perhaps amount, by role.

    `columns` names the file's column for each role. `summed` tells that a row is a cell of
    many policies. `policy` gives the rows of one policy one number, if the file identifies its
    policies. `single_claims` holds the uncapped claims, if they came in a file of their own.
    `hints` has what each column's name suggests, and is None where names are to mean nothing.
    """

    frame: pd.DataFrame
    measures: Mapping[str, Floats]
    columns: Mapping[str, str]
    summed: bool = False
    policy: Ints | None = None
    single_claims: SingleClaims | None = None
    hints: Mapping[str, frozenset[str]] | None = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.frame)

    def hinted(self, column: object, hint: str) -> bool:
        """Tell whether a column's name suggests something, such as "period"."""
        return hint in (self.hints or {}).get(str(column), ())

    def in_fixed_order(self) -> list[str]:
        """List the columns by name or, where names mean nothing, as they stand."""
        names = list(self.frame.columns)
        return names if self.hints is None else sorted(names, key=folded)

    def found(self, finding: Finding, chosen: Flags) -> Finding:
        """Return a finding with the rows that it concerns, and their totals."""
        return finding._on(self.frame.index, self.measures, chosen)

    @property
    def exposure(self) -> Floats:
        return self.measures["exposure"]

    @property
    def claims(self) -> Floats:
        return self.measures["claims"]

    @property
    def target(self) -> str:
        """What the tariff prices."""
        return "pure-premium" if "amount" in self.measures else "frequency"

    @property
    def total(self) -> Floats:
        """What the tariff must pay for: the amounts, or without them the claims."""
        return self.observed(self.target)[0]

    def observed(self, target: str) -> tuple[Floats, Floats]:
        """Return each row's total and weight under a target."""
        total, weight = TARGETS[target]
        return self.measures[total], self.measures[weight]

    def take(self, chosen: Flags | Ints) -> Self:
        chosen = np.arange(len(self))[chosen]
        measures = {role: values[chosen] for role, values in self.measures.items()}
        single = self.single_claims
        return replace(
            self,
            frame=self.frame.iloc[chosen],
            measures=measures,
            policy=None if self.policy is None else self.policy[chosen],
            single_claims=single and single.of_rows(chosen),
        )

    def having(self, **measures: Floats) -> Self:
        """Return the same rows with other values for some measures."""
        return replace(self, measures={**self.measures, **measures})

    def joined(self, other: Self) -> Self:
        measures = {r: np.concatenate([v, other.measures[r]]) for r, v in self.measures.items()}
        policy = single = None
        if self.policy is not None and other.policy is not None:
            policy = np.concatenate([self.policy, other.policy])
        if (ours := self.single_claims) and (theirs := other.single_claims):
            row = np.concatenate([ours.row, theirs.row + len(self)])
            single = SingleClaims(row, np.concatenate([ours.size, theirs.size]))
        frame = pd.concat([self.frame, other.frame])
        return replace(self, frame=frame, measures=measures, policy=policy, single_claims=single)

    def claim_sizes(self) -> Floats:
        """Return the sizes of the paid claims or, failing single claims, each row's mean size."""
        if self.single_claims is None:
            sizes = self.measures["amount"] / np.maximum(self.claims, 1)
        else:
            sizes = self.single_claims.size
        return sizes[sizes > 0]

    def capped(self, limit: float) -> Floats:
        """Return each row's amount with each claim limited. A net recovery counts as nothing."""
        if (single := self.single_claims) is None:
            return np.clip(self.measures["amount"], 0, limit * np.maximum(self.claims, 1))
        paid = sum_by(single.row, np.clip(single.size, 0, limit), len(self))
        return np.clip(sum_by(single.row, single.size, len(self)), 0, paid)

    def to_frame(self) -> pd.DataFrame:
        """Return the rating columns and the measures, the latter under the file's names."""
        frame = self.frame.copy(deep=False)
        for role, name in self.columns.items():
            frame[name] = self.measures[role]
        return frame


def is_quantity(column: pd.Series) -> bool:
    """Tell whether a column holds numbers with too many values to be codes."""
    return column.dtype.kind in "iuf" and column.nunique() > FEW_VALUES


def value_codes(column: pd.Series) -> Ints:
    """Number the values in order of appearance. A blank is a value too."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    if column.dtype.kind in "iuf" or len(distinct) > MAX_LEVELS:
        return codes
    return pd.factorize(np.array([label(value) for value in distinct], dtype=object))[0][codes]
