"""A portfolio's experience: its exposure, claims and amounts, summed into cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tariffbook._core.arrays import Floats
from tariffbook.errors import InputError, counted, warn
from tariffbook.experience import checks
from tariffbook.experience.cells import TARGETS, Cells, Observed
from tariffbook.experience.columns import lazy
from tariffbook.experience.levels import MISSING
from tariffbook.experience.summing import Tallies, sum_in_engine, sum_rows
from tariffbook.experience.unknown_codes import notes_on_bands


@dataclass(frozen=True, eq=False, repr=False)
class Experience(Cells):
    """Policies summed into cells, one for each combination of levels that occurs.

    Make one with `from_frame`, or from a file with `read_experience`.

    Attributes
    ----------
    levels : dict
        Each factor's levels, as text, in their natural order or that of an ordered Categorical.
    columns : dict
        The columns that gave the exposure, the claims and the amount.
    notes : tuple of str
        What was odd in the rows, and what was done about it.
    """

    columns: Mapping[str, str]
    notes: tuple[str, ...]

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        factors: Sequence[str],
        *,
        exposure: str | None = None,
        claims: str | None = None,
        amount: str | None = None,
        bands: Mapping[str, Sequence[float]] | None = None,
    ) -> "Experience":
        """Check the rows of a frame and sum them into cells.

        No row is dropped, so the totals are those of the frame. Each of the `notes` is also
        issued as a `DataWarning`.

        Parameters
        ----------
        frame : pandas, Polars, DuckDB or PySpark frame
            Single policies, or policies already summed. Another engine than pandas does the
            checks and the group-by itself, and so names no row in an error.
        factors : list of str
            The columns whose levels make the cells.
        exposure, claims, amount : str, optional
            The columns to sum. Without `exposure` each row counts as 1. At least one of
            `claims` and `amount` is needed.
        bands : dict, optional
            The cuts at which to band each numeric factor. A band holds its lower cut.

        Examples
        --------
        >>> policies = pd.DataFrame({"age": [19, 40, 52], "years": [1, 1, 0.5], "n": [1, 0, 1]})
        >>> experience = Experience.from_frame(
        ...     policies, ["age"], exposure="years", claims="n", bands={"age": [25]}
        ... )
        >>> experience.to_frame()
           age  exposure  claims
        0  <25       1.0     1.0
        1  25+       1.5     1.0
        """
        factors = checks.names_of(factors)
        columns = checks.named_columns(factors, exposure, claims, amount)
        codings = checks.checked_codings(factors, bands)
        jobs = checks.jobs_of(factors, (), columns)
        if isinstance(frame, pd.DataFrame):
            checks.one_job_each(frame, jobs)
            cells, tallies = sum_rows(frame, codings, columns)
        else:
            checks.one_job_each(list(lazy(frame).collect_schema()), jobs)
            cells, tallies = sum_in_engine(frame, codings, columns)
        return cls._noted(cells, tallies, columns, frame)

    @classmethod
    def _noted(
        cls, cells: Cells, tallies: Tallies, columns: Mapping[str, str], frame: Any
    ) -> "Experience":
        """Say what is odd in summed rows. `frame` has the banded columns, or a sample of them."""
        checks.require_rows(len(cells))

        notes, rows = checks.notes_on_rows(tallies), cells.rows.sum()
        notes += notes_on_bands(frame, cells.codings)
        for factor, levels in cells.levels.items():
            blank = MISSING in levels and cells.codes[factor] == levels.index(MISSING)
            notes += checks.notes_on_levels(factor, levels, cells.rows[blank].sum(), rows)
        for note in notes:
            warn(note)
        return cls(cells.levels, cells.codes, cells.codings, cells.sums, columns, tuple(notes))

    @property
    def exposure(self) -> Floats:
        """Each cell's exposure."""
        return self.sums["exposure"]

    @property
    def claims(self) -> Floats | None:
        """Each cell's number of claims, if a column of them was given."""
        return self.sums.get("claims")

    @property
    def amount(self) -> Floats | None:
        """Each cell's amount of claims, if a column of them was given."""
        return self.sums.get("amount")

    def observed(self, target: str | None = None, *, keep_weightless: bool = False) -> Observed:
        """Return the cells as `target` sees them.

        The target defaults to the pure premium where there is an amount, else to frequency.
        A cell without weight has no ratio, so it is left out, with a warning if it holds
        claims. A method that needs only totals passes `keep_weightless` and loses none.
        """
        target = checks.checked_target(target, self.sums)
        total, weight = TARGETS[target]
        sums = {
            "rows": self.rows,
            "total": self.sums[total],
            "weight": self.sums[weight],
            "squares": self.sums[f"{total} squares"],
            "weighted_squares": self.sums[f"{target} squares"],
            "products": self.sums[f"{target} products"],
            "weight_squares": self.sums[f"{weight} squares"],
            "weighted_rows": self.sums[f"rows with {weight}"],
        }
        observed = Observed(self.levels, self.codes, self.codings, sums, target)
        keep = observed.weight > 0
        if not keep.any():
            raise InputError(f"No row has any {weight}, so the data give no {target}.")
        stranded = ~keep & (observed.total != 0)
        if keep_weightless:
            keep |= stranded
        elif stranded.any():
            warn(
                f"Left out of the {target}: {counted(int(stranded.sum()), 'cell')} with no "
                f"{weight}, whose {total} total {observed.total[stranded].sum():,.10g} "
                f"(of {observed.total.sum():,.10g})."
            )
        return observed if keep.all() else observed.where(keep)

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each cell: its levels, exposure, claims and amount."""
        roles = ("exposure", "claims", "amount")
        return self._table({role: self.sums[role] for role in roles if role in self.sums})

    def __repr__(self) -> str:
        return f"<Experience of {self.rows.sum():,.0f} rows in {len(self):,} cells>"
