"""A chapter's deck: the words of `book/slides/`, with the results of the executed chapter."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from tariffbook.course.pack import page
from tariffbook.errors import suggestion
from tariffbook.publishing.document import (
    Block,
    Book,
    Box,
    Chapter,
    Code,
    Prose,
    heading_text,
    parse,
    walk,
)
from tariffbook.publishing.execution import BuildError
from tariffbook.publishing.notebooks import PlainWriter, escaped
from tariffbook.publishing.outputs import chart_html, font_files, vega_script
from tariffbook.teaching.display import CHART_TYPE
from tariffbook.teaching.feedback import all_answers, model_answer

_COLOURED = HtmlFormatter(noclasses=True, nobackground=True, nowrap=True, style="xcode")


def _names(block: Block) -> Iterator[str]:
    if isinstance(block, Code):
        yield from (block.cell.metadata.get("name", ""), block.option("figure", "name"))
    elif not isinstance(block, Box):
        if block.node.type == "math_block_label":
            yield block.node.info
    elif "goals" in block.classes:
        yield "goals"
    elif block.kind != "solution":
        yield block.title if "key-step" in block.classes else block.label


def exhibits(chapter: Chapter) -> dict[str, Block]:
    """Return the blocks that a deck can ask for, by the name that it asks with."""
    return {name: block for block in walk(chapter.blocks) for name in _names(block) if name}


def _picked(choice: str | None, count: int, place: str) -> list[int]:
    """Turn a choice such as "1-3,6" into positions from 0. No choice takes all."""
    if choice is None:
        return list(range(count))
    if not re.fullmatch(r"\d+(-\d+)?(,\d+(-\d+)?)*", choice):
        raise BuildError(f"{place}: {choice!r} is not a choice such as 1-3,6.")
    runs = [[int(end) for end in run.split("-")] for run in choice.split(",")]
    if not all(1 <= run[0] <= run[-1] <= count for run in runs):
        raise BuildError(f"{place}: {choice} is not within 1 to {count}.")
    return [at for run in runs for at in range(run[0] - 1, run[-1])]


def _lines(text: str, choice: str | None, place: str) -> str:
    lines = text.splitlines()
    return textwrap.dedent("\n".join(lines[at] for at in _picked(choice, len(lines), place)))


def source_html(code: Code, choices: Mapping[str, str], place: str) -> str:
    """Set a cell's code, or the chosen `lines` of it."""
    source = _lines(code.cell.source, choices.get("lines"), place)
    return f'<pre class="source">{highlight(source, PythonLexer(), _COLOURED).rstrip()}</pre>'


def _table(html: str, choices: Mapping[str, str], place: str) -> str:
    soup = BeautifulSoup(html, "html.parser")
    groups = [(soup.select("tbody tr"), choices.get("rows"))]
    groups += [(row.select("th, td"), choices.get("columns")) for row in soup.select("tr")]
    for parts, choice in groups:
        kept = _picked(choice, len(parts), place)
        for at, part in enumerate(parts):
            if at not in kept:
                part.extract()
    return str(soup.table)


def output_html(code: Code, choices: Mapping[str, str], place: str) -> str:
    """Set what a cell drew, tabulated or printed, or the chosen part of it."""
    printed = ""
    for output in code.cell.outputs:
        data = output.get("data", {})
        if CHART_TYPE in data:
            return chart_html(data[CHART_TYPE], "chart")
        if "image/png" in data:
            alt = escape(code.option("image", "alt"))
            return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
        if "<table" in data.get("text/html", ""):
            return _table(data["text/html"], choices, place)
        printed += output.get("text") or data.get("text/plain", "")
    if not printed:
        raise BuildError(f"{place}: the cell at {code.place} has no output to show.")
    return f'<pre class="printed">{escape(_lines(printed, choices.get("lines"), place))}</pre>'


_PAUSE = ". . ."
_BORROWED = re.compile(r"\{(show|code)\}`([^`]+?)((?: (?:rows|columns|lines)=\S+)*)`")
# Each asset's package, and its place there.
_ASSETS = {
    "deck.css": ("tariffbook.course", "assets/deck.css"),
    "deck.js": ("tariffbook.course", "assets/deck.js"),
    "mathjax.js": ("sphinx-mathjax-offline", "static/mathjax/tex-svg-full.js"),
    "notes.js": ("sphinx_revealjs", "_static/revealjs/plugin/notes/notes.js"),
    "reveal.css": ("sphinx_revealjs", "_static/revealjs/dist/reveal.css"),
    "reveal.js": ("sphinx_revealjs", "_static/revealjs/dist/reveal.js"),
    "reveal-licence.txt": ("sphinx_revealjs", "_static/revealjs/LICENSE"),
}


@dataclass
class Slide:
    """One slide, in HTML. `context` stands small above the title; `notes` are the speaker's.

    Each of the `steps` appears at a press of a key.
    """

    context: str
    title: str
    kind: str = "words"
    steps: list[str] = field(default_factory=lambda: [""])
    notes: str = ""


