"""Set the panels of a tariff or a study out in one figure."""

import io

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from tariffbook._core.text import visible
from tariffbook.plots.drawing import STYLE, draw_panel, is_listed, legend_of
from tariffbook.plots.panels import Panel, study_panels, tariff_panels
from tariffbook.study import Study
from tariffbook.tariff import Tariff


class _Figure(Figure):
    """Shows in a notebook even if pyplot was never imported, and is not kept open by it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def _height(panel: Panel) -> float:
    return 1.0 + 0.24 * len(panel.classes) if is_listed(panel) else 2.5


def figure_of(shown: object) -> Figure:
    """Draw a tariff or a study: its tables two abreast, and the surcharges across the foot."""
    assert isinstance(shown, Study | Tariff)
    tables, surcharges = study_panels(shown) if isinstance(shown, Study) else tariff_panels(shown)
    if not tables and surcharges is None:
        tariff = shown.tariff if isinstance(shown, Study) else shown
        flat = pd.DataFrame({"rate": tariff._rates({}, 1)}, pd.Index(["all"]))
        tables = [Panel("One rate for all", flat)]
    across = 2 if len(tables) > 1 or surcharges else 1
    rows = [tables[at : at + across] for at in range(0, len(tables), across)]
    heights = [max(map(_height, row)) for row in rows]
    below = [1.0 + 0.36 * min(len(surcharges.classes), 40)] if surcharges else []
    with mpl.rc_context(STYLE):
        figure = _Figure(figsize=(3 + 2.8 * across, sum(heights) + sum(below) + 0.3))
        # Apart, so that the surcharges' long names do not push the tables aside.
        shares = [*([sum(heights)] if rows else []), *below]
        parts = figure.subfigures(len(shares), height_ratios=shares, squeeze=False)[:, 0]
        if rows:
            grid = parts[0].add_gridspec(len(rows), across, height_ratios=heights)
        for place, panel in enumerate(tables):
            ax = parts[0].add_subplot(grid[divmod(place, across)], title=visible(panel.title))
            draw_panel(ax, panel)
        if surcharges:
            draw_panel(parts[-1].add_subplot(title=surcharges.title), surcharges, lines=2)
        if isinstance(shown, Study) and shown.tariff.terms:
            parts[0].legend(*legend_of(figure.axes), loc="outside upper center", ncols=5)
    return figure
