"""nbval runs the files in `snapshots/`. These tests show that running them means something."""

import ast
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import tariffbook
from tariffbook.excess import excess_discount
from tariffbook.publishing import execution
from tariffbook.publishing.execution import execute_pages, read_notebook
from tariffbook.publishing.snapshots import compared_cells
from tariffbook.publishing.sources import chapters

SNAPSHOTS = Path(__file__).parent / "snapshots"


def test_there_is_a_snapshot_for_each_chapter_and_no_other():
    assert sorted(path.stem for path in SNAPSHOTS.glob("*.ipynb")) == [c.stem for c in chapters()]


@pytest.mark.parametrize("chapter", chapters(), ids=lambda chapter: chapter.stem)
def test_a_snapshot_holds_its_chapters_code_and_was_executed(chapter):
    saved = nbformat.read(SNAPSHOTS / f"{chapter.stem}.ipynb", as_version=4).cells
    written = compared_cells(read_notebook(chapter))
    remedy = f"run: make snapshots CHAPTERS={chapter.stem[:2]}"
    assert [cell.source for cell in saved] == [cell.source for cell in written], remedy
    # nbval compares nothing in a cell that has no count.
    assert all(cell.execution_count for cell in saved), remedy


RECORDED = [page for page in chapters() if execution.data_cells(read_notebook(page))]


@pytest.mark.long
@pytest.mark.parametrize("page", RECORDED, ids=lambda page: page.stem)
def test_the_recorded_outputs_are_what_the_data_give_today(page, shared, monkeypatch):
    monkeypatch.delenv("TARIFFBOOK_RECORDED")
    monkeypatch.setenv("TARIFFBOOK_DATA", str(shared))
    assert not execution.is_replayed(read_notebook(page)), f"{shared} lacks some of the data"
    today = execution.without_pictures(execution.recording(execute_pages([page])[page.stem]))
    kept = execution.without_pictures(execution.recording_path(page).read_text(encoding="utf-8"))
    remedy = f"run: TARIFFBOOK_DATA={shared} make snapshots CHAPTERS={page.stem[:2]}"
    assert today == kept, remedy


def make_two_percent_high(module, function):
    tree = ast.parse(module.read_text(encoding="utf-8"))
    (definition,) = [node for node in tree.body if getattr(node, "name", None) == function]
    result = definition.body[-1]
    result.value = ast.BinOp(ast.Constant(1.02), ast.Mult(), result.value)
    module.write_text(ast.unparse(tree), encoding="utf-8")


@pytest.mark.long
def test_a_formula_made_two_percent_wrong_fails_nbval(tmp_path):
    package = Path(tariffbook.__file__).parent
    module = Path(inspect.getsourcefile(excess_discount)).relative_to(package)
    copy = shutil.copytree(package, tmp_path / "tariffbook")
    make_two_percent_high(copy / module, "excess_discount")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", SNAPSHOTS / "09-excess.ipynb"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    # The comparison must catch it, and not only the assertions in the chapter.
    assert "Cell outputs differ" in done.stdout
