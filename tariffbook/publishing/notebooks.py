"""Turn an executed chapter into a notebook for plain JupyterLab, with or without solutions."""

import base64
import json
import re
from copy import deepcopy
from functools import cache
from html import escape
from io import BytesIO

from nbformat import NotebookNode, from_dict, v4
from PIL import Image

from tariffbook.publishing.document import Block, Box, Chapter, Code, Prose
from tariffbook.publishing.outputs import chart_picture
from tariffbook.publishing.plain import PlainWriter, escaped
from tariffbook.publishing.references import Book
from tariffbook.teaching.display import CHART_TYPE, QUOTE_TYPE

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
