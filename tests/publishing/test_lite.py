"""What goes into JupyterLite, checked without a browser."""

import json
import re
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from io import BytesIO
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from packaging.requirements import Requirement

from tariffbook import InputError
from tariffbook.cli import main
from tariffbook.publishing.lite import PACKAGES, SERVE_SCRIPT, VERSION, packed_wheels, pyodide_files

CHECKOUT = Path(__file__).resolve().parents[2]
RUNTIME = ["pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip"]


@pytest.fixture(scope="module")
def packed():
    return packed_wheels({"tariffbook/added.txt": b"carried"})


def release(folder, *, python="3.14.0", without="", more=()):
    """Write an archive laid out as Pyodide's release, in which each file holds its own name."""
    names = [*PACKAGES, "ipython", "jedi", "micropip", "prompt-toolkit", "unwanted"]
    packages = {name: {"file_name": f"{name}.whl", "depends": []} for name in names}
    packages["ipython"]["depends"] = ["Prompt_Toolkit"]
    files = {name: name for name in [*RUNTIME, *(f"{name}.whl" for name in names), *more]}
    files["pyodide-lock.json"] = json.dumps({"info": {"python": python}, "packages": packages})
    with tarfile.open(folder / "pyodide.tar.bz2", "w:bz2") as archive:
        for name in files.keys() - {without}:
            member = tarfile.TarInfo(f"pyodide/{name}")
            member.size = len(files[name])
            archive.addfile(member, BytesIO(files[name].encode()))
    return folder / "pyodide.tar.bz2"


def test_only_what_the_notebooks_need_is_taken_from_a_release(tmp_path):
    files = pyodide_files(release(tmp_path, more=["tests/numpy.whl"]))
    locked = json.loads(files["pyodide-lock.json"])["packages"]
    assert files["prompt-toolkit.whl"] == b"prompt-toolkit.whl"
    assert files["numpy.whl"] == b"numpy.whl"
    assert "unwanted.whl" not in files
    assert {entry["file_name"] for entry in locked.values()} == {n for n in files if ".whl" in n}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"without": "scipy.whl"}, "lacks 'scipy.whl'"),
        ({"without": "pyodide-lock.json"}, "is not Pyodide"),
        ({"python": "3.12.7"}, "holds Python 3.12.7"),
    ],
)
def test_an_archive_that_could_not_run_the_notebooks_is_refused(tmp_path, fault, cause):
    with pytest.raises(InputError, match=f"{cause}.*pyodide-{VERSION}.tar.bz2"):
        pyodide_files(release(tmp_path, **fault))


@pytest.mark.parametrize("name", ["absent.tar", "notes.txt"])
def test_the_command_refuses_a_bad_archive_before_it_executes_anything(tmp_path, capsys, name):
    (tmp_path / "notes.txt").write_text("not an archive")
    assert main(["book", "--out", str(tmp_path / "site"), "--pyodide", str(tmp_path / name)]) == 2
    said = capsys.readouterr().err
    assert "cannot be read as a tar archive" in said
    assert "executed" not in said


def test_the_browser_gets_every_dependency_of_the_package(packed):
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = map(Requirement, project["dependencies"])
    there = {"sys_platform": "emscripten"}
    needed = {need.name for need in needs if not need.marker or need.marker.evaluate(there)}
    assert needed - {*PACKAGES, *(name.split("-")[0] for name in packed)} == set()


def test_the_wheels_hold_the_package_what_is_added_and_the_licences(packed):
    held = {name.split("-")[0]: zipfile.ZipFile(BytesIO(data)) for name, data in packed.items()}
    assert held["tariffbook"].read("tariffbook/added.txt") == b"carried"
    assert "tariffbook/report/templates/report.html" in held["tariffbook"].namelist()
    for name in ("comm", "et_xmlfile", "openpyxl"):
        assert any("LICEN" in file for file in held[name].namelist())


def test_the_guide_names_the_release_that_is_tested():
    guide = (CHECKOUT / "book" / "start.md").read_text(encoding="utf-8")
    assert set(re.findall(r"(?:pyodide-|tag/)(\d+\.\d+\.\d+)", guide)) == {VERSION}


def test_the_script_serves_its_own_folder_with_plain_python_and_says_when_it_cannot(tmp_path):
    (tmp_path / "serve.py").write_bytes(SERVE_SCRIPT.read_bytes())
    (tmp_path / "a.mjs").write_text("module")
    command = [sys.executable, "-I", "-S", tmp_path / "serve.py", "--port"]
    with subprocess.Popen([*command, "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            root, port = re.search(
                r"(http://127.0.0.1:(\d+)/)lite/", server.stdout.readline()
            ).groups()
            with build_opener(ProxyHandler({})).open(f"{root}a.mjs") as reply:
                assert (reply.read(), reply.headers["Content-Type"]) == (
                    b"module",
                    "text/javascript",
                )
            second = subprocess.run([*command, port], capture_output=True, text=True)
        finally:
            server.terminate()
    assert second.returncode == 1
    assert "Try --port" in second.stderr


def test_what_the_notebooks_import_needs_no_duckdb():
    sources = [*CHECKOUT.glob("book/*.md"), *CHECKOUT.glob("tariffbook/**/*.md")]
    statement = re.compile(r"^from tariffbook\S* import (?:\([^)]*\)|.*)", re.MULTILINE)
    imports = {found for page in sources for found in statement.findall(page.read_text("utf-8"))}
    assert "from tariffbook.course.practice import practice_policies, print_score" in imports
    program = "\n".join(["import sys; sys.modules['duckdb'] = None", *sorted(imports)])
    subprocess.run([sys.executable, "-c", program], check=True)
