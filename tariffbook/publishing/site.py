"""Run Jupyter Book, and put its site in a folder without harming what else is there."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from tariffbook.errors import InputError, listed
from tariffbook.files.output import check_output, digest, read_manifest, write_files
from tariffbook.publishing.execution import BuildError, without_colour
from tariffbook.publishing.lite import pyodide_files, with_pyodide
from tariffbook.publishing.sources import files_in

# Each file of the last build with its digest, which tells the site's files from the user's.
_MANIFEST = ".tariffbook-site.json"
# Sphinx's extensions patch docutils for good, so each build has a process of its own.
_COMMAND = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]


@contextmanager
def built(root: Path, builder: str, progress: Callable[[str], None]) -> Iterator[Path]:
    """Build the book in `root` as "html" or "latex", and yield the temporary folder that has it."""
    flags = ["--builder", builder, "-W", "--keep-going", "--path-output"]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as complaints:
        with subprocess.Popen(
            [*_COMMAND, str(root), *flags, folder],
            env=os.environ | {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", "PYTHONSAFEPATH": "1"},
            stdout=subprocess.PIPE,
            stderr=complaints,
            encoding="utf-8",
        ) as build:
            for line in build.stdout or ():
                if step := re.search(r"\[tariffbook\] (.*)", without_colour(line)):
                    progress(step[1])
        if build.returncode:
            complaints.seek(0)
            said = without_colour(complaints.read().decode(errors="replace"))
            # Jupyter Book follows Sphinx's complaints with a traceback that adds nothing to them.
            report = said.partition("Traceback (most recent call last):")[0].strip() or said
            raise BuildError(f"The book did not build.\n\n{report.replace(f'{root}{os.sep}', '')}")
        yield Path(folder, "_build", builder)


def build_site(
    root: Path,
    out: Path,
    *,
    pyodide: Path | None = None,
    progress: Callable[[str], None] = lambda line: None,
) -> Path:
    """Write the site of the book in `root` to `out`, and return its first page.

    Given an archive of `pyodide`, the site's notebooks run with no network.
    """
    check_folder(out)
    python = pyodide and pyodide_files(pyodide)
    with built(root, "html", progress) as folder:
        site = files_in(folder)
    publish(with_pyodide(site, python) if python else site, out)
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
