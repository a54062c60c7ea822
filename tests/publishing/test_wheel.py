"""Install the wheel outside the checkout, with and without the book's tools."""

import os
import re
import subprocess
import sys
import zipfile
from importlib.metadata import Distribution, distribution
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tariffbook import __version__

CHECKOUT = Path(__file__).resolve().parents[2]
CHAPTER = """\
---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---
# A chapter

{cite:t}`taylor1979` is cited. PROSE

```{code-cell} ipython3
import tariffbook
print(tariffbook.__file__, 6 * 7)
```
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", folder]
    subprocess.run(command, cwd=CHECKOUT, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


@pytest.fixture
def installed(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
    return tmp_path / "installed"


def run(installed, *arguments, options=()):
    return subprocess.run(
        [sys.executable, *options, "-m", "tariffbook", *arguments],
        cwd=installed.parent,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        encoding="utf-8",
    )


def files_in(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and not {"__pycache__", ".ipynb_checkpoints"} & set(path.parts)
    }


def shorten_book(installed, prose=""):
    """Leave one short chapter: the whole book is built once, from the same files, elsewhere."""
    root = installed / "tariffbook" / "_book"
    for page in root.glob("book/*.md"):
        if page.stem != "references":
            page.unlink()
    (root / "book/index.md").write_text("# Welcome\n")
    (root / "book/01-short.md").write_text(CHAPTER.replace("PROSE", prose))
    listed = [{"file": "book/01-short"}, {"file": "book/references"}]
    contents = {"format": "jb-book", "root": "book/index", "parts": [{"chapters": listed}]}
    (root / "_toc.yml").write_text(yaml.safe_dump(contents))


def test_the_wheel_holds_the_package_and_the_book_as_they_are(wheel, installed):
    assert wheel.name == f"tariffbook-{__version__}-py3-none-any.whl"
    book = {Path("_book/book") / name: data for name, data in files_in(CHECKOUT / "book").items()}
    for name in ("_config.yml", "_toc.yml"):
        book[Path("_book") / name] = (CHECKOUT / name).read_bytes()
    expected, packed = files_in(CHECKOUT / "tariffbook") | book, files_in(installed / "tariffbook")
    assert [name for name in expected | packed if expected.get(name) != packed.get(name)] == []


@pytest.mark.long
def test_the_installed_package_builds_its_own_book_beside_the_users_files(installed, tmp_path):
    shorten_book(installed)
    before = files_in(installed)
    (tmp_path / "my site").mkdir()
    (tmp_path / "my site/notes.txt").write_text("mine")
    done = run(installed, "book", "--out", "my site")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "my site/book/01-short.html").read_text(encoding="utf-8")
    assert f"{installed / 'tariffbook' / '__init__.py'} 42" in page
    assert "book/index.html" in (tmp_path / "my site/index.html").read_text()
    assert (tmp_path / "my site/notes.txt").read_text() == "mine"
    assert "executed 01-short.md" in done.stderr
    assert files_in(installed) == before


@pytest.mark.long
def test_jupyter_book_alone_builds_the_whole_site_and_then_builds_it_afresh(installed, tmp_path):
    shorten_book(installed)
    root = installed / "tariffbook" / "_book"
    for stray in (".venv/lib/README.md", "venv/lib/README.md", "docs/page.md", "notes.ipynb"):
        (root / stray).parent.mkdir(parents=True, exist_ok=True)
        (root / stray).write_text("See {ref}`nowhere`.")

    def build():
        command = [Path(sys.executable).with_name("jupyter-book"), "build", ".", "-W"]
        environment = os.environ | {"PYTHONPATH": str(installed), "TARIFFBOOK_EXECUTED": ""}
        done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return (root / "_build/html/book/01-short.html").read_text(encoding="utf-8")

    assert "a change" not in build()
    with (installed / "tariffbook/__init__.py").open("a") as package:
        package.write("\nif 'ipykernel_launcher' in __import__('sys').argv[0]: print('a change')")
    assert "a change" in build()
    for name in ("serve.py", "notebooks/01-short.ipynb", "lite/files/case-study.ipynb"):
        assert (root / "_build/html" / name).is_file()
    (packed,) = root.glob("_build/html/lite/pypi/tariffbook-*")
    assert packed.name == f"tariffbook-{__version__}-py3-none-any.whl"


@pytest.mark.long
def test_a_failing_cell_fails_the_build_with_its_line_and_its_error(installed, tmp_path):
    shorten_book(installed, prose="\n\n```{code-cell} ipython3\n1 / 0\n```")
    done = run(installed, "book", "--out", "site")
    assert done.returncode == 2
    assert re.search(r"01-short\.md:10: the cell failed.*ZeroDivisionError", done.stderr, re.S)
    assert "jupyter_book" not in done.stderr
    assert not (tmp_path / "site").exists()


@pytest.mark.long
def test_a_warning_from_sphinx_fails_the_build_and_writes_nothing(installed, tmp_path):
    shorten_book(installed, prose="See {ref}`nowhere`.")
    done = run(installed, "book", "--out", "site")
    assert done.returncode == 2
    assert re.search(r"\nbook.01-short\.md:\d+: WARNING: undefined label: 'nowhere'", done.stderr)
    assert not (tmp_path / "site").exists()


def needed_by(package):
    """Return the distributions that a plain install of `package` brings."""
    requirements = map(Requirement, package.requires or [])
    plain = [r.name for r in requirements if not r.marker or r.marker.evaluate({"extra": ""})]
    return set(plain).union(*(needed_by(distribution(name)) for name in plain))


def test_the_plain_install_prices_and_says_what_the_book_needs(installed, tmp_path):
    for name in needed_by(Distribution.at(next(installed.glob("*.dist-info")))):
        package = distribution(name)
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (installed / top).exists():
                (installed / top).symlink_to(package.locate_file(top))
    (tmp_path / "cells.csv").write_text("zone,years,claims\nnorth,100,5\nsouth,50,10\n")
    measures = ["--factors", "zone", "--exposure", "years", "--claims", "claims"]

    # Without the site module, only the folder of the wheel and its dependencies is on the path.
    def plain(*arguments):
        return run(installed, *arguments, options=["-S"])

    assert plain("fit", "cells.csv", *measures, "--out", "tariff.json").returncode == 0
    rated = plain("rate", "tariff.json", "cells.csv").stdout.split()
    assert [float(row.split(",")[-1]) for row in rated[1:]] == pytest.approx([0.05, 0.2])
    assert "reproduced" in plain("replicate", "franckx").stdout
    refusal = plain("book", "--out", "site")
    assert refusal.returncode == 2
    assert "tariffbook[book]" in refusal.stderr
    assert "Traceback" not in refusal.stderr


def test_every_dependency_has_a_pin_that_satisfies_it(installed):
    pins = [Requirement(line) for line in (CHECKOUT / "requirements.txt").read_text().splitlines()]
    for need in map(Requirement, Distribution.at(next(installed.glob("*.dist-info"))).requires):
        versions = [
            str(pin.specifier).removeprefix("==")
            for pin in pins
            if pin.name == canonicalize_name(need.name)
        ]
        assert versions, f"{need.name} has no pin: run `make pins`"
        assert all(version in need.specifier for version in versions), need
