"""The Sphinx extension: what the book needs beyond the settings in `_config.yml`."""

from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import pybtex.plugin
from docutils import nodes
from pybtex.style import template
from pybtex.style.formatting.plain import Style as PlainStyle
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from tariffbook.publishing.outputs import write_vega
from tariffbook.publishing.print_layout import PrintLayout
from tariffbook.publishing.search import index_prose
from tariffbook.publishing.sources import is_chapter

_FONTS = {"sans": "fontpkg_source_sans_3", "serif": "fontpkg_source_serif_4"}


def _round_brackets() -> BracketStyle:
    return BracketStyle(left="(", right=")")


@dataclass
class _RoundAuthorYear(AuthorYearReferenceStyle):
    """Cite as Taylor (1979)."""

    bracket_parenthetical: BracketStyle = field(default_factory=_round_brackets)
    bracket_textual: BracketStyle = field(default_factory=_round_brackets)
    bracket_year: BracketStyle = field(default_factory=_round_brackets)


class _TitlesAsWritten(PlainStyle):  # type: ignore[misc]
    """List references by author, and keep the capitals of names and German nouns."""

    def format_title(self, entry: Any, which_field: str, as_sentence: bool = True) -> Any:
        title = template.field(which_field)
        return template.sentence[title] if as_sentence else title


def _find_bibliographies(app: Sphinx, config: Config) -> None:
    config.bibtex_bibfiles = sorted(map(str, Path(app.srcdir).glob("book/references/*.bib")))


def _mark_proofs(app: Sphinx, tree: nodes.document) -> None:
    """Set apart the "Proof." that sphinx-proof runs into the text, and drop its repeated id."""
    for box in tree.findall(nodes.admonition):
        if box["ids"] == ["proof"]:
            box["ids"], box["classes"] = [], ["argument"]
            opening = next(box.findall(nodes.Text))
            if opening.startswith("Proof."):
                rest = nodes.Text(opening.removeprefix("Proof."))
                opening.parent.replace(opening, [nodes.emphasis("", "Proof."), rest])


def _drop_thebe(app: Sphinx, page: str, layout: str, context: dict[str, Any], _: Any) -> None:
    # Jupyter Book always adds Thebe, whose unused scripts throw an error on every page.
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename}{asset.attributes}".lower()
        ]


def _add_charts(
    app: Sphinx, page: str, layout: str, context: dict[str, Any], tree: nodes.document | None
) -> None:
    if tree is not None and any("chart" in raw["classes"] for raw in tree.findall(nodes.raw)):
        app.add_js_file("vega.js", loading_method="defer")
        app.add_js_file("explore.js", loading_method="defer")


def _add_buttons(app: Sphinx, page: str, layout: str, context: dict[str, Any], _: Any) -> None:
    if not is_chapter(Path(page)):
        return
    notebook = f"{Path(page).name}.ipynb"
    run = {
        "url": f"{context['pathto']('lite/lab/index.html', 1)}?path={notebook}",
        "text": "Run",
        "icon": "fas fa-play",
        "tooltip": "Run this chapter and its exercises in your browser",
        "label": "run-notebook-button",
    }
    download = {
        "url": context["pathto"](f"notebooks/{notebook}", 1),
        "text": "Notebook",
        "icon": "fas fa-download",
        "tooltip": "Download this chapter as a Jupyter notebook",
        "label": "download-notebook-button",
    }
    context["header_buttons"] += [button | {"type": "link"} for button in (run, download)]


def _copy_fonts(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, package in _FONTS.items():
        for font in (files(package) / "files").iterdir():
            slant = "-italic" if "Italic" in font.name else ""
            (folder / f"{name}{slant}.ttf").write_bytes(font.read_bytes())
        (folder / f"{name}-licence.txt").write_bytes((files(package) / "LICENSE").read_bytes())


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        write_vega(Path(app.outdir) / "_static" / "vega.js")
        _copy_fonts(Path(app.outdir) / "_static" / "fonts")


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the book's handlers."""
    register_plugin("sphinxcontrib.bibtex.style.referencing", "author_year_round", _RoundAuthorYear)
    pybtex.plugin.register_plugin("pybtex.style.formatting", "titles_as_written", _TitlesAsWritten)
    # A page whose only maths is in a computed table needs MathJax too.
    app.set_html_assets_policy("always")
    app.add_config_value("lite_notebooks", {}, "html")
    app.add_post_transform(PrintLayout)
    app.add_js_file("book.js", loading_method="defer")
    app.add_js_file("search.js", loading_method="defer")
    app.connect("builder-inited", index_prose)
    app.connect("config-inited", _find_bibliographies)
    app.connect("doctree-read", _mark_proofs)
    app.connect("html-page-context", _add_charts)
    app.connect("html-page-context", _add_buttons, priority=600)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _finish)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
