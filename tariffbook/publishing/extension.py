"""The Sphinx extension, with which `jupyter-book build .` makes the whole site.

It executes the pages before Sphinx reads them, indexes their prose, and adds the notebooks and
JupyterLite once the pages are written.
"""

import json
import re
import shutil
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import nbformat
import pybtex.plugin
from docutils import nodes
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.builders.html import StandaloneHTMLBuilder
from sphinx.config import Config
from sphinx.errors import SphinxError
from sphinx.util import logging
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from tariffbook.errors import InputError
from tariffbook.files.output import write_files
from tariffbook.publishing.document import TitlesAsWritten, read_book
from tariffbook.publishing.execution import execute_pages
from tariffbook.publishing.lite import lite_files
from tariffbook.publishing.notebooks import chapter_notebook
from tariffbook.publishing.outputs import font_files, vega_script
from tariffbook.publishing.pdf import TEX_NAME, PrintLayout, declare_symbols
from tariffbook.publishing.sources import is_chapter, pages

_WORDS_OF_A_TERM = 4
_MENTIONS_OF_A_SUBJECT = 4


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


def _definitions(tree: nodes.document) -> Iterator[tuple[str, str, str, str, None]]:
    """Yield an entry of the index for each term, which is in bold where it is defined."""
    for bold in tree.findall(nodes.strong):
        term, place = " ".join(bold.astext().lower().split()), bold.parent
        while place is not None and not (isinstance(place, nodes.section) and place["ids"]):
            place = place.parent
        if place is not None and len(term.split()) <= _WORDS_OF_A_TERM and term[-1:].isalnum():
            for spelling in sorted({term, _unaccented(term)}):
                yield "single", spelling, place["ids"][0], "main", None


def _searchable(page: str, tree: nodes.document) -> nodes.document:
    prose = tree.deepcopy()
    for node in list(prose.findall(nodes.Element)):
        if isinstance(node, nodes.math | nodes.math_block) or "cell_input" in node["classes"]:
            node.parent.remove(node)
    words = re.findall(r"[^\W\d_]+", prose.astext().lower())
    plain = [_unaccented(word) for word in words if not word.isascii()]
    prose += nodes.paragraph("", " ".join(plain))
    if is_chapter(Path(page)):
        prose += addnodes.index(entries=list(_definitions(prose)))
        # Sphinx ranks a word of a title above a word of the text, but does not count mentions.
        often = [word for word, n in Counter(words + plain).items() if n >= _MENTIONS_OF_A_SUBJECT]
        prose += nodes.section("", nodes.title("", " ".join(often)))
    return prose


def _index_prose(app: Sphinx) -> None:
    """Stand between the builder and its index, for which Sphinx has no event."""
    if isinstance(app.builder, StandaloneHTMLBuilder):
        index_page = app.builder.index_page
        app.builder.index_page = lambda pagename, doctree, title: index_page(  # type: ignore[method-assign]
            pagename, _searchable(pagename, doctree), title
        )


def _round_brackets() -> BracketStyle:
    return BracketStyle(left="(", right=")")


@dataclass
class _RoundAuthorYear(AuthorYearReferenceStyle):
    """Cite as Taylor (1979)."""

    bracket_parenthetical: BracketStyle = field(default_factory=_round_brackets)
    bracket_textual: BracketStyle = field(default_factory=_round_brackets)
    bracket_year: BracketStyle = field(default_factory=_round_brackets)


def _configure(app: Sphinx, config: Config) -> None:
    config.bibtex_bibfiles = sorted(map(str, Path(app.srcdir).glob("book/references/*.bib")))
    # `_Steps.read` hands MyST-NB each page as the JSON of a notebook.
    config.nb_custom_formats = {".md": ["nbformat.reads", {"as_version": 4}]}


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


class _Stopped(SphinxError):
    """Sphinx prints such an error as it stands, and does not blame an extension."""

    category = "Stopped"


@contextmanager
def _step(name: str) -> Iterator[None]:
    _report(name)
    try:
        yield
    except InputError as error:
        raise _Stopped(error) from None


def _report(line: str) -> None:
    logging.getLogger(__name__).info("[tariffbook] %s", line)


class _Steps:
    """What one build does before and after Sphinx's own work, with the pages that it executed."""

    notebooks: dict[str, NotebookNode]

    def execute(self, app: Sphinx, *_: object) -> set[str]:
        """Return every page as outdated, since a change in the package may move any number."""
        with _step("executing the pages"):
            self.notebooks = execute_pages(pages(Path(app.srcdir)), progress=_report)
        _report("setting the pages")
        return app.env.found_docs

    def read(self, app: Sphinx, page: str, source: list[str]) -> None:
        notebook = self.notebooks.get(Path(page).name)
        source[0] = json.dumps(
            notebook or read_myst_markdown_notebook(source[0], add_source_map=True)
        )

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        if error is not None:
            return
        out = Path(app.outdir)
        if app.builder.name == "latex":
            declare_symbols(out / TEX_NAME)
        elif app.builder.name == "html":
            with _step("adding the notebooks and JupyterLite"):
                added = self._notebook_files(app) | {"_static/vega.js": vega_script()}
                for name, font in (font_files("sans") | font_files("serif")).items():
                    added[f"_static/fonts/{name}"] = font
                for folder in ("lite", "notebooks"):  # An earlier build's may hold other names.
                    shutil.rmtree(out / folder, ignore_errors=True)
                write_files(out, added)

    def _notebook_files(self, app: Sphinx) -> dict[str, bytes]:
        book = read_book(Path(app.srcdir), self.notebooks)
        others = {name: resolve_name(maker)() for name, maker in app.config.lite_notebooks.items()}
        files = lite_files(book, others)
        for chapter in book.chapters:
            alone = chapter_notebook(book, chapter, solutions=False, linked=False)
            files[f"notebooks/{chapter.name}.ipynb"] = nbformat.writes(alone).encode()
        return files


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the book's handlers."""
    register_plugin("sphinxcontrib.bibtex.style.referencing", "author_year_round", _RoundAuthorYear)
    pybtex.plugin.register_plugin("pybtex.style.formatting", "titles_as_written", TitlesAsWritten)
    # A page whose only maths is in a computed table needs MathJax too.
    app.set_html_assets_policy("always")
    app.add_config_value("lite_notebooks", {}, "html")
    app.add_post_transform(PrintLayout)
    app.add_js_file("book.js", loading_method="defer")
    app.add_js_file("search.js", loading_method="defer")
    app.connect("builder-inited", _index_prose)
    app.connect("config-inited", _configure)
    app.connect("doctree-read", _mark_proofs)
    app.connect("html-page-context", _add_charts)
    app.connect("html-page-context", _add_buttons, priority=600)
    app.connect("html-page-context", _drop_thebe, priority=900)
    steps = _Steps()
    app.connect("env-get-outdated", steps.execute)
    app.connect("source-read", steps.read)
    app.connect("build-finished", steps.finish)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
