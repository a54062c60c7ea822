"""Write a chapter as plain Markdown, and as a notebook that any JupyterLab reads."""

import base64
import json
import re
from bisect import bisect
from collections.abc import Iterable
from copy import deepcopy
from functools import cache
from html import escape
from io import BytesIO
from pathlib import Path

import nbformat
from markdown_it.tree import SyntaxTreeNode
from nbformat import NotebookNode, from_dict, v4
from PIL import Image

from tariffbook.publishing.document import (
    Block,
    Book,
    Box,
    Chapter,
    Code,
    Prose,
    Target,
    Work,
    quoted_numbers,
    read_book,
    unknown,
)
from tariffbook.publishing.execution import BuildError, read_notebook, recording_path
from tariffbook.publishing.outputs import chart_picture
from tariffbook.publishing.sources import pages
from tariffbook.teaching.display import CHART_TYPE, QUOTE_TYPE

_MARKS = {"inline": "", "paragraph": "", "em": "*", "strong": "**"}
_UNSEEN = ("myst_target", "myst_line_comment", "myst_block_break")
_RULES = {"text-align:right": "---:", "text-align:center": ":---:"}
# JupyterLab looks for formulas again in the finished page, but not across elements.
_ESCAPES = str.maketrans(
    {mark: f"\\{mark}" for mark in "*_`|"}
    | {"\\": "&#92;", "[": "&#91;", "]": "&#93;", "<": "&lt;", "~": "&#126;"}
    | {"$": "<span>&#36;</span>"}
)


def escaped(text: str) -> str:
    """Keep text from being read as markup."""
    return text.translate(_ESCAPES)


def _one_line(tex: str) -> str:
    # JupyterLab lifts formulas out first, and would take the ">" of a quoted line for maths.
    return " ".join(tex.split())


def _prefixed(text: str, first: str, rest: str) -> str:
    lines = text.split("\n")
    return "\n".join(((rest if at else first) + line).rstrip() for at, line in enumerate(lines))


