"""Execute the book's pages, side by side, each in a fresh kernel of this interpreter.

A page that needs a download lists its `datasets` in its front matter, and tags `native-only` each
cell that reads them. Where the data are absent those cells take recorded outputs, and the rest run.
"""

import base64
import json
import os
import re
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import cache
from importlib import import_module
from io import BytesIO
from pathlib import Path
from typing import Any

import nbformat
import zmq
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from tariffbook.datasets.store import place
from tariffbook.errors import InputError
from tariffbook.files.output import digest, write_file
from tariffbook.publishing.sources import package_files

DATA_TAG = "native-only"
_PICTURE = "image/png"
_NOTICE = (
    "```{note}\n"
    "**The results from real portfolios on this page are recorded outputs**, since this copy was "
    "built without reading the data. To compute them afresh, run `tariffbook data --download` and "
    "build it again.\n"
    "```"
)


_CELL_SECONDS = 600
_MOST_KERNELS = 6
_HAS_SOCKET_FILES = os.name == "posix"
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class BuildError(InputError):
    """A page failed or warned. The message names the page and the line."""


def data_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """Return the cells that need a download."""
    if not notebook.metadata.get("datasets"):
        return []
    return [cell for cell in notebook.cells if DATA_TAG in cell.metadata.get("tags", [])]


def is_replayed(notebook: NotebookNode) -> bool:
    """Tell whether a page takes its recorded outputs: for want of data, or because asked to."""
    asked = bool(os.environ.get("TARIFFBOOK_RECORDED"))
    return any(asked or not place(name) for name in notebook.metadata.get("datasets", []))


def recording_path(page: Path) -> Path:
    """Return the file that holds a page's recorded outputs."""
    return page.parent / "recorded" / f"{page.stem}.json"


def _smaller(picture: str) -> str:
    """Cut a chart to 64 colours, which the eye does not miss and which saves two thirds."""
    from PIL import Image

    packed = BytesIO()
    image = Image.open(BytesIO(base64.b64decode(picture)))
    image.quantize(64, Image.Quantize.FASTOCTREE).save(packed, "png", optimize=True)
    return base64.b64encode(packed.getvalue()).decode()


def recording(notebook: NotebookNode) -> str:
    """Return the code and outputs of an executed page's data cells, as JSON."""
    cells = deepcopy(data_cells(notebook))
    for output in (output for cell in cells for output in cell.outputs):
        if "execution_count" in output:
            output.execution_count = None
        if _PICTURE in output.get("data", {}):
            output.data[_PICTURE] = _smaller(output.data[_PICTURE])
    kept = [{"source": cell.source.splitlines(), "outputs": cell.outputs} for cell in cells]
    return json.dumps(kept, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


def without_pictures(recorded: str) -> list[dict[str, Any]]:
    """Return what is compared of a recording. Pictures vary with the machine."""
    cells: list[dict[str, Any]] = json.loads(recorded)
    for output in (output for cell in cells for output in cell["outputs"]):
        if output.get("data", {}).pop(_PICTURE, None):
            del output["metadata"]
    return cells


def recorded_outputs(page: Path, notebook: NotebookNode) -> list[Any] | None:
    """Return the outputs of each data cell, or None unless they were recorded from this code."""
    path = recording_path(page)
    cells = json.loads(path.read_text(encoding="utf-8")) if path.exists() else []
    if [cell["source"] for cell in cells] != [c.source.splitlines() for c in data_cells(notebook)]:
        return None
    return [nbformat.from_dict(cell["outputs"]) for cell in cells]


def replay(notebook: NotebookNode, outputs: list[Any]) -> None:
    """Fill in the data cells of a page whose other cells have run, and say so under its title."""
    for cell, recorded in zip(data_cells(notebook), outputs, strict=True):
        cell.outputs = recorded
        cell.metadata.recorded = True  # so that a notebook lists the cell, and runs without it
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), 1):
        cell.execution_count = count
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    first = notebook.cells[0]
    first.source = re.sub(
        r"(?m)^# .*", lambda title: f"{title[0]}\n\n{_NOTICE}", first.source, count=1
    )


def read_notebook(page: Path) -> NotebookNode | None:
    """Read a page as an unexecuted notebook, or return None if it is plain Markdown."""
    text = page.read_text(encoding="utf-8")
    if not is_myst_markdown_notebook(text):
        return None
    notebook: NotebookNode = read_myst_markdown_notebook(text, add_source_map=True, path=page)
    return notebook


