"""Fill in the pack's templates, and write it into a folder. Neither needs an extra."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tariffbook.errors import InputError, listed
from tariffbook.files.output import check_output, digest, read_manifest, write_files

if TYPE_CHECKING:
    from nbformat import NotebookNode

_TEMPLATES = Environment(
    loader=PackageLoader("tariffbook.course"),
    undefined=StrictUndefined,
    keep_trailing_newline=True,
    trim_blocks=True,
)


def page(template: str, **values: object) -> str:
    """Return the text of a file in `templates/`."""
    return _TEMPLATES.get_template(template).render(values)


def notebook_text(markdown: str) -> str:
    """Turn Markdown into an unexecuted notebook, with a code cell for each block of Python."""
    cells: list[dict[str, Any]] = []
    for at, part in enumerate(re.split(r"^```python\n(.*?)^```$", markdown, flags=re.M | re.S)):
        if at % 2:
            unrun: dict[str, Any] = {"execution_count": None, "outputs": []}
            cells.append({"cell_type": "code", "source": part.strip(), **unrun})
        else:
            sections = filter(None, map(str.strip, re.split(r"^(?=## )", part, flags=re.M)))
            cells += [{"cell_type": "markdown", "source": section} for section in sections]
    notebook = {
        "cells": [cell | {"id": f"cell-{n}", "metadata": {}} for n, cell in enumerate(cells, 1)],
        "metadata": {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python"},
        },
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(notebook, indent=1, ensure_ascii=False)


def practice_notebook() -> "NotebookNode":
    """Return the practice case as a notebook that draws its own policies and scores itself."""
    import nbformat

    notebook: NotebookNode = nbformat.reads(notebook_text(page("practice.md")), as_version=4)
    return notebook


# The digest of each file as it was written. A notebook that differs now holds someone's work.
_MANIFEST = ".tariffbook-course.json"


def check_folder(out: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which one of the names is taken by a file that is not as we left it."""
    check_output(out / _MANIFEST)
    before, taken = read_manifest(out / _MANIFEST), []
    for name in names:
        check_output(out / name)
        if (out / name).exists() and digest((out / name).read_bytes()) != before.get(name):
            taken.append(name)
    if taken:
        raise InputError(
            f"{str(out)!r} holds {listed(taken, 3)}, which this command did not write or which "
            "someone has changed since. Move that out of the way, or choose another folder."
        )


def write_pack(out: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write all the files or none. Nothing is deleted."""
    check_folder(out, contents)
    digests = read_manifest(out / _MANIFEST) | {
        name: digest(data) for name, data in contents.items()
    }
    write_files(out, {**contents, _MANIFEST: json.dumps(digests, indent=0)})
