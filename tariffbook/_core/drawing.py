"""Draw panels, for `plot()` and the report. Importing this imports matplotlib."""

import io
import math
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter

from tariffbook._core.arrays import Floats
from tariffbook._core.style import BLUE, CHART_STYLE, GREEN, GREY, INK, ORANGE, SKY
from tariffbook._core.tables import Panel
from tariffbook._core.text import visible

STYLE: dict[Any, Any] = CHART_STYLE | {
    "font.size": 10,
    "text.parse_math": False,  # a level named $x$ is not a formula
    "text.usetex": False,
}
# More unordered classes than this are set along the axis too, and only some are named.
_MOST_LISTED = 40
_CHARACTERS_ACROSS = 48
_BAND = re.compile(r"(\S+) to <\S+|(\S+)\+|<\S+")
_PARTS = {"frequency": (GREEN, "^"), "severity": (ORANGE, "s")}


def is_listed(panel: Panel) -> bool:
    """Tell whether the classes run down the page, and not along it."""
    return not panel.in_order and len(panel.classes) <= _MOST_LISTED


def _short(name: object, most: int) -> str:
    text = visible(str(name))
    return text if len(text) <= most else text[: most - 1] + "…"


def list_down(ax: Axes, names: Iterable[object], *, lines: int = 1) -> Floats:
    """Give each name a row, from the top down, and return the rows."""
    texts = [
        _short(name, 24) if lines == 1 else textwrap.fill(_short(name, 44 * lines), 50)
        for name in names
    ]
    rows = np.arange(len(texts), dtype=float)
    ax.set_yticks(rows, texts)
    ax.set_ylim(len(texts) - 0.5, -0.5)
    ax.grid(axis="y", visible=False)
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    return rows


def _name_along(ax: Axes, panel: Panel, places: Floats) -> None:
    """Name as many classes as fit. Bands are named by their cuts, which stand between them."""
    names = list(panel.classes.index)
    bands = [_BAND.fullmatch(name) for name in names[: panel.in_order]]
    row = panel.in_order or len(names)
    if row > 1 and bands and all(bands):
        cuts = [band[1] or band[2] for band in bands[1:] if band]
        ticks = list(zip(places[1:row] - 0.5, cuts, strict=True))
    else:
        word = names[0].rpartition(" ")[0] + " "
        if word[:-1].isalpha() and all(name.startswith(word) for name in names[:row]):
            ax.set_xlabel(visible(word.strip()))
            names[:row] = [name.removeprefix(word).replace(f" {word}", "") for name in names[:row]]
        spans = [re.sub(r", .*, ", "–", name) if bands else name for name in names]
        ticks = [(places[at], _short(spans[at], 12)) for at in range(row)]
    room = _CHARACTERS_ACROSS * row / (places[-1] + 1)
    ticks = ticks[:: math.ceil(row * (max(len(text) for _, text in ticks) + 1.2) / room)]
    apart = [(places[at], _short(names[at], 16)) for at in range(row, len(names))]
    ax.set_xticks(*zip(*ticks, *apart, strict=True))
    for text in ax.get_xticklabels()[len(ticks) :]:
        text.set(rotation=90, fontsize="small")
    ax.set_xlim(-0.5, places[-1] + 0.5)


def _reach(table: pd.DataFrame) -> tuple[float, float]:
    """Return the ends of the scale. One thin class's interval must not squash all the others."""
    fitted = table.filter(["relativity", *_PARTS]).to_numpy()
    fitted = np.log(np.append(fitted[fitted > 0], 1))
    spare = max(0.35 * np.ptp(fitted), 0.25)
    every = table.filter(["lower", "upper", "observed"]).to_numpy().clip(1e-300)
    every = np.log(every[np.isfinite(every)]).clip(fitted.min() - spare, fitted.max() + spare)
    low, high = (end(np.append(fitted, every)) for end in (np.min, np.max))
    margin = max(0.05 * (high - low), 0.02)
    return math.exp(low - margin), math.exp(high + margin)


def _mark_ratios(axis: Axis, low: float, high: float) -> None:
    """Put round numbers on a logarithmic axis."""
    if high / low < 2.2:
        ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    else:
        steps = (1, 1.5, 2, 3, 5, 7) if high / low < 10 else (1, 2, 5) if high / low < 300 else (1,)
        powers = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        ticks = np.outer(10.0**powers, steps).ravel()
    axis.set_ticks(ticks[(ticks >= low) & (ticks <= high)])
    axis.set_minor_locator(NullLocator())