class PlainWriter:
    """Resolves every role and directive of one chapter, and remembers the works it cited.

    With `link`, a reference to another chapter leads to the file of that name and this suffix.
    """

    def __init__(self, book: Book, chapter: Chapter, *, link: str = "") -> None:
        self.book, self.chapter, self.link = book, chapter, link
        self.cited: dict[str, Work] = {}
        self.place = chapter.name

    def line(self, source: str, place: str = "") -> str:
        """Write a title or a caption."""
        self.place = place or self.place
        return self._inline(SyntaxTreeNode(self.book.parser.parseInline(source)).children[0])

    def blocks(self, blocks: Iterable[Block]) -> str:
        """Write prose and boxes, one after another."""
        return "\n\n".join(filter(None, map(self.block, blocks)))

    def block(self, block: Block) -> str:
        """Write a piece of prose, or a box with its title."""
        self.place = block.place
        if isinstance(block, Code):
            raise unknown(block.place, "a code cell here")
        if isinstance(block, Box):
            return self._box(block)
        if block.node.type == "heading":
            number = f"{block.number}. " if block.number else ""
            return f"{'#' * int(block.node.tag[1])} {number}{self._inline(block.node.children[0])}"
        return self._node(block.node)

    def title(self, box: Box) -> str:
        """Write a box's title as the book does: "Theorem 6.1 (Schmitter and Straub)"."""
        self.place = box.place
        if box.kind == "solution":
            return f"Solution to {self._target(box.label).name}"
        title = self.line(box.title) if box.title else ""
        if box.number:
            return f"{box.kind.capitalize()} {box.number}" + (f" ({title})" if title else "")
        return title or box.kind.capitalize()

    def caption(self, code: Code) -> str:
        """Write a figure's number and caption."""
        text = self.line(code.option("figure", "caption"), code.place)
        return f"**Figure {code.number}.** {text}"

    def _box(self, box: Box) -> str:
        title, body = self.title(box), self.blocks(box.body)
        if box.kind == "proof":
            return f"*Proof.* {body}" + ("\n\n∎" if body.endswith("$$") else " ∎")
        if "dropdown" in box.classes:
            return f"<details>\n<summary><b>{title}</b></summary>\n\n{body}\n\n</details>"
        return _prefixed(f"**{title}**\n\n{body}", "> ", "> ")

    def _node(self, node: SyntaxTreeNode) -> str:
        match node.type:
            case "paragraph":
                return self._inline(node)
            case "math_block":
                return f"$${_one_line(node.content)}$$"
            case "math_block_label":
                return rf"$${_one_line(node.content)} \tag{{{self._target(node.info).number}}}$$"
            case "bullet_list" | "ordered_list":
                return self._list(node)
            case "table":
                return self._table(node)
            case "dl" | "dd":
                return "\n\n".join(map(self._node, node.children))
            case "dt":
                return f"**{self._inline(node.children[0])}**"
            case "blockquote":
                return _prefixed("\n\n".join(map(self._node, node.children)), "> ", "> ")
            case "fence" if not node.info.startswith("{"):
                return f"{node.markup}{node.info}\n{node.content}{node.markup}"
            case "code_block":
                return f"```\n{node.content}```"
            case "hr":
                return "***"
            case kind if kind in _UNSEEN:
                return ""
        raise unknown(self.place, f"this {node.type}")

    def _list(self, node: SyntaxTreeNode) -> str:
        items = []
        for count, item in enumerate(node.children, int(node.attrs.get("start", 1))):
            mark = "- " if node.type == "bullet_list" else f"{count}. "
            text = "\n\n".join(map(self._node, item.children))
            items.append(_prefixed(text, mark, " " * len(mark)))
        return ("\n\n" if any("\n" in item for item in items) else "\n").join(items)

    def _table(self, node: SyntaxTreeNode) -> str:
        rows = [row.children for part in node.children for row in part.children]
        texts = [[self._inline(cell.children[0]) for cell in row] for row in rows]
        texts.insert(1, [_RULES.get(str(cell.attrs.get("style")), ":---") for cell in rows[0]])
        return "\n".join(f"| {' | '.join(row)} |" for row in texts)

    def _inline(self, node: SyntaxTreeNode) -> str:
        match node.type:
            case "text":
                return escaped(node.content)
            case "softbreak":
                return " "
            case "hardbreak":
                return "<br>"
            case "math_inline":
                return f"${_one_line(node.content)}$"
            case "code_inline":
                gap = " " * ("`" in node.content)
                return f"{node.markup}{gap}{node.content}{gap}{node.markup}"
            case "myst_role":
                return self.role(node.meta["name"], " ".join(node.content.split()))
            case "link" if str(node.attrs["href"]).startswith(("https://", "http://")):
                return f"[{''.join(map(self._inline, node.children))}](<{node.attrs['href']}>)"
            case kind if kind in _MARKS:
                return f"{_MARKS[kind]}{''.join(map(self._inline, node.children))}{_MARKS[kind]}"
        raise unknown(self.place, f"this {node.type}")

    def role(self, name: str, content: str) -> str:
        """Write a quoted number, a citation or a reference."""
        explicit = re.fullmatch(r"(.*?) ?<([^<>]+)>", content)
        text, key = explicit.groups() if explicit else ("", content)
        match name:
            case "glue:text":
                if key not in self.chapter.quotes:
                    raise BuildError(f"{self.place}: no cell of the chapter quotes {key!r}.")
                return escaped(self.chapter.quotes[key])
            case "cite:t" | "cite:p":
                return self._citation([one.strip() for one in key.split(",")], name == "cite:t")
            case "eq":
                return f"({self._target(key).number})"
            case "term":
                return escaped(text or key)
            case "numref" | "prf:ref" | "ref":
                return self._reference(name, self._target(key), text)
        raise unknown(self.place, f"the role {{{name}}}")

    def _target(self, label: str) -> Target:
        if label not in self.book.targets:
            raise BuildError(f"{self.place}: nothing is labelled {label!r}.")
        return self.book.targets[label]

    def _reference(self, role: str, target: Target, text: str) -> str:
        if text:
            words = escaped(text.replace("%s", target.number))
        elif role == "ref" and target.kind in ("chapter", "section", "appendix", "figure"):
            words = self.line(target.title)
        else:
            words = target.name
        if self.link and target.kind != "appendix" and target.page != self.chapter.name:
            return f"[{words}]({target.page}{self.link})"
        return words

    def _citation(self, keys: list[str], is_textual: bool) -> str:
        for key in keys:
            if key not in self.book.works:
                raise BuildError(f"{self.place}: {key!r} is not in book/references.")
            self.cited[key] = self.book.works[key]
        works = [self.cited[key] for key in keys]
        if is_textual:
            return escaped(", ".join(f"{work.authors} ({work.year})" for work in works))
        return escaped(f"({', '.join(f'{work.authors}, {work.year}' for work in works)})")


