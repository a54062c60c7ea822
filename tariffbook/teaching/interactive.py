"""Show an Altair chart whose controls work in the static site."""

from dataclasses import dataclass
from typing import Any

from tariffbook._core.style import VEGA_STYLE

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