def draw_panel(ax: Axes, panel: Panel, *, lines: int = 1) -> Floats:
    """Draw a panel's classes, and return their places. A listed name may take several `lines`."""
    table, listed, row = panel.classes, is_listed(panel), panel.in_order
    places = np.arange(len(table), dtype=float)
    if listed:
        list_down(ax, table.index, lines=lines)
    else:
        places[row or len(table) :] += 0.6
        _name_along(ax, panel, places)
        ax.grid(axis="x", visible=False)
    scale, axis = ("x", ax.xaxis) if listed else ("y", ax.yaxis)
    size = 5.5 if listed or len(table) <= 24 else 4

    def dots(at: Floats, values: Any, **look: Any) -> None:
        ax.plot(*((values, at) if listed else (at, values)), ls="", **{"ms": size, **look})

    def series(values: Floats, label: str, colour: str, marker: str, width: float) -> None:
        if row:
            edges = np.arange(row + 1) - 0.5
            ax.stairs(values[:row], edges, baseline=None, color=colour, lw=width, zorder=width + 1)
        # The legend shows a line through the marker, so that it serves either kind of panel.
        ax.plot([], [], color=colour, lw=width, marker=marker, ms=4, label=label)
        aside = {"Frequency": -0.27, "Severity": 0.27}.get(label, 0)
        dots(places[row:] + aside, values[row:], color=colour, marker=marker, ms=2.5 + 1.5 * width)

    name = "relativity" if "relativity" in table else "rate"
    values = table[name].to_numpy()
    if name == "relativity":
        (ax.axvline if listed else ax.axhline)(1, color=GREY, lw=0.8)
    if "lower" in table:
        bars = ax.barh if listed else ax.bar
        widths = np.where(np.arange(len(table)) < row, 1, 0.4)
        spans = table["upper"] - table["lower"]
        bars(places, spans, widths, table["lower"], color=SKY, alpha=0.35, label="95% interval")
    series(values, name.capitalize(), BLUE, "o", 2.2)
    if all(part in table and np.ptp(np.append(table[part], 1)) > 1e-9 for part in _PARTS):
        for part, (colour, marker) in _PARTS.items():
            series(table[part].to_numpy(), part.capitalize(), colour, marker, 1.1)
    # A class that is charged nothing has no place on a logarithmic scale.
    if name == "relativity" and (values > 0).all():
        low, high = _reach(table)
        ax.set(**{f"{scale}scale": "log"})
        _mark_ratios(axis, low, high)
        ax.set(**{f"{scale}lim": (low, high)})
        if "observed" in table:
            own = table["observed"].to_numpy()
            look = {"color": INK, "mfc": "none", "mew": 0.9, "zorder": 4}
            look |= {"clip_on": False, "in_layout": False}  # a marker on the edge shows whole
            inside = (own >= low) & (own <= high)
            dots(places[inside], own[inside], marker="o", label="Own claims", **look)
            for off, end, markers in ((own < low, low, "v<"), (own > high, high, "^>")):
                dots(places[off], np.full(off.sum(), end), marker=markers[listed], **look)
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axis.set_label_text("Relativity" if name == "relativity" else "Rate, the rest at base")
    return places


def legend_of(axes: Iterable[Axes]) -> tuple[list[Any], list[str]]:
    """Return the entries of some panels' legends, each once."""
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    order = ("Relativity", "95% interval", "Own claims", "Frequency", "Severity")
    labels = [label for label in order if label in entries]
    return [entries[label] for label in labels], labels


class _NotebookFigure(Figure):
    """Shows in a notebook even if pyplot was never imported, and is not kept open by it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def _height(panel: Panel) -> float:
    return 1.0 + 0.24 * len(panel.classes) if is_listed(panel) else 2.5


def draw_figure(tables: list[Panel], surcharges: Panel | None) -> Figure:
    """Draw a tariff's tables two abreast, and its surcharges across the foot."""
    across = 2 if len(tables) > 1 or surcharges else 1
    rows = [tables[at : at + across] for at in range(0, len(tables), across)]
    heights = [max(map(_height, row)) for row in rows]
    below = [1.0 + 0.36 * min(len(surcharges.classes), 40)] if surcharges else []
    with mpl.rc_context(STYLE):
        figure = _NotebookFigure(figsize=(3 + 2.8 * across, sum(heights) + sum(below) + 0.3))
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
        if any(panel and "lower" in panel.classes for panel in [*tables, surcharges]):
            parts[0].legend(*legend_of(figure.axes), loc="outside upper center", ncols=5)
    return figure
