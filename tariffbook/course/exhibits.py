"""What a slide can borrow from its executed chapter: a box, an equation, a cell or its output."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from html import escape

from bs4 import BeautifulSoup
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from tariffbook.publishing.document import Block, Box, Chapter, Code, walk
from tariffbook.publishing.execution import BuildError
from tariffbook.teaching.display import CHART_TYPE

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


def _chart(spec: Mapping[str, str]) -> str:
    text = json.dumps(spec, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<div class="chart" role="group" aria-label="{escape(spec["description"])}">'
        f'<script type="application/json">{text}</script></div>'
    )


def output_html(code: Code, choices: Mapping[str, str], place: str) -> str:
    """Set what a cell drew, tabulated or printed, or the chosen part of it."""
    printed = ""
    for output in code.cell.outputs:
        data = output.get("data", {})
        if CHART_TYPE in data:
            return _chart(data[CHART_TYPE])
        if "image/png" in data:
            alt = escape(code.option("image", "alt"))
            return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
        if "<table" in data.get("text/html", ""):
            return _table(data["text/html"], choices, place)
        printed += output.get("text") or data.get("text/plain", "")
    if not printed:
        raise BuildError(f"{place}: the cell at {code.place} has no output to show.")
    return f'<pre class="printed">{escape(_lines(printed, choices.get("lines"), place))}</pre>'
