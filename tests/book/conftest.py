"""One execution and one build of the book, shared by every test and every worker.

nbval's execution of a chapter is the one that the site, the PDF and the course pack then show.
"""

import os
import pickle
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import nbformat
import pytest
from filelock import FileLock

from tariffbook.publishing.execution import (
    ONE_THREAD,
    BuildError,
    execute_pages,
    keep,
    read_notebook,
)
from tariffbook.publishing.site import build_site
from tariffbook.publishing.snapshots import NOT_COMPARED, compared_cells
from tariffbook.publishing.sources import book_root, pages

# nbval's kernels must add numbers up in the same order as those that made the snapshots.
os.environ.update(ONE_THREAD)


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += NOT_COMPARED


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as long what needs the site or Chromium. The book's quick tests wait for nbval."""
    waiting = set()
    for item in items:
        needs = set(getattr(item, "fixturenames", ()))
        if needs & {"site", "browser"}:
            item.add_marker("long")
        if "notebooks" in needs and not item.get_closest_marker("long"):
            waiting.add(item)
    items.sort(key=waiting.__contains__)


PASSED = pytest.StashKey[list]()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Keep a chapter's outputs once nbval has passed every cell of it."""
    yield
    if item.path.parent.name != "snapshots":
        return
    passed = item.parent.stash.setdefault(PASSED, [])
    passed.append(item)
    if len(passed) < len(item.parent.nb.cells):
        return
    page = book_root() / "book" / f"{item.path.stem}.md"
    notebook = read_notebook(page)
    cells = compared_cells(notebook)
    if [cell.source for cell in cells] == [done.cell.source for done in passed]:
        for count, (cell, done) in enumerate(zip(cells, passed, strict=True), 1):
            cell.execution_count, cell.outputs = count, nbformat.from_dict(done.test_outputs)
        notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
        keep(page, notebook)


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """`once(name, make)` calls `make(folder)` in the first worker to ask, and shares the result."""
    run_folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run_folder = run_folder.parent

    def shared_result(name, make):
        saved = run_folder / f"{name}.pickle"
        with FileLock(run_folder / f"{name}.lock"):
            if not saved.exists():
                try:
                    result = make(run_folder / name)
                except BuildError as error:
                    result = error
                saved.write_bytes(pickle.dumps(result))
        result = pickle.loads(saved.read_bytes())
        if isinstance(result, BuildError):
            pytest.fail(str(result), pytrace=False)
        return result

    return shared_result


@pytest.fixture(scope="session")
def notebooks(once):
    """Every page that holds code, executed, by the stem of its file."""
    return once("notebooks", lambda folder: execute_pages(pages()))


@pytest.fixture(scope="session")
def site(once, notebooks):
    """The folder of the built site: `TARIFFBOOK_SITE` if that is given, or else a new build."""
    if given := os.environ.get("TARIFFBOOK_SITE"):
        return Path(given).resolve()
    return once("site", lambda folder: build_site(book_root(), folder).parent)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(site):
    """The site's address on this machine: below the root, as on GitHub Pages."""
    handler = partial(QuietHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{site.name}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    """The Chromium on the path."""
    from playwright.sync_api import sync_playwright

    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if program is None:
        pytest.skip("no Chromium on the path")
    with sync_playwright() as playwright:
        # No request can leave the machine. The one name is our own server, as an insecure origin.
        rules = "MAP classroom.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        flags = ["--disable-gpu", f"--host-resolver-rules={rules}"]
        yield playwright.chromium.launch(executable_path=program, args=flags)
