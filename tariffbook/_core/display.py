"""Choose the digits of a frame's numbers, and show a result in a notebook."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tariffbook._core.tables import Exhibit, ExhibitColumn, Panel
from tariffbook._core.text import frame_table, visible
from tariffbook.errors import InputError, suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 300


def with_minus_signs(text: str) -> str:
    """Turn the hyphen of each negative number into a minus sign."""
    return re.sub(r"(?<![^\s(\[])-(?=\.?\d)", "−", text)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _plain_format(numbers: Sequence[float]) -> str | None:
    """Choose decimals that line numbers up, or None if their sizes are too far apart."""
    sizes = [abs(number) for number in numbers if number and math.isfinite(number)]
    if all(size % 1 == 0 for size in sizes):
        return ",.0f"
    top, bottom = math.floor(math.log10(max(sizes))), math.floor(math.log10(min(sizes)))
    if top - bottom > 3 or top < -4:
        return None
    most = max(3 - top, 1 - bottom, 0)
    exact = (d for d in range(most) if all(math.isclose(s, round(s, d)) for s in sizes))
    return f",.{next(exact, most)}f"


def _text(value: Any, spec: str | None) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not _is_number(value):
        text = str(value)
        return text if "$" in text or "`" in text else with_minus_signs(text)
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "−∞"
    spec = spec or _plain_format([value]) or ".2e"
    text = format(round(value) if spec.endswith("d") else value, spec)
    # A small negative number rounds to zero, and zero has no sign.
    return text.replace("-", "−" if re.search("[1-9]", text) else "")


def _column(
    heading: str, values: list[Any], formats: Mapping[str, str] | str | None
) -> ExhibitColumn:
    numbers = [value for value in values if _is_number(value)]
    spec = formats.get(heading) if isinstance(formats, Mapping) else formats
    is_year = re.search(r"\b(year|period)$", heading.lower())
    if is_year and all(number in range(1900, 2200) for number in numbers):
        spec = "d"
    spec = spec or _plain_format(numbers)
    return ExhibitColumn(heading, [_text(value, spec) for value in values])


def table(
    frame: pd.DataFrame, formats: Mapping[str, str] | str | None = None, *, caption: str = ""
) -> Exhibit:
    """Show a frame. `formats` is a format such as ".1%", for all numbers or by column.

    Without one, a column shows about four digits. A missing value is blank, and an index is shown
    if it has a name. The caption stands above the table, and says what it shows and in what units.
    Caption, headings and text may hold `$maths$`, code in backticks and `**bold**`.
    """
    frame = frame.reset_index(drop=not any(frame.index.names))
    headings = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    if isinstance(formats, Mapping):
        formats = {str(name): spec for name, spec in formats.items()}
        for name in sorted(formats.keys() - set(headings)):
            raise InputError(f"No column {name!r} to format.{suggestion(name, headings)}")
    columns = [
        _column(name, frame.iloc[:, at].tolist(), formats) for at, name in enumerate(headings)
    ]
    return Exhibit(columns, caption)


def _common_format(column: pd.Series) -> str:
    """Choose a column's decimals, enough for five digits of its typical number."""
    sizes = column.abs()[column != 0].dropna()
    typical = float(sizes.median()) if len(sizes) else 1.0
    decimals = min(max(4 - math.floor(math.log10(2 * typical)), 0), 12)
    return f"z,.{0 if (sizes % 1 == 0).all() and typical > 1 else decimals}f"


def _common_formats(frame: pd.DataFrame) -> dict[str, str]:
    return {str(n): _common_format(c) for n, c in frame.items() if c.dtype.kind in "iuf"}


def text_table(frame: pd.DataFrame) -> str:
    """Write a tariff's table for a terminal, with common decimals in each column of numbers."""
    return frame_table(frame, formats=_common_formats(frame), ruled=False)


def tariff_exhibit(
    frame: pd.DataFrame, caption: str, formats: dict[str, str] | None = None
) -> Exhibit:
    """Show the first rows of a tariff's table, and name each factor once."""
    formats = formats or _common_formats(frame)
    if (rest := len(frame) - _MOST_ROWS) > 0:
        caption += f" The last {rest:,} rows are not shown; the tariff's `to_frame()` has all."
    frame = frame.head(_MOST_ROWS).map(lambda v: visible(v) if isinstance(v, str) else v)
    if list(frame.columns[:2]) == ["factor", "level"]:
        frame["factor"] = frame["factor"].mask(frame["factor"].duplicated(), "")
    return table(frame, formats, caption=caption)


class Displayed(ABC):
    """A result that shows as a table in a notebook and in the book, and draws itself."""

    @abstractmethod
    def _exhibit(self) -> Exhibit:
        """Return its one table."""

    @abstractmethod
    def _panels(self) -> tuple[list[Panel], Panel | None]:
        """Return a panel for each table, and one for the surcharges if there are any."""

    def plot(self) -> "Figure":
        """Draw each table in a panel of its own, and any surcharges below them.

        A multiplicative tariff shows its relativities, and any other its rates with the other
        factors at their base levels. A study adds 95% intervals, what each class's own claims
        would give, and the frequency and severity apart.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. In a script, call its ``savefig``.

        Examples
        --------
        >>> import pandas as pd
        >>> from tariffbook import Experience, fit_tariff
        >>> rows = pd.DataFrame({"area": ["town", "farm"], "years": [50, 80], "n": [10, 4]})
        >>> tariff = fit_tariff(Experience.from_frame(rows, ["area"], exposure="years", claims="n"))
        >>> tariff.plot().axes[0].get_title(loc="left")
        'area'
        """
        from tariffbook._core.drawing import draw_figure  # rating a file needs no matplotlib

        return draw_figure(*self._panels())

    def _repr_html_(self) -> str:
        return self._exhibit()._repr_html_()

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        shown = self._exhibit()
        return {"text/plain": repr(shown), "text/latex": shown._repr_latex_()}
