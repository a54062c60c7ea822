"""What every tariff does, whatever its structure: rate rows, check its balance, print itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypedDict

import numpy as np
import pandas as pd

from tariffbook._core.arrays import Flags, Floats, Ints
from tariffbook._core.display import Displayed, tariff_exhibit, text_table
from tariffbook._core.fields import Field
from tariffbook._core.tables import Exhibit, Panel
from tariffbook._core.text import visible
from tariffbook.errors import InputError, counted, listed, warn
from tariffbook.experience import Experience
from tariffbook.experience.cells import TARGETS, Cells
from tariffbook.experience.columns import column_of, to_pandas
from tariffbook.experience.grouping import sum_by
from tariffbook.experience.levels import Coding
from tariffbook.tariff.matching import (
    FALLBACK,
    Remark,
    encode_to_rate,
    match_levels,
    merges_left,
    name_cells,
)

UNSEEN = ("error", "base")


class Common(TypedDict):
    """The fields that every kind of tariff is built with."""

    method: str
    target: str
    levels: Mapping[str, tuple[str, ...]]
    codings: Mapping[str, Coding]
    base_levels: Mapping[str, str]
    weights: Mapping[str, Floats]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tariff(Displayed, ABC):
    """A fitted tariff: a rate for each combination of levels.

    `fit_tariff` and `load_tariff` make one. Printing it shows its tables.

    Attributes
    ----------
    structure : str
        "multiplicative", "additive", "mixed", "general" or "sequential".
    method, target : str
        How it was fitted, and to what.
    levels : mapping of str to tuple of str
        For each factor, the levels that it can rate.
    base_levels : mapping of str to str
        For each factor, the level that the others are measured from.
    weights : mapping of str to array
        The exposure (for severity, the claims) behind each level.
    codings : mapping
        The bands and merges that turn each raw column into levels. A banded column's `span` is
        the lowest and the highest value fitted.
    converged : bool
        False if the iteration stopped short of a solution.
    notes : tuple of str
        The warnings given when it was fitted.
    """

    structure: ClassVar[str]

    method: str
    target: str
    levels: Mapping[str, tuple[str, ...]]
    codings: Mapping[str, Coding]
    base_levels: Mapping[str, str]
    weights: Mapping[str, Floats]
    converged: bool = True
    notes: tuple[str, ...] = ()
    # A number for each level; the data identify a cell if its levels' numbers add up to zero.
    aliasing: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def factors(self) -> tuple[str, ...]:
        """The names of the factors, in the order given."""
        return tuple(self.levels)

    def rate(self, frame: Any, *, unseen: str = "error") -> Floats:
        """Return the expected value for a unit of exposure (or one claim) of each row.

        Parameters
        ----------
        frame : pandas, Polars, DuckDB or PySpark frame
            The rows to rate, with a raw column for each factor. The tariff bands and merges them.
        unseen : {"error", "base"}
            What to do with a level that the tariff has no experience of, or with a cell that its
            data did not identify: refuse, or warn and rate it at the factor's base level.

        Returns
        -------
        numpy.ndarray
            One rate for each row. A rate that is zero or negative comes with a `DataWarning`,
            and so does a number far outside those that were fitted.

        Examples
        --------
        >>> import pandas as pd
        >>> from tariffbook import Experience, fit_tariff
        >>> rows = pd.DataFrame({"area": ["town", "country"], "years": [50, 80], "n": [10, 4]})
        >>> tariff = fit_tariff(Experience.from_frame(rows, ["area"], exposure="years", claims="n"))
        >>> tariff.rate(pd.DataFrame({"area": ["country", "town", "town"]})).round(3).tolist()
        [0.05, 0.2, 0.2]
        """
        if not isinstance(frame, pd.DataFrame):
            frame = to_pandas(frame, self.factors)
        encoded = {
            factor: encode_to_rate(factor, column_of(frame, factor), coding, self.levels[factor])
            for factor, coding in self.codings.items()
        }
        merges = {factor: coding.merges for factor, coding in self.codings.items()}
        return self._checked_rates(encoded, merges, len(frame), unseen)

    def rate_cells(self, cells: Cells, *, unseen: str = "error") -> Floats:
        """Return the rate of each cell of an `Experience`, as `rate` does for rows.

        The experience must have the tariff's bands. It may have more factors, and its levels
        may be merged as the tariff's are, or not yet.

        Examples
        --------
        >>> import pandas as pd
        >>> from tariffbook import Experience, fit_tariff
        >>> rows = pd.DataFrame({"area": ["town", "farm", "town"], "n": [3, 1, 2]})
        >>> experience = Experience.from_frame(rows, ["area"], claims="n")
        >>> fit_tariff(experience).rate_cells(experience).round(3).tolist()
        [1.0, 2.5]
        """
        merges = {}
        for factor, coding in self.codings.items():
            cells._require(factor)
            theirs = cells.codings[factor]
            if theirs.cuts != coding.cuts:
                raise InputError(
                    f"Factor {factor!r} is cut at {list(theirs.cuts)} in the experience, but at "
                    f"{list(coding.cuts)} in the tariff. Sum the rows with the tariff's bands."
                )
            merges[factor] = merges_left(factor, theirs.merges, coding.merges)
        encoded = {factor: (cells.codes[factor], cells.levels[factor]) for factor in self.factors}
        return self._checked_rates(encoded, merges, len(cells), unseen)

    def balance(self, experience: Experience, *, unseen: str = "error") -> pd.DataFrame:
        """Compare what the tariff charges each level with what that level cost.

        Returns
        -------
        pandas.DataFrame
            A row for each level of each factor of `experience`, in the tariff or not, with its
            `observed` and `fitted` totals and their ratio `balance`, Pitkänen's u. Above 1, the
            level is overcharged. The ratio is NaN where nothing was observed.

        Examples
        --------
        >>> import pandas as pd
        >>> from tariffbook import Experience, fit_tariff
        >>> rows = pd.DataFrame({"age": list("yyoo"), "area": list("tctc"), "n": [9, 2, 3, 4]})
        >>> experience = Experience.from_frame(rows, ["age", "area"], claims="n")
        >>> fit_tariff(experience, method="chi-square").balance(experience).round(2)
          factor level  observed  fitted  balance
        0    age     o       7.0    7.69     1.10
        1    age     y      11.0   11.69     1.06
        2   area     c       6.0    6.85     1.14
        3   area     t      12.0   12.53     1.04
        """
        cells = experience.observed(self.target, keep_weightless=True)
        weighted = cells.weight != 0
        fitted = np.zeros(len(cells))
        fitted[weighted] = self.rate_cells(cells.where(weighted), unseen=unseen)
        totals = {"observed": cells.total, "fitted": fitted * cells.weight}
        table = level_table(
            cells.levels,
            **{name: level_sums(cells, values) for name, values in totals.items()},
        )
        table["balance"] = table["fitted"] / table["observed"].where(table["observed"] != 0)
        return table

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Return the tariff's parameters as one table."""

    @abstractmethod
    def _rates(self, codes: Mapping[str, Ints], size: int) -> Floats:
        """Return the rates of `size` rows, given as positions in `levels`."""

    @abstractmethod
    def _parameters(self) -> dict[str, Any]:
        """Return the fields that this kind adds, for saving."""

    @classmethod
    @abstractmethod
    def _restore(cls, parameters: Field, common: Common) -> Self:
        """Rebuild a tariff from what `_parameters` returned."""

    def _body(self) -> str:
        return text_table(self.to_frame().rename(columns={"weight": self._weight_name}))

    def _caution(self, codes: Mapping[str, Ints], size: int) -> None:
        """Warn of anything else that is doubtful in rating these rows."""

    def _unidentified(self, codes: Mapping[str, Ints], rates: Floats) -> Flags:
        residue = np.zeros(len(rates))
        for factor, values in self.aliasing.items():
            residue += values.take(codes[factor])
        unidentified: Flags = (np.abs(residue) > 1e-7) & (rates != 0)
        return unidentified

    def _checked_rates(
        self,
        encoded: Mapping[str, tuple[Ints, Sequence[str]]],
        merges: Mapping[str, Mapping[str, str]],
        size: int,
        unseen: str,
    ) -> Floats:
        if unseen not in UNSEEN:
            raise InputError(f"There is no fallback {unseen!r}. Choose among {listed(UNSEEN)}.")
        fallbacks = self.base_levels if unseen == "base" else {}
        codes = {
            f: match_levels(f, *encoded[f], self.levels[f], merges.get(f, {}), fallbacks.get(f))
            for f in self.factors
        }
        with np.errstate(over="ignore", invalid="ignore"):
            rates = self._rates(codes, size)

        def rows(chosen: Flags) -> str:
            return f"{counted(int(chosen.sum()), 'row')}: {name_cells(self.levels, codes, chosen)}"

        def remark(wording: str, chosen: Flags) -> None:
            cells = name_cells(self.levels, codes, chosen)
            warn(
                Remark(
                    wording,
                    int(chosen.sum()),
                    [cells],
                    lambda count, names: wording.format(f"{counted(count, 'row')}: {names[0]}"),
                )
            )

        if (overflown := ~np.isfinite(rates)).any():
            raise InputError(f"The tariff gives no finite rate to {rows(overflown)}. Fit it again.")
        if (unidentified := self._unidentified(codes, rates)).any():
            fault = "The tariff's data do not identify the rate of {}."
            if unseen == "error":
                raise InputError(
                    f"{fault.format(rows(unidentified))} Fit fewer factors or levels, "
                    f"or {FALLBACK}."
                )
            remark(
                f"{fault} The rates given there are a convention, not an estimate.", unidentified
            )
        if (free := rates <= 0).any():
            remark(
                "The tariff gives a zero or negative rate to {}. Do not charge it: "
                "merge the thin levels and fit again, or set a minimum premium.",
                free,
            )
        self._caution(codes, size)
        if size and not self.converged:
            reasons = [visible(note) for note in self.notes if "not converged" in note]
            warn(" ".join(["These rates are not those of a solution.", *reasons]))
        return rates

    def _caption(self) -> str:
        """Return what the printed tariff says above its table: its kind, and how to work a rate."""
        kind, _, rule = str(self).partition("\n\n")[0].partition("\n")
        return f"{kind}. {' '.join(rule.split()).removesuffix('.')}."

    def _exhibit(self) -> Exhibit:
        frame = self.to_frame()
        if self.structure != "general":  # whose columns are the factors themselves
            frame = frame.rename(columns={"weight": self._weight_name})
        return tariff_exhibit(frame, self._caption())

    def _panels(self) -> tuple[list[Panel], Panel | None]:
        if not self.factors:
            flat = pd.DataFrame({"rate": self._rates({}, 1)}, pd.Index(["all"]))
            return [Panel("One rate for all", flat)], None
        return [self._panel(factor, self._drawn(factor)) for factor in self.factors], None

    def _panel(self, factor: str, classes: pd.DataFrame) -> Panel:
        """Bands are neighbours on a scale. Blanks and codes for unknown come after them."""
        bands = sum(not name.endswith(("(missing)", "(unknown)")) for name in classes.index)
        return Panel(factor, classes, bands if self.codings[factor].cuts else 0)

    def _drawn(self, factor: str) -> pd.DataFrame:
        """Return the rate of each level, with the other factors at their base levels."""
        size = len(self.levels[factor])
        codes = {f: np.full(size, of.index(self.base_levels[f])) for f, of in self.levels.items()}
        codes[factor] = np.arange(size)
        rates = self._rates(codes, size)
        rates = np.where(self._unidentified(codes, rates), np.nan, rates)
        return pd.DataFrame({"rate": rates}, pd.Index(self.levels[factor]))

    def __str__(self) -> str:
        heading = f"{self.structure.capitalize()} tariff for {self.target}, method {self.method}"
        if not self.converged:
            heading += " (NOT CONVERGED)"
        return f"{visible(heading)}\n{self._body()}"

    def __repr__(self) -> str:
        return f"<{self.structure} tariff for {self.target} by {listed(self.factors) or 'nothing'}>"

    @property
    def _weight_name(self) -> str:
        return TARGETS[self.target][1]


def level_sums(cells: Cells, values: Floats) -> dict[str, Floats]:
    """Sum a number for each cell over each level of each factor."""
    return {
        factor: sum_by(cells.codes[factor], values, len(levels))
        for factor, levels in cells.levels.items()
    }


def level_table(
    levels: Mapping[str, Sequence[str]], /, **columns: Mapping[str, Floats]
) -> pd.DataFrame:
    """Return a frame with a row for each level of each factor."""
    table: dict[str, Any] = {
        "factor": [factor for factor in levels for _ in levels[factor]],
        "level": [level for factor in levels for level in levels[factor]],
    }
    for name, values in columns.items():
        table[name] = np.concatenate([np.empty(0), *(values[factor] for factor in levels)])
    return pd.DataFrame(table)