def run_notebook(notebook: NotebookNode, *, skip: str = "skip-execution") -> None:
    """Fill in a notebook's outputs, up to and including the first cell that fails.

    The cells tagged `skip` are left out.
    """
    with tempfile.TemporaryDirectory() as folder:
        # With no folders to search, "python3" can only be the interpreter that runs this.
        manager = AsyncKernelManager(
            kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[])
        )
        if _HAS_SOCKET_FILES:
            # Kernels that start together can pick the same port, but not the same file.
            manager.transport, manager.ip = "ipc", f"{folder}/kernel"
        elif manager.has_trait("transport_encryption") and zmq.has("curve"):
            manager.transport_encryption = "auto"  # Each kernel would warn of plain TCP.
        client = NotebookClient(notebook, km=manager, timeout=_CELL_SECONDS, record_timing=False)
        client.skip_cells_with_tag = skip
        environment = os.environ | ONE_THREAD | {"IPYTHONDIR": f"{folder}/.ipython"}
        environment["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        for name in ("TARIFFBOOK_DATA", "TARIFFBOOK_CACHE"):
            if environment.get(name):  # The kernel runs in another folder.
                environment[name] = str(Path(environment[name]).expanduser().absolute())
        try:
            client.execute(cwd=folder, env=environment, cleanup_kc=True)
        except CellExecutionError:
            return  # The traceback is among the cell's outputs, where `problems` finds it.


def without_colour(text: str) -> str:
    """Remove a terminal's colour codes."""
    return re.sub(r"\x1b\[[0-9;]*m", "", text)


def problems(page: Path, notebook: NotebookNode) -> list[str]:
    """Describe each error and each warning among the outputs of an executed notebook."""
    found = []
    for cell, line in zip(notebook.cells, notebook.metadata.source_map, strict=True):
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                trace = without_colour("\n".join(output.traceback))
                found.append(f"{page.name}:{line}: the cell failed\n{trace}")
            elif output.get("name") == "stderr":
                found.append(f"{page.name}:{line}: the cell warned\n{output.text}")
    return found


@cache
def _package_digest() -> str:
    return digest(str({name: digest(data) for name, data in package_files("tariffbook").items()}))


def _kept_at(page: Path, notebook: NotebookNode) -> Path | None:
    """Name the file for an execution of this very page by this very package, if any are kept."""
    if not (folder := os.environ.get("TARIFFBOOK_EXECUTED")):
        return None
    key = digest(f"{_package_digest()} {is_replayed(notebook)} {digest(page.read_bytes())}")
    return Path(folder, f"{page.stem}-{key}.ipynb")


def keep(page: Path, notebook: NotebookNode) -> None:
    """Leave a clean execution in the folder `TARIFFBOOK_EXECUTED`, for later builds to use."""
    if (path := _kept_at(page, notebook)) and not problems(page, notebook):
        write_file(path, json.dumps(notebook))


def _run_page(page: Path, notebook: NotebookNode) -> str:
    """Execute a page, with recorded outputs where it lacks data, and say what was done."""
    outputs = None
    if is_replayed(notebook) and (outputs := recorded_outputs(page, notebook)) is None:
        raise BuildError(
            f"{page.name}: its code has changed since its outputs were recorded. Get the data with "
            f"`tariffbook data --download`, and run: make snapshots CHAPTERS={page.stem[:2]}"
        )
    said = f"executed {page.name}"
    if (kept := _kept_at(page, notebook)) and kept.is_file():
        notebook.update(nbformat.from_dict(json.loads(kept.read_bytes())))
        said += " earlier"
    else:
        run_notebook(notebook, skip="skip-execution" if outputs is None else DATA_TAG)
        keep(page, notebook)
    if outputs is None:
        return said
    replay(notebook, outputs)
    return f"{said}, with recorded outputs for the cells that need a download"


def execute_pages(
    pages: Iterable[Path], *, progress: Callable[[str], None] = lambda line: None
) -> dict[str, NotebookNode]:
    """Execute the pages that hold code, and return their notebooks by the file's stem.

    A page whose data are absent takes its recorded outputs, as it does wherever the environment
    variable `TARIFFBOOK_RECORDED` is set. Raises `BuildError` if any cell fails or writes to
    standard error.
    """
    notebooks = {page: notebook for page in pages if (notebook := read_notebook(page))}
    # On a new machine the first import builds a font cache, and says so on standard error.
    import_module("matplotlib.font_manager")

    def execute(page: Path) -> list[str]:
        try:
            progress(_run_page(page, notebooks[page]))
        except BuildError as error:
            return [str(error)]
        except (CellTimeoutError, DeadKernelError) as error:
            return [f"{page.name}: {error}"]
        return problems(page, notebooks[page])

    # The later pages are the slower ones, so they start first.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_KERNELS)) as pool:
        found = [problem for some in pool.map(execute, reversed(notebooks)) for problem in some]
    if found:
        raise BuildError("The book's code did not run cleanly.\n\n" + "\n\n".join(found))
    return {page.stem: notebook for page, notebook in notebooks.items()}
