"""Tables, quoted numbers and interactive charts for a chapter."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from tariffbook._core.display import with_minus_signs
from tariffbook._core.style import CHART_STYLE, VEGA_STYLE
from tariffbook.errors import DataWarning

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


def quote(**texts: str) -> None:
    """Make formatted numbers available to the prose, as {glue:text}`name`."""
    from IPython.display import publish_display_data

    for name, text in texts.items():
        publish_display_data(
            {QUOTE_TYPE: repr(with_minus_signs(str(text)))},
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


# The newest version that JupyterLab draws without an extension or a network.
CHART_TYPE = "application/vnd.vegalite.v5+json"


@dataclass(frozen=True, repr=False)
class Exploration:
    """A Vega-Lite chart. Its text is its description, so that a snapshot stays short."""

    spec: dict[str, Any]

    def __repr__(self) -> str:
        return f"Interactive figure: {self.spec['description']}"

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        return {CHART_TYPE: self.spec}


def explore(chart: Any, *, alt: str) -> Exploration:
    """Show an interactive chart. `alt` describes it for a reader who cannot see it.

    Give widths in pixels, up to about 560 in all. The site narrows the chart on a small screen.
    """
    spec = chart.properties(description=alt).to_dict()
    own = spec.get("config", {})
    # Altair's own default is a small square.
    own["view"] = own.get("view", {}) | {"continuousWidth": 520, "continuousHeight": 280}
    spec["config"] = own | {part: style | own.get(part, {}) for part, style in VEGA_STYLE.items()}
    return Exploration(spec)
