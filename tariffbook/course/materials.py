"""The notebooks and slides of the pack. Needs the `book` extra."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tariffbook.course.pack import page, practice_notebook
from tariffbook.course.slides import deck, deck_assets
from tariffbook.publishing.document import Book, read_book
from tariffbook.publishing.lite import lite_files, with_pyodide
from tariffbook.publishing.notebooks import chapter_notebook

_PRACTICE = "case-study"


def _names(chapter: str) -> tuple[str, str, str]:
    return f"student/{chapter}.ipynb", f"instructor/{chapter}.ipynb", f"slides/{chapter}.html"


def material_names(chapters: Iterable[Path]) -> list[str]:
    """Name the files that a user may have changed, without making them."""
    of_chapters = (name for chapter in chapters for name in _names(chapter.stem))
    return ["README.md", f"student/{_PRACTICE}.ipynb", *of_chapters]


def _in_the_browser(
    book: Book, python: Mapping[str, bytes], exam: Mapping[str, str]
) -> dict[str, bytes]:
    """The server stands in `student/`, so that it cannot serve the instructor's folder."""
    notebooks, files = {_PRACTICE: practice_notebook()}, {}
    for name, text in exam.items():
        if name.endswith(".ipynb"):
            notebooks[f"exam/{name.removesuffix('.ipynb')}"] = nbformat.reads(text, as_version=4)
        else:
            files[f"exam/{name}"] = text
    lite = with_pyodide(lite_files(book, notebooks, files), python)
    return {f"student/{name}": content for name, content in lite.items()}


def materials(
    root: Path,
    notebooks: Mapping[str, NotebookNode],
    *,
    pyodide: Mapping[str, bytes] | None = None,
    exam: Mapping[str, str],
) -> dict[str, str | bytes]:
    """Return each file's content, given the executed chapters of the book in `root`.

    With the files of `pyodide` the notebooks run in a browser too, beside an `exam`'s handouts.
    """
    book = read_book(root, notebooks)
    files: dict[str, str | bytes] = {
        "README.md": page("README.md", has_browser=pyodide is not None),
        f"student/{_PRACTICE}.ipynb": nbformat.writes(practice_notebook()),
    }
    for chapter in book.chapters:
        student, instructor, slides = _names(chapter.name)
        for name, solutions in ((student, False), (instructor, True)):
            files[name] = nbformat.writes(chapter_notebook(book, chapter, solutions=solutions))
        files[slides] = deck(book, chapter, root)
    if pyodide is not None:
        files |= _in_the_browser(book, pyodide, exam)
    return files | {f"slides/assets/{name}": data for name, data in deck_assets().items()}
