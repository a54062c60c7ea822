"""Build the site, and put it in a folder without harming what else is there."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name

import nbformat
import yaml
from nbformat import NotebookNode

from tariffbook.errors import InputError, listed
from tariffbook.files.output import check_output, digest, read_manifest, write_files
from tariffbook.publishing.lite import SERVE_SCRIPT, lite_files
from tariffbook.publishing.notebooks import chapter_notebook
from tariffbook.publishing.references import Book, read_book
from tariffbook.publishing.rendering import files_in, render

# Each file of the last build with its digest, which tells the site's files from the user's.
_MANIFEST = ".tariffbook-site.json"


def _notebook_files(root: Path, book: Book, pyodide: Path | None) -> dict[str, bytes]:
    """Return each chapter's notebook to download, and JupyterLite with the means to serve it."""
    files, in_browser = {"serve.py": SERVE_SCRIPT.read_bytes()}, {}
    for chapter in book.chapters:
        alone = chapter_notebook(book, chapter, solutions=False, linked=False)
        files[f"notebooks/{chapter.name}.ipynb"] = nbformat.writes(alone).encode()
        in_browser[chapter.name] = chapter_notebook(book, chapter, solutions=False, browser=True)
    settings = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    for name, maker in settings["sphinx"]["config"]["lite_notebooks"].items():
        in_browser[name] = resolve_name(maker)()
    lite = lite_files(in_browser, pyodide=pyodide)
    return files | {f"lite/{name}": content for name, content in lite.items()}


def build_site(
    root: Path, notebooks: Mapping[str, NotebookNode], out: Path, *, pyodide: Path | None = None
) -> Path:
    """Write the site of the book in `root` to `out`, and return its first page.

    Given an archive of `pyodide`, the site's notebooks run with no network.
    """
    with tempfile.TemporaryDirectory() as folder:
        contents = files_in(render(root, notebooks, Path(folder), "html"))
    publish(contents | _notebook_files(root, read_book(root, notebooks), pyodide), out)
    return out / "index.html"


def check_folder(out: Path, names: tuple[str, ...] = ("index.html", "serve.py")) -> None:
    """Refuse a folder in which the site would replace a file that no build wrote."""
    check_output(out / _MANIFEST)
    earlier = read_manifest(out / _MANIFEST)
    foreign = [name for name in names if name not in earlier and (out / name).exists()]
    if foreign:
        raise InputError(
            f"{str(out)!r} holds {listed(foreign, 3)}, which this command did not write and would "
            "replace. Choose an empty folder."
        )


def publish(contents: Mapping[str, bytes], out: Path) -> None:
    """Write the files whole or not at all, then remove what is left of an earlier build."""
    check_folder(out, tuple(contents))
    earlier = read_manifest(out / _MANIFEST)
    manifest = json.dumps({name: digest(content) for name, content in contents.items()}, indent=0)
    write_files(out, {**contents, _MANIFEST: manifest})
    for name in earlier.keys() - contents.keys():
        path = out / name
        is_inside = path.resolve().is_relative_to(out.resolve())
        if is_inside and path.is_file() and digest(path.read_bytes()) == earlier[name]:
            path.unlink()
