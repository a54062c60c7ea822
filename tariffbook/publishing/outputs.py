"""Render the outputs that MyST-NB does not know: interactive charts and typeset tables.

MyST-NB finds `BookOutputs` through an entry point in `pyproject.toml`.
"""

import base64
import json
from dataclasses import replace
from html import escape
from importlib.resources import files
from io import BytesIO
from typing import Any, ClassVar

import vl_convert
from docutils import nodes
from myst_nb.core.render import MimeData, MimeRenderPlugin, NbElementRenderer
from PIL import Image

from tariffbook._core.tables import LATEX_MARK
from tariffbook.teaching.display import CHART_TYPE

_PICTURE_SCALE = 3
_FONTS = {"sans": "fontpkg_source_sans_3", "serif": "fontpkg_source_serif_4"}


def chart_picture(spec: dict[str, Any]) -> bytes:
    """Draw a chart as a PNG, with its controls at their starting values."""
    return vl_convert.vegalite_to_png(json.dumps(spec), scale=_PICTURE_SCALE, allowed_base_urls=[])


def chart_settings(spec: dict[str, Any]) -> str:
    """Say where a chart's controls start, for a reader who has only its picture."""
    settings = []
    for parameter in spec.get("params", []):
        control, value = parameter.get("bind"), parameter.get("value")
        if not isinstance(control, dict) or value is None:
            continue
        # A selection holds its value as [{field: value}].
        while isinstance(value, list | dict):
            value = next(iter(value.values() if isinstance(value, dict) else value))
        if "labels" in control:
            value = control["labels"][control["options"].index(value)]
        settings.append(f"{control.get('name', parameter['name']).strip(' :=')}: {value}")
    return ". ".join([*settings, "On the site you can move the controls."])


def vega_script() -> bytes:
    """Return the one script that draws every chart."""
    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    # The bundle's global `_` would clash with Sphinx's.
    return f"(function () {{\n{bundle}\n}})();".encode()


def font_files(family: str) -> dict[str, bytes]:
    """Return the "sans" or "serif" font and its licence, by the names that the styles use."""
    package = files(_FONTS[family])
    fonts = {
        f"{family}{'-italic' * ('Italic' in font.name)}.ttf": font.read_bytes()
        for font in (package / "files").iterdir()
    }
    return fonts | {f"{family}-licence.txt": (package / "LICENSE").read_bytes()}


def chart_html(spec: dict[str, Any], kind: str) -> str:
    """Return the element, of the class `kind`, in which a script draws a chart."""
    text = json.dumps(spec, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<div class="{kind}" role="group" aria-label="{escape(spec["description"])}">'
        f'<script type="application/json">{text}</script></div>'
    )


class BookOutputs(MimeRenderPlugin):  # type: ignore[misc]
    """Charts are live on the site and pictures in print. Tables are LaTeX, and not maths."""

    mime_priority_overrides: ClassVar = [("*", CHART_TYPE, 1)]

    @staticmethod
    def handle_mime(
        renderer: NbElementRenderer, data: MimeData, inline: bool
    ) -> list[nodes.Element] | None:
        if data.mime_type == "text/latex" and data.string.startswith(LATEX_MARK):
            return [nodes.raw("", data.string, format="latex")]
        spec: Any = data.content
        if data.mime_type != CHART_TYPE or "description" not in spec:
            return None
        if renderer.renderer.sphinx_env.app.builder.name == "html":
            return [nodes.raw("", chart_html(spec, "explore"), format="html", classes=["chart"])]
        picture = chart_picture(spec)
        content = base64.b64encode(picture).decode()
        images = renderer.render_image(replace(data, mime_type="image/png", content=content))
        width = Image.open(BytesIO(picture)).width // _PICTURE_SCALE
        images[0].attributes.update(alt=spec["description"], width=f"{width}px")
        note = nodes.emphasis("", chart_settings(spec))
        return [*images, nodes.container("", nodes.paragraph("", "", note), classes=["settings"])]
