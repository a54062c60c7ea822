"""Lay a tariff out as plain text, and hand it to `plots` for a notebook."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from tariffbook._core.text import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _common_format(column: pd.Series) -> str:
    """Choose a column's decimals, enough for five digits of its typical number."""
    sizes = column.abs()[column != 0].dropna()
    typical = float(sizes.median()) if len(sizes) else 1.0
    decimals = min(max(4 - math.floor(math.log10(2 * typical)), 0), 12)
    return f"z,.{0 if (sizes % 1 == 0).all() and typical > 1 else decimals}f"


def text_table(frame: pd.DataFrame) -> str:
    """Write a frame in columns, with common decimals in each column of numbers."""
    formats = number_formats(frame)
    rows = frame.itertuples(index=False, name=None)
    return table([str(name) for name in frame.columns], rows, formats=formats, ruled=False)


def number_formats(frame: pd.DataFrame) -> dict[str, str]:
    """Choose common decimals for each column of numbers."""
    return {str(n): _common_format(c) for n, c in frame.items() if c.dtype.kind in "iuf"}


class Displayed:
    """Shows as a table in a notebook and in the book, and draws itself.

    The imports wait, since rating a file needs no matplotlib.
    """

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
        from tariffbook import plots

        return plots.figure_of(self)

    def _repr_html_(self) -> str:
        from tariffbook import plots

        return plots.table_of(self)._repr_html_()

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        from tariffbook import plots

        shown = plots.table_of(self)
        return {"text/plain": repr(shown), "text/latex": shown._repr_latex_()}