_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_ADVICE = (
    "*A chapter of Tariffbook, {edition}. {start} Choose Run All Cells first, which also gives the "
    "interactive figures their controls. Code that only draws or formats is collapsed: click it to "
    "see it. The numbers in the text are the book's, and do not follow your changes.*"
)
_START_LOCALLY = "It needs the package, installed with its `lab` extra."
_START_IN_BROWSER = "It runs in this browser, which also keeps your changes."
_NATIVE_ONLY = "*This code needs a package or data that this notebook lacks. Its result follows.*"
_PICTURE_WIDTH = 640


@cache
def _still(spec: str) -> tuple[str, int]:
    """Return a chart's picture and the width to show it at. Both editions need the same one."""
    picture = chart_picture(json.loads(spec))
    width = min(Image.open(BytesIO(picture)).width // 2, _PICTURE_WIDTH)
    return base64.b64encode(picture).decode(), width


def _outputs(code: Code) -> list[NotebookNode]:
    if "remove-cell" in code.tags:
        return []
    outputs = [deepcopy(o) for o in code.cell.outputs if QUOTE_TYPE not in o.get("data", {})]
    for output in outputs:
        data = output.get("data", {})
        if CHART_TYPE in data:  # For the viewers that cannot draw a chart.
            data["image/png"], width = _still(json.dumps(data[CHART_TYPE]))
            output.metadata["image/png"] = {"width": width}
        if "image/png" in data:
            alt = code.option("image", "alt") or data.get(CHART_TYPE, {}).get("description", "")
            output.metadata.setdefault("image/png", {})["alt"] = alt
        if "text/html" in data:  # A table's LaTeX is for the PDF, and is not maths.
            data.pop("text/latex", None)
    return outputs


def _as_markdown(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        about = output.metadata["image/png"]
        size = f'alt="{escape(about["alt"])}" width="{about.get("width", _PICTURE_WIDTH)}"'
        return f'<img {size} src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/html" in data:
        return re.sub(r"\\[()]", "$", data["text/html"])
    return f"```text\n{(output.get('text') or data.get('text/plain', '')).rstrip()}\n```"


def _purpose(code: Code) -> str:
    """Say what a collapsed cell does, since JupyterLab shows only its first line."""
    if code.number:
        return f"Code for Figure {code.number}"
    if "remove-cell" in code.tags:
        return "Working behind the text. Run it, as later cells may need it"
    if "start_chapter()" in code.cell.source:
        return "Imports and settings. Run this first"
    return "Code for the result below" if _outputs(code) else "Working that later cells need"


class _Cells:
    """Collects a notebook's cells. Paragraphs run on in one cell until something breaks them."""

    def __init__(self, writer: PlainWriter, *, browser: bool) -> None:
        self.writer, self.browser = writer, browser
        self.cells: list[NotebookNode] = []
        self.tags: list[str] = []
        self._is_open = False
        self._runs = 0

    def text(self, text: str, *, starts: bool = False, ends: bool = False) -> None:
        if not text:
            return
        if self._is_open and not starts:
            self.cells[-1].source += f"\n\n{text}"
        else:
            metadata = {"tags": list(self.tags)} if self.tags else {}
            self.cells.append(v4.new_markdown_cell(text, metadata=metadata))
        self._is_open = not ends

    def code(self, code: Code) -> None:
        self._runs += 1
        cell = v4.new_code_cell(code.cell.source, execution_count=self._runs)
        cell.outputs = _outputs(code)
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = self._runs
        if tags := self.tags + ["answer"] * ("answer" in code.tags):
            cell.metadata.tags = tags
        if set(code.tags) - {"answer", "native-only"}:
            cell.metadata.jupyter = {"source_hidden": True}
            cell.source = f"# {_purpose(code)}\n{cell.source}"
        self.cells.append(cell)
        self._is_open = False
        if code.number:
            self.text(self.writer.caption(code), ends=True)

    def listing(self, code: Code) -> None:
        """Show a cell that cannot run here as text, which Run All Cells does not wipe."""
        parts = [_as_markdown(output) for output in _outputs(code)]
        if not {"hide-input", "remove-cell", "remove-input"} & set(code.tags):
            parts = [_NATIVE_ONLY, f"```python\n{code.cell.source}\n```", *parts]
        if code.number:
            parts.append(self.writer.caption(code))
        self.text("\n\n".join(parts), starts=True, ends=True)

    def _can_run(self, code: Code) -> bool:
        is_recorded = code.cell.metadata.get("recorded")
        return not (is_recorded or (self.browser and "native-only" in code.tags))

    def add(self, block: Block) -> None:
        if isinstance(block, Code) and not self._can_run(block):
            self.listing(block)
        elif isinstance(block, Code):
            self.code(block)
        else:
            # JupyterLab folds a section by its heading's cell, and lists it in the contents.
            is_alone = isinstance(block, Box) or block.node.type == "heading"
            self.text(self.writer.block(block), starts=is_alone, ends=is_alone)

    def solution(self, box: Box) -> None:
        self.tags = ["solution"]
        self.text(f"**{self.writer.title(box)}**", starts=True)
        for block in box.body:
            self.add(block)
        self.tags, self._is_open = [], False


def chapter_notebook(
    book: Book, chapter: Chapter, *, solutions: bool, linked: bool = True, browser: bool = False
) -> NotebookNode:
    """Return a chapter as an executed notebook that needs no extension to read.

    `linked` says that the other chapters' notebooks will stand beside it, and `browser` that it
    will run in JupyterLite.
    """
    writer = PlainWriter(book, chapter, link=".ipynb" if linked else "")
    made = _Cells(writer, browser=browser)
    has_answer_cell = False
    for block in chapter.blocks:
        if not (isinstance(block, Box) and block.kind == "solution"):
            made.add(block)
        elif solutions:
            made.solution(block)
        elif not has_answer_cell:
            made.text("*Double-click here and write your answer.*", starts=True, ends=True)
        if isinstance(block, Code):
            has_answer_cell |= "answer" in block.tags
        elif isinstance(block, Box) and block.kind == "exercise":
            has_answer_cell = False
        elif isinstance(block, Prose) and block.node.tag == "h1":
            edition = "with the solutions" if solutions else "without the book's worked solutions"
            start = _START_IN_BROWSER if browser else _START_LOCALLY
            made.text(_ADVICE.format(edition=edition, start=start), ends=True)
    if writer.cited:
        made.text("## References", starts=True, ends=True)
        works = sorted(writer.cited.values(), key=lambda work: (work.authors, work.year))
        made.text("\n".join(f"- {escaped(work.entry)}" for work in works))
    for count, cell in enumerate(made.cells, 1):
        cell.id = f"cell-{count}"  # Random ids would make every run's files differ.
    notebook: NotebookNode = v4.new_notebook(
        cells=from_dict(made.cells), metadata=from_dict(_METADATA)
    )
    return notebook


def _last_quoted(page: Path) -> dict[str, str]:
    """Return the numbers in a chapter's snapshot and recording. One in neither keeps its name."""
    names = re.findall(r"\{glue:text\}`([^`]+)`", page.read_text(encoding="utf-8"))
    snapshot, cells = page.parents[1] / f"tests/book/snapshots/{page.stem}.ipynb", []
    if snapshot.is_file():
        cells += nbformat.read(snapshot, as_version=4).cells
    if recording_path(page).is_file():
        cells += from_dict(json.loads(recording_path(page).read_bytes()))
    return {name: f"[{name}]" for name in names} | quoted_numbers(cells)


def plain_prose(page: Path) -> list[str]:
    """Return each Markdown cell of a chapter's source as plain Markdown, executing nothing."""
    root = page.parents[1]
    notebooks = {path.stem: read for path in pages(root) if (read := read_notebook(path))}
    book, source = read_book(root, notebooks), notebooks[page.stem]
    chapter = next(chapter for chapter in book.chapters if chapter.name == page.stem)
    chapter.quotes = _last_quoted(page)
    writer = PlainWriter(book, chapter)
    texts: dict[int, list[str]] = {
        at: [] for at, cell in enumerate(source.cells) if cell.cell_type == "markdown"
    }

    def add(block: Block) -> None:
        at = bisect(source.metadata.source_map, int(block.place.rpartition(":")[2])) - 1
        if isinstance(block, Code):
            if block.number:  # The caption opens the prose that follows.
                texts.get(at + 1, []).append(writer.caption(block))
        elif isinstance(block, Box) and block.kind == "solution":
            texts[at].append(f"**{writer.title(block)}**")
            for inner in block.body:
                add(inner)
        else:
            texts[at].append(writer.block(block))

    for block in chapter.blocks:
        add(block)
    return ["\n\n".join(filter(None, parts)) or "***" for parts in texts.values()]
