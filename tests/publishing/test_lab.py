"""A chapter's source, opened and saved as JupyterLab does it through jupytext."""

import asyncio
import re
import shutil
from types import SimpleNamespace
from unittest.mock import Mock

import jupytext
import pytest
from jupyter_core.utils import ensure_async
from tornado.web import HTTPError

from tariffbook.publishing import lab
from tariffbook.publishing.sources import book_root

CHAPTER = "book/09-excess.md"


@pytest.fixture
def root(tmp_path):
    for folder in ("book", "tests/book/snapshots"):
        shutil.copytree(book_root() / folder, tmp_path / folder)
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(book_root() / name, tmp_path)
    return tmp_path


def contents(root, kind=jupytext.TextFileContentsManager):
    manager = kind(root_dir=str(root))
    manager.notary.db_file, manager.notary.secret = ":memory:", b"test"
    server = SimpleNamespace(contents_manager=manager, root_dir=root, log=Mock())
    lab._load_jupyter_server_extension(server)
    return manager


def prose(model):
    return "\n".join(c.source for c in model["content"].cells if c.cell_type == "markdown")


@pytest.mark.parametrize(
    "kind", [jupytext.TextFileContentsManager, jupytext.AsyncTextFileContentsManager]
)
def test_it_reads_as_the_book_and_is_saved_as_myst_with_the_new_code(root, kind):
    manager, expected = contents(root, kind), jupytext.read(root / CHAPTER)
    model = asyncio.run(ensure_async(manager.get(CHAPTER, type="notebook")))
    assert re.search(r"\{[a-z:-]+\}`|```\{|%s|excess.?_ler", prose(model)) is None
    # By scipy's integration, E[min(Z, 250)] is 232.7 of the mean of 1,000.
    for words in ("Taylor (1979)", "Theorem 9.1", "Figure 9.1", "23% for an excess of 250"):
        assert words in prose(model)

    for notebook in (model["content"], expected):
        notebook.cells[1].source += "\nmine = 1"
    asyncio.run(ensure_async(manager.save(model, CHAPTER)))
    saved = jupytext.read(root / CHAPTER).cells
    assert [(c.source, c.metadata) for c in saved] == [
        (c.source, c.metadata) for c in expected.cells
    ]


def test_a_change_to_the_shown_prose_is_refused_and_not_dropped(root):
    manager, before = contents(root), (root / CHAPTER).read_bytes()
    model = manager.get(CHAPTER, type="notebook")
    model["content"].cells[0].source += " Mine."
    with pytest.raises(HTTPError, match="Editor"):
        manager.save(model, CHAPTER)
    assert (root / CHAPTER).read_bytes() == before


def test_a_faulty_draft_and_another_book_open_as_they_are_written(root):
    with (root / CHAPTER).open("a") as page:
        page.write("\nSee {ref}`nowhere`.\n")
    assert "{cite:t}" in prose(contents(root).get(CHAPTER, type="notebook"))
    (root / "_config.yml").write_text("title: Another")
    assert "{cite:t}" in prose(contents(root).get("book/01-tariff-problem.md", type="notebook"))
