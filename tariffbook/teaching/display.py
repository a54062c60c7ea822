"""Start a chapter, quote its numbers and show its notes."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from tariffbook._core.display import with_minus_signs
from tariffbook._core.style import CHART_STYLE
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