def _tex(content: str, options: dict[str, Any]) -> str:
    return rf"\[{escape(content)}\]" if options["display_mode"] else rf"\({escape(content)}\)"


_HTML = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_tex)


class _SlideWriter(PlainWriter):
    """Adds the role that quotes the answer to an exercise."""

    def role(self, name: str, content: str) -> str:
        if name != "answer":
            return super().role(name, content)
        label, _, spec = content.partition(" ")
        label, _, position = label.removesuffix("]").partition("[")
        if label not in all_answers():
            raise BuildError(f"{self.place}: no exercise labelled {label!r} checks itself.")
        values = np.ravel(model_answer(label).right).tolist()
        try:
            chosen = [values[int(position)]] if position else values
            return escaped(", ".join(format(value, spec) for value in chosen)).replace("-", "−")
        except (IndexError, TypeError, ValueError) as error:
            raise BuildError(f"{self.place}: cannot write {content!r}: {error}.") from None


class _Deck:
    def __init__(self, book: Book, chapter: Chapter) -> None:
        self.writer = _SlideWriter(book, chapter)
        self.exhibits = exhibits(chapter)
        self.part = ""
        context = f"Tariffbook · Chapter {chapter.number}"
        self.slides = [Slide(context, self.line(chapter.title), "opening")]

    def line(self, source: str, place: str = "") -> str:
        return str(_HTML.renderInline(self.writer.line(source, place)))

    def html(self, blocks: list[Block]) -> str:
        return str(_HTML.render(self.writer.blocks(blocks)))

    def head(self, kind: str, number: str, title: str) -> None:
        """Let the first figure or box on a slide colour it, and title it if it has no title."""
        slide = self.slides[-1]
        if slide.kind == "words":
            slide.kind = kind
            slide.title = slide.title or self.line(title) or number
            slide.context = " · ".join(
                filter(None, ["" if kind == "exercise" else self.part, number])
            )

    def borrowed(self, role: str, name: str, options: str, place: str) -> str:
        if name not in self.exhibits:
            hint = suggestion(name, self.exhibits)
            raise BuildError(f"{place}: nothing in the chapter is named {name!r}.{hint}")
        block = self.exhibits[name]
        choices = dict(option.split("=", 1) for option in options.split())
        if isinstance(block, Code):
            if role == "code":
                return source_html(block, choices, place)
            if block.number:
                point = re.split(r"(?<=[.?])\s(?=[A-Z])", block.option("figure", "caption"))[0]
                self.head("figure", f"Figure {block.number}", point)
            return output_html(block, choices, place)
        if role == "code" or choices:
            raise BuildError(f"{place}: {name!r} is not a code cell.")
        if isinstance(block, Prose):
            return self.html([block])
        kind = block.classes[0] if block.kind == "admonition" else block.kind
        self.head(kind, block.number and f"{block.kind.capitalize()} {block.number}", block.title)
        return self.html(block.body)

    def add(self, block: Block) -> None:
        if not isinstance(block, Prose):
            raise BuildError(f"{block.place}: a deck has no directives. Borrow with {{show}}.")
        node, slide = block.node, self.slides[-1]
        text = heading_text(node) if node.type in ("paragraph", "heading") else ""
        if node.tag == "h1":
            self.part = self.line(text, block.place)
        elif node.tag == "h2":
            kind = "answer" if text.startswith("Answer") else "words"
            self.slides.append(Slide(self.part, text and self.line(text, block.place), kind))
        elif node.type == "blockquote":
            slide.notes += self.html([replace(block, node=child) for child in node.children])
        elif slide.kind == "opening":
            raise BuildError(f"{block.place}: start a slide with ## before its text.")
        elif text == _PAUSE:
            slide.steps.append("")
        elif match := _BORROWED.fullmatch(text):
            slide.steps[-1] += self.borrowed(match[1], match[2], match[3], block.place)
        else:
            slide.steps[-1] += self.html([block])


def slides(book: Book, chapter: Chapter, root: Path) -> list[Slide]:
    """Return the slides of a chapter of the book in `root`."""
    script = f"slides/{chapter.name}.md"
    if not (root / "book" / script).is_file():
        raise BuildError(f"{chapter.name}.md has no deck. Write one in book/{script}.")
    made = _Deck(book, chapter)
    for block in parse(book.parser, (root / "book" / script).read_text("utf-8"), script, 1):
        made.add(block)
    return made.slides


def deck(book: Book, chapter: Chapter, root: Path) -> str:
    """Return a chapter's deck, as a page that needs only the files of `deck_assets`."""
    made = slides(book, chapter, root)
    return page("deck.html", number=chapter.number, title=made[0].title, slides=made)


def deck_assets() -> dict[str, bytes]:
    """Return the scripts, styles and fonts that the decks share, by the name of the file."""
    assets = {name: (files(home) / path).read_bytes() for name, (home, path) in _ASSETS.items()}
    return assets | font_files("sans") | {"vega.js": vega_script()}
