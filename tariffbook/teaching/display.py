"""Tables and quoted numbers for a chapter."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tariffbook._core.style import CHART_STYLE
from tariffbook._core.tables import Column, Table
from tariffbook.errors import DataWarning, InputError, suggestion

__all__ = ["Table", "quote", "showing_notes", "start_chapter", "table"]

# Where MyST-NB looks for a glued value. A plain notebook shows nothing for it.
QUOTE_PREFIX = "application/papermill.record/"
QUOTE_TYPE = f"{QUOTE_PREFIX}text/plain"


def start_chapter() -> None:
    """Give the charts of a notebook the book's style, at twice the screen's resolution."""
    import matplotlib as mpl
    import matplotlib.pyplot as plt
    from IPython.core.getipython import get_ipython

    if get_ipython() is not None:
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        # Loading the backend resets the format, so it has to come first.
        plt.switch_backend("module://matplotlib_inline.backend_inline")
        # Without a tight box every figure keeps its size, and is laid out once less.
        set_matplotlib_formats("retina", bbox_inches=None)
    mpl.rcParams.update(CHART_STYLE)


def _with_minus_signs(text: str) -> str:
    return re.sub(r"(?<![^\s(\[])-(?=\.?\d)", "−", text)


def quote(**texts: str) -> None:
    """Make formatted numbers available to the prose, as {glue:text}`name`."""
    from IPython.display import publish_display_data

    for name, text in texts.items():
        publish_display_data(
            {QUOTE_TYPE: repr(_with_minus_signs(str(text)))},
            metadata={"scrapbook": {"name": name, "mime_prefix": QUOTE_PREFIX}},
        )


@contextmanager
def showing_notes() -> Iterator[None]:
    """Print the package's data warnings as ordinary output. Other warnings stay warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield
    for note in dict.fromkeys(str(w.message) for w in caught if w.category is DataWarning):
        print(textwrap.fill(f"note: {note}", 88, subsequent_indent="  "))
    for other in caught:
        if other.category is not DataWarning:
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)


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
        return text if "$" in text or "`" in text else _with_minus_signs(text)
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "−∞"
    spec = spec or _plain_format([value]) or ".2e"
    text = format(round(value) if spec.endswith("d") else value, spec)
    # A small negative number rounds to zero, and zero has no sign.
    return text.replace("-", "−" if re.search("[1-9]", text) else "")


def _column(heading: str, values: list[Any], formats: Mapping[str, str] | str | None) -> Column:
    numbers = [value for value in values if _is_number(value)]
    spec = formats.get(heading) if isinstance(formats, Mapping) else formats
    is_year = re.search(r"\b(year|period)$", heading.lower())
    if is_year and all(number in range(1900, 2200) for number in numbers):
        spec = "d"
    spec = spec or _plain_format(numbers)
    return Column(heading, [_text(value, spec) for value in values])


def table(
    frame: pd.DataFrame, formats: Mapping[str, str] | str | None = None, *, caption: str = ""
) -> Table:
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
    return Table(columns, caption)
