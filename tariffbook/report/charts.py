"""The report's charts, each returned as the address of an image that holds its own data."""

import base64
import io
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter, StrMethodFormatter

from tariffbook._core.arrays import Floats
from tariffbook._core.drawing import STYLE, draw_panel, is_listed, legend_of, list_down
from tariffbook._core.style import BLUE, GREY, INK, ORANGE, SKY
from tariffbook._core.tables import Panel

Given = ParamSpec("Given")
_STYLE: dict[Any, Any] = STYLE | {
    "svg.fonttype": "none",  # the browser sets the text, so any script shows
    "svg.hashsalt": "tariffbook",
}
_WIDTH, _PALE = 4.9, "#B9C2CA"
_CLOSE: dict[str, Any] = {"handletextpad": 0.4, "columnspacing": 1.2}


def _chart(draw: Callable[Concatenate[Axes, Given], None]) -> Callable[Given, str]:
    @wraps(draw)
    def address(*arguments: Given.args, **options: Given.kwargs) -> str:
        image = io.BytesIO()
        with mpl.rc_context(_STYLE):
            figure = Figure(figsize=(_WIDTH, 3.3))
            draw(figure.subplots(), *arguments, **options)
            # `savefig` would draw it all twice, the first time only to lay it out.
            canvas: Any = FigureCanvasSVG(figure)
            canvas.print_svg(image, metadata={"Date": None, "Creator": None})
        return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()

    return address


def _legend(ax: Axes) -> None:
    ax.figure.legend(loc="outside upper right", ncols=2, **_CLOSE)


def _list_down(ax: Axes, names: pd.Index) -> Floats:
    assert isinstance(ax.figure, Figure)
    ax.figure.set_figheight(0.95 + 0.29 * len(names))
    return list_down(ax, names)


@_chart
def lift(ax: Axes, table: pd.DataFrame, unit: str) -> None:
    """Draw what each group of the test set was charged, and what it cost."""
    ax.bar(table.index, table["expected"], 0.7, color=SKY, label="Expected")
    ax.errorbar(
        table.index, table["actual"], 2 * table["error"], fmt="o", color=INK, lw=1.2, label="Actual"
    )
    ax.set(xticks=table.index, xlabel="Group of policies, from the cheapest up", ylabel=unit)
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    ax.grid(axis="x", visible=False)
    _legend(ax)


@_chart
def lorenz(ax: Axes, across: Floats, up: Floats, cost: str) -> None:
    """Draw the share of the cost that the cheapest policies brought."""
    shares = np.linspace(0, 1, 201)
    curve = np.interp(shares, across, up)
    ax.fill_between(shares, curve, shares, color=SKY, alpha=0.3, lw=0)
    ax.plot(shares, curve, color=BLUE, label="The tariff")
    ax.plot([0, 1], [0, 1], color=GREY, ls="--", lw=1.2, label="A flat rate")
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Share of exposure, from the cheapest up")
    ax.set_ylabel(f"Share of {cost}")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    _legend(ax)


@_chart
def relativities(ax: Axes, panel: Panel) -> None:
    """Draw a table's relativities, and beside them the claims that each rests on."""
    figure, claims = ax.figure, panel.classes["claims"]
    assert isinstance(figure, Figure)
    figure.clear()
    if is_listed(panel):
        ax, behind = figure.subplots(1, 2, width_ratios=[4, 1])
        figure.set_figheight(1.15 + (0.36 if len(claims) < 10 else 0.27) * len(claims))
    else:
        ax, behind = figure.subplots(2, 1, height_ratios=[4.5, 1])
        figure.set_figheight(4)
    places = draw_panel(ax, panel)
    if is_listed(panel):
        behind.barh(places, claims, 0.6, color=_PALE)
        behind.set(ylim=ax.get_ylim(), yticks=[], xlabel="Claims")
    else:
        behind.bar(places, claims, 0.8, color=_PALE)
        behind.set(xlim=ax.get_xlim(), xticks=[], ylabel="Claims")
    counts = behind.xaxis if is_listed(panel) else behind.yaxis
    counts.set_major_locator(MaxNLocator(2, steps=[1, 2, 5, 10], min_n_ticks=1, prune="lower"))
    counts.set_major_formatter(EngFormatter(sep=""))
    behind.grid(visible=False)
    figure.align_labels()
    figure.legend(*legend_of([ax]), loc="outside upper right", ncols=3, fontsize=9, **_CLOSE)


@_chart
def changes(ax: Axes, table: pd.DataFrame) -> None:
    """Draw how much of the portfolio would see each size of change."""
    rows = _list_down(ax, table.index)
    bars = ax.barh(rows, table["share"], 0.62, color=[BLUE, BLUE, GREY, ORANGE, ORANGE])
    ax.bar_label(bars, [f"{share:.0%}" for share in table["share"]], padding=4)
    ax.set(xlabel="Share of exposure", xlim=(0, 1.18 * table["share"].max()))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


@_chart
def loss_ratios(ax: Axes, table: pd.DataFrame) -> None:
    """Draw how each of those groups ran on its current premium."""
    rows = _list_down(ax, table.index)
    ax.axvline(1, color=GREY, ls="--", lw=1.2)
    ax.errorbar(table["loss_ratio"], rows, xerr=2 * table["error"], fmt="o", color=INK, lw=1.2)
    ax.set_xlim(left=0)
    ax.set_xlabel("Loss ratio (average = 100%)")
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
