"""Refresh the snapshots that nbval compares the chapters with: code and text, and nothing else.

A cell that needs a download is left out, and goes into its page's recording if the data are here.

python -m tariffbook.publishing.snapshots FOLDER [CHAPTER ...]
"""

import argparse
import sys
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tariffbook.errors import InputError
from tariffbook.files.output import write_file, write_files
from tariffbook.publishing import execution
from tariffbook.publishing.sources import chapters
from tariffbook.teaching.display import CHART_TYPE, QUOTE_TYPE

# Pictures vary with the machine, and a table's markup repeats its text.
NOT_COMPARED = ("image/png", "image/svg+xml", "text/html", "text/latex", CHART_TYPE)


def _text_only(output: NotebookNode) -> NotebookNode:
    if "data" not in output:
        return output
    data = {kind: value for kind, value in output.data.items() if kind not in NOT_COMPARED}
    # A quoted number keeps its name, for whoever reads the diff.
    metadata = {"name": output.metadata.scrapbook.name} if QUOTE_TYPE in data else {}
    return NotebookNode(output | {"data": NotebookNode(data), "metadata": metadata})


def compared_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """Return the cells that nbval runs: all the code that needs no download."""
    recorded = execution.data_cells(notebook)
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell not in recorded]


def snapshot(notebook: NotebookNode) -> str:
    """Return the snapshot of an executed notebook, as the text of an `.ipynb` file."""
    cells = [
        {
            "cell_type": "code",
            "execution_count": cell.execution_count,
            "metadata": {},
            "outputs": [_text_only(output) for output in cell.outputs],
            "source": cell.source,
        }
        for cell in compared_cells(notebook)
    ]
    # Version 4.4 is the last without random ids on its cells.
    bare = {"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 4}
    return f"{nbformat.writes(nbformat.from_dict(bare))}\n"


def refresh(folder: Path, wanted: list[str]) -> None:
    """Rewrite the snapshots of the chapters that `wanted` numbers or names, or of all."""
    known = {key: page for page in chapters() for key in (page.stem, page.stem[:2])}
    for name in wanted:
        if name.zfill(2) not in known:
            raise InputError(f"There is no chapter {name!r}. Give a number, such as 9.")
    pages = [known[name.zfill(2)] for name in wanted] or chapters()
    executed = execution.execute_pages(pages, progress=print)
    write_files(folder, {f"{name}.ipynb": snapshot(run) for name, run in executed.items()})
    for page in pages:
        notebook = executed[page.stem]
        if execution.data_cells(notebook) and not execution.is_replayed(notebook):
            write_file(execution.recording_path(page), execution.recording(notebook))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("chapter", nargs="*")
    arguments = parser.parse_args()
    try:
        refresh(arguments.folder, arguments.chapter)
    except InputError as error:
        sys.exit(f"error: {error}")
