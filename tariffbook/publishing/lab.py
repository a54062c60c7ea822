"""A Jupyter server extension, with which a chapter opened through jupytext reads as in the book.

JupyterLab is sent plain Markdown in place of each cell of MyST. The cell is locked, and carries
its MyST, which is what gets saved. Every server loads this file, so its imports wait.
"""

from collections.abc import Awaitable
from inspect import isawaitable
from pathlib import Path
from typing import Any

from tariffbook.publishing.sources import is_chapter

_KEY = "tariffbook"


def _is_our_chapter(page: Path) -> bool:
    settings = page.parent.parent / "_config.yml"
    is_candidate = page.suffix == ".md" and is_chapter(page) and settings.is_file()
    return is_candidate and b"tariffbook.publishing" in settings.read_bytes()


def _show_plain(page: Path, cells: list[Any]) -> None:
    from tariffbook.publishing.notebooks import plain_prose

    prose = [cell for cell in cells if cell["cell_type"] == "markdown"]
    for cell, plain in list(zip(prose, plain_prose(page), strict=True)):
        cell["metadata"] |= {"editable": False, _KEY: {"myst": cell["source"], "plain": plain}}
        cell["source"] = plain


def _restore_myst(cells: list[Any]) -> None:
    from tornado.web import HTTPError

    for cell in cells:
        if texts := cell["metadata"].pop(_KEY, None):
            if cell["source"] != texts["plain"]:
                raise HTTPError(400, "Undo the change to locked prose, and make it in the Editor.")
            cell["source"] = texts["myst"]
            cell["metadata"].pop("editable", None)


def _load_jupyter_server_extension(server: Any) -> None:
    """Stand between JupyterLab and the files, after jupytext has done the same."""
    manager = server.contents_manager
    get, save = manager.get, manager.save

    def shown(model: dict[str, Any]) -> dict[str, Any]:
        page = Path(server.root_dir, model["path"])
        if model["type"] == "notebook" and model["content"] and _is_our_chapter(page):
            try:
                _show_plain(page, model["content"]["cells"])
            except Exception as error:  # A draft with a fault must still open.
                server.log.warning("%s is shown as it is written: %s", page.name, error)
        return model

    async def shown_later(model: Awaitable[dict[str, Any]]) -> dict[str, Any]:
        return shown(await model)

    def get_plain(*arguments: Any, **options: Any) -> Any:
        model = get(*arguments, **options)
        return shown_later(model) if isawaitable(model) else shown(model)

    def save_myst(model: dict[str, Any], path: str = "") -> Any:
        if model.get("type") == "notebook" and not path.endswith(".ipynb"):
            _restore_myst(model["content"]["cells"])
        return save(model, path)

    manager.get, manager.save = get_plain, save_myst
