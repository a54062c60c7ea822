"""What a study tells its user, as records that a program can sort and sum."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Self

import pandas as pd

from tariffbook._core.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Finding:
    """Something odd in the data or in the result, and what was done about it.

    Attributes
    ----------
    level : {"note", "warning"}
        A note says how the data were read. A warning is a reason to doubt the rates.
    kind : str
        What was found, such as "orphan-claims". Test this, since the text may be reworded.
    text : str
        The finding and its remedy, as `Study.notes` has it.
    column : str or None
        The column concerned, if it is one.
    rows : pandas.Index
        The labels of the rows concerned: in the claims' frame if `of_claims`, else the policies'.
    exposure, claims, amount : float
        What those rows hold, or NaN where that is not known or no rows are singled out.
    """

    level: Literal["note", "warning"]
    kind: str
    text: str
    column: str | None = None
    rows: pd.Index = field(default_factory=lambda: pd.Index([]), repr=False)
    of_claims: bool = False
    exposure: float = math.nan
    claims: float = math.nan
    amount: float = math.nan

    def _on(self, index: pd.Index, measures: Mapping[str, Floats], chosen: Flags) -> Self:
        sums = {role: float(values[chosen].sum()) for role, values in measures.items()}
        return replace(self, rows=index[chosen], **sums)  # type: ignore[arg-type]


note, warning = partial(Finding, "note"), partial(Finding, "warning")
