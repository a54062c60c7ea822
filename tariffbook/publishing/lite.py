"""JupyterLite: notebooks that run in the reader's browser, assembled with no network."""

import base64
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from importlib import import_module
from importlib.metadata import PackageNotFoundError, files
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any

import nbformat
from nbformat import NotebookNode

from tariffbook.datasets.store import browser_files
from tariffbook.errors import InputError, listed
from tariffbook.publishing.document import Book
from tariffbook.publishing.execution import BuildError, read_notebook
from tariffbook.publishing.notebooks import chapter_notebook
from tariffbook.publishing.sources import files_in, package_files

VERSION = "314.0.3"
USUAL_ADDRESS = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/pyodide.mjs"
# Loaded as Python starts, since Pyodide sees a cell's own imports but not those of the package.
PACKAGES = (
    "altair",
    "jinja2",
    "matplotlib",
    "narwhals",
    "numpy",
    "pandas",
    "scikit-learn",
    "scipy",
)
_KERNEL_PACKAGES = ("ipython", "jedi", "micropip")
_LOCK = "pyodide-lock.json"
_RUNTIME = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip")
_PYTHON = "3.14"
_REMEDY = (
    f"Give the full release, pyodide-{VERSION}.tar.bz2, from "
    f"https://github.com/pyodide/pyodide/releases/tag/{VERSION}"
)
_NOTICE = (
    "Pyodide is under the Mozilla Public License 2.0, and its source is at\n"
    "https://github.com/pyodide/pyodide. Each wheel here carries its own licence.\n"
)


def _refusal(archive: Path, fault: str) -> InputError:
    return InputError(f"{str(archive)!r} {fault}. {_REMEDY}")


def _unpack(archive: Path, folder: Path) -> None:
    """Unpack in one pass, since a compressed archive is slow to seek in. A release is flat."""
    try:
        with tarfile.open(archive, "r|*") as packed:
            for member in packed:
                parts = PurePosixPath(member.name).parts
                is_plain = member.isfile() and re.fullmatch(r"\w[\w.+-]*", parts[-1])
                if is_plain and len(parts) <= 2 and (source := packed.extractfile(member)):
                    with (folder / parts[-1]).open("wb") as target:
                        shutil.copyfileobj(source, target)
    except (OSError, EOFError, tarfile.TarError) as error:
        cause = getattr(error, "strerror", None) or error
        raise _refusal(archive, f"cannot be read as a tar archive ({cause})") from error


def _needed(packages: Mapping[str, Any]) -> dict[str, Any]:
    """Return the lock file's entry for each package that the notebooks need, or None."""
    needed: dict[str, Any] = {}
    waiting = [*PACKAGES, *_KERNEL_PACKAGES]
    while waiting:
        name = re.sub(r"[-_.]+", "-", waiting.pop()).lower()
        if name not in needed:
            needed[name] = packages.get(name)
            waiting += (needed[name] or {}).get("depends", [])
    return dict(sorted(needed.items()))


def pyodide_files(archive: Path) -> dict[str, bytes]:
    """Return the part of a release that the notebooks need, by the name of each file."""
    with tempfile.TemporaryDirectory() as folder:
        _unpack(archive, Path(folder))
        held = {path.name: path for path in Path(folder).iterdir()}
        try:
            lock = json.loads(held[_LOCK].read_bytes())
            python, packages = lock["info"]["python"], _needed(lock["packages"])
        except (KeyError, TypeError, ValueError) as error:
            raise _refusal(archive, f"is not Pyodide: it has no sound {_LOCK}") from error
        if not python.startswith(f"{_PYTHON}."):
            raise _refusal(archive, f"holds Python {python}, and the notebooks need {_PYTHON}")
        names = [entry["file_name"] if entry else name for name, entry in packages.items()]
        if missing := [name for name in (*_RUNTIME, *names) if name not in held]:
            raise _refusal(archive, f"lacks {listed(missing, 3)}")
        files = {name: held[name].read_bytes() for name in (*_RUNTIME, *names)}
    shorter = json.dumps(lock | {"packages": packages})
    return files | {_LOCK: shorter.encode(), "NOTICE.txt": _NOTICE.encode()}


# What Pyodide lacks. The kernel needs comm, and openpyxl needs et_xmlfile.
_REPACKED = ("comm", "et_xmlfile", "openpyxl", "tariffbook")
_WHEEL = b"Wheel-Version: 1.0\nGenerator: tariffbook\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def _licences(name: str) -> dict[str, bytes]:
    try:
        recorded = files(name) or []
    except PackageNotFoundError:  # A checkout that is only on the path.
        return {}
    return {f.name: f.read_binary() for f in recorded if re.match("LICEN[CS]E", f.name)}


