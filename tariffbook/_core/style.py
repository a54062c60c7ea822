"""The look that every chart shares, in the book and in the study's report."""

from typing import Any

from cycler import cycler

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, INK = "#8A8A8A", "#222222"

CHART_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#666666",
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "figure.dpi": 100,
    "figure.facecolor": "white",
    "figure.figsize": (7.0, 3.8),
    "font.size": 10.5,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "lines.linewidth": 2,
    "text.color": INK,
}

# The same look for the interactive figures.
VEGA_STYLE: dict[str, dict[str, Any]] = {
    "axis": {
        "domainColor": "#666666",
        "gridColor": "#E4E4E4",
        "labelColor": INK,
        "labelFontSize": 12,
        "tickColor": "#666666",
        "titleColor": INK,
        "titleFontSize": 13,
        "titleFontWeight": "normal",
    },
    "header": {"labelFontSize": 13, "titleFontSize": 13},
    "legend": {
        "labelFontSize": 12,
        "labelLimit": 300,
        "orient": "top",
        "titleFontSize": 12,
        "titleFontWeight": "normal",
    },
    "mark": {"color": BLUE},
    "range": {"category": [BLUE, ORANGE, GREEN, RED, PURPLE, SKY]},
    "text": {"color": INK, "fontSize": 12},
    "title": {"anchor": "start", "color": INK, "fontSize": 14, "fontWeight": "normal"},
    "view": {"stroke": None},
}