def _record(path: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    return f"{path},sha256={digest},{len(content)}\n"


def _wheel(name: str, added: Mapping[str, bytes]) -> tuple[str, bytes]:
    contents, version = package_files(name), import_module(name).__version__
    contents |= {path: content for path, content in added.items() if path.startswith(f"{name}/")}
    info = f"{name}-{version}.dist-info"
    metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".encode()
    about = {"METADATA": metadata, "WHEEL": _WHEEL, **_licences(name)}
    contents |= {f"{info}/{file}": content for file, content in about.items()}
    record = "".join(_record(*file) for file in contents.items()) + f"{info}/RECORD,,\n"
    contents[f"{info}/RECORD"] = record.encode()
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, content in contents.items():
            # A ZipInfo has a fixed date, so that the same package gives the same bytes.
            archive.writestr(zipfile.ZipInfo(path), content, zipfile.ZIP_DEFLATED)
    return f"{name}-{version}-py3-none-any.whl", packed.getvalue()


def packed_wheels(added: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return each wheel by its file's name. `added` holds more files, by their installed paths."""
    return dict(_wheel(name, added) for name in _REPACKED)


_HERE = Path(__file__).parent / "assets"
SERVE_SCRIPT = _HERE / "serve.py"
OWN_FILE = _HERE / "your-own-file.md"

_KERNEL = "@jupyterlite/pyodide-kernel-extension"
_KERNELSPEC = {"display_name": "Python (Pyodide)", "language": "python", "name": "python"}
# Pyodide reads an address from where the kernel's worker stands, in extensions/<_KERNEL>/static.
_WHEELS_FROM_WORKER = "../../../../pypi"
_COMMAND = [sys.executable, "-m", "jupyterlite_core", "build", "--apps", "lab", "--no-sourcemaps"]
_COMMAND += ["--no-unused-shared-packages", "--contents", "files", "--output-dir", "built"]
_CONFIG = "lite/jupyter-lite.json"
_ASSETS = ("start.css", "start.js")
_HEAD = '<link rel="stylesheet" href="../start.css"><script defer src="../start.js"></script>'


def _settings(wheel_names: Iterable[str]) -> dict[str, Any]:
    ours = [f"{_WHEELS_FROM_WORKER}/{name}" for name in wheel_names]
    kernel = {
        "pyodideUrl": USUAL_ADDRESS,
        "disablePyPIFallback": True,
        "loadPyodideOptions": {"packages": [*PACKAGES, *ours]},
    }
    return {
        "appName": "Tariffbook",
        "exposeAppInBrowser": True,  # For start.js.
        "litePluginSettings": {f"{_KERNEL}:kernel": kernel},
    }


def _notebook_text(notebook: NotebookNode) -> str:
    metadata = {"kernelspec": _KERNELSPEC, "language_info": {"name": "python"}}
    text: str = nbformat.writes(nbformat.from_dict({**notebook, "metadata": metadata}))
    return text


def _run_jupyterlite(sources: Mapping[str, str | bytes]) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in sources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(
                content.encode() if isinstance(content, str) else content
            )
        # These variables would override the settings, and could make the build fetch things.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("JUPYTERLITE_")}
        environment["PYTHONUTF8"] = "1"
        done = subprocess.run(
            _COMMAND, cwd=folder, env=environment, capture_output=True, encoding="utf-8"
        )
        if done.returncode:
            raise BuildError(f"JupyterLite did not build.\n\n{done.stderr[-3000:]}")
        return files_in(Path(folder, "built"))


def _adjusted(built: dict[str, bytes]) -> dict[str, bytes]:
    """Change what JupyterLite's build decides for itself."""
    config = json.loads(built["jupyter-lite.json"])
    data = config["jupyter-config-data"]
    # It stores a text file as UTF-8, which would spoil a policy file in another encoding.
    for kind in data["fileTypes"].values():
        if {".csv", ".txt"} & set(kind["extensions"]):
            kind["fileFormat"] = "base64"
    # It copies every extension that is installed beside it.
    data["federated_extensions"] = [
        extension
        for extension in data.get("federated_extensions", [])
        if extension["name"] == _KERNEL
    ]
    if not data["federated_extensions"]:
        raise BuildError(
            f"JupyterLite found no Pyodide kernel under {sys.prefix}. Install tariffbook's `book` "
            "extra in a virtual environment."
        )
    return {
        name: content
        for name, content in built.items()
        if not name.startswith("extensions/") or name.startswith(f"extensions/{_KERNEL}/")
    } | {"jupyter-lite.json": json.dumps(config, indent=1).encode()}


def lite_files(
    book: Book, others: Mapping[str, NotebookNode], files: Mapping[str, str] | None = None
) -> dict[str, bytes]:
    """Return `serve.py`, and the files of a JupyterLite that opens at `lite/lab/index.html`.

    It lists the students' chapters, the `others` (named without ".ipynb"), the notebook for the
    reader's own file and the `files`. Python comes from its usual address.
    """
    notebooks = {
        chapter.name: chapter_notebook(book, chapter, solutions=False, browser=True)
        for chapter in book.chapters
    }
    tables = {f"tariffbook/datasets/_tables/{n}": content for n, content in browser_files().items()}
    packed = packed_wheels(tables)
    settings = _settings(packed)
    listed: dict[str, str | bytes] = dict(files or {})
    for name, notebook in {OWN_FILE.stem: read_notebook(OWN_FILE), **notebooks, **others}.items():
        assert notebook is not None
        listed[f"{name}.ipynb"] = _notebook_text(notebook)
    config = {"jupyter-lite-schema-version": 0, "jupyter-config-data": settings}
    sources: dict[str, str | bytes] = {"jupyter-lite.json": json.dumps(config)}
    sources |= {f"files/{name}": content for name, content in listed.items()}
    sources |= {f"pypi/{name}": content for name, content in packed.items()}
    built = _adjusted(_run_jupyterlite(sources))
    built |= {name: (_HERE / name).read_bytes() for name in _ASSETS}
    built["lab/index.html"] = built["lab/index.html"].replace(
        b"</head>", f"{_HEAD}</head>".encode()
    )
    placed = {f"lite/{name}": content for name, content in built.items()}
    return placed | {SERVE_SCRIPT.name: SERVE_SCRIPT.read_bytes()}


def with_pyodide(site: Mapping[str, bytes], python: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return a site's files with the `pyodide_files`, from which its JupyterLite takes Python."""
    config = json.loads(site[_CONFIG])
    kernel = config["jupyter-config-data"]["litePluginSettings"][f"{_KERNEL}:kernel"]
    kernel["pyodideUrl"] = "./pyodide/pyodide.mjs"
    copied = {f"lite/pyodide/{name}": content for name, content in python.items()}
    return {**site, **copied, _CONFIG: json.dumps(config, indent=1).encode()}
