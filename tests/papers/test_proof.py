"""The ledger's checks can fail: a slip in a method, or a spoiled printed value, is noticed.

`mutations/<paper>.toml` lists the slips. Each replaces the text `old` by `new` in a `file` of the
package, and names the `parts` of the ledger, or else the `chapter`, that must notice.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest

import tariffbook
from tariffbook.papers import PAPERS, claims
from tariffbook.papers.registry import parts, printed_table

PACKAGE, HERE = Path(tariffbook.__file__).parent, Path(__file__).parent
SLIPS = [
    {"paper": path.stem, **slip}
    for path in sorted((HERE / "mutations").glob("*.toml"))
    for slip in tomllib.loads(path.read_text(encoding="utf-8")).get("slip", [])
]


def for_each_slip(key):
    chosen = [slip for slip in SLIPS if key in slip]
    ids = [f"{slip['paper']}: {slip['name']}" for slip in chosen]
    return pytest.mark.parametrize("slip", chosen, ids=ids)


def with_slip(slip):
    source = (PACKAGE / slip["file"]).read_text(encoding="utf-8")
    assert source.count(slip["old"]) == 1, f"{slip['file']} must hold once: {slip['old']}"
    return source.replace(slip["old"], slip["new"])


@contextmanager
def imported_afresh():
    """Let the package be imported anew, with empty caches, and put the real one back after."""

    def unload():
        names = [name for name in sys.modules if name.partition(".")[0] == "tariffbook"]
        return {name: sys.modules.pop(name) for name in names}

    real = unload()
    try:
        yield
    finally:
        unload()
        sys.modules.update(real)


@cache
def overturned_by(place):
    """The ids whose verdicts a slip changes."""
    slip, get_code = SLIPS[place], SourceFileLoader.get_code
    code = compile(with_slip(slip), slip["file"], "exec")

    def slipped_code(loader, name):
        return code if Path(loader.path) == PACKAGE / slip["file"] else get_code(loader, name)

    def verdicts(ledger):
        return {c.id: c.verdict for part in slip["parts"] for c in ledger(slip["paper"], part)}

    before = verdicts(claims)
    with imported_afresh(), patch.object(SourceFileLoader, "get_code", slipped_code):
        after = verdicts(import_module("tariffbook.papers").claims)
    return {id for id in before.keys() & after.keys() if before[id] != after[id]}


def test_the_slips_still_fit_their_files():
    for slip in SLIPS:
        assert ("parts" in slip) != ("chapter" in slip)
        with_slip(slip)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@for_each_slip("parts")
def test_a_slip_changes_a_verdict(slip):
    assert overturned_by(SLIPS.index(slip))


@pytest.mark.long
@for_each_slip("chapter")
def test_a_slip_fails_the_chapters_snapshot(slip, tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "tariffbook")
    (tmp_path / "tariffbook" / slip["file"]).write_text(with_slip(slip), encoding="utf-8")
    snapshot = HERE.parent / "book" / "snapshots" / f"{slip['chapter']}.ipynb"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-x", "-p", "no:cacheprovider", snapshot],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    # A wrong number, and not a crash.
    assert "Cell outputs differ" in run.stdout or "AssertionError" in run.stdout, run.stdout


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("paper", PAPERS)
def test_each_statement_that_holds_as_a_result_is_overturned_by_some_slip(paper):
    places = [n for n, slip in enumerate(SLIPS) if slip["paper"] == paper and "parts" in slip]
    assert places, f"mutations/{paper}.toml lists no slip"
    statements = {
        c.id for c in claims(paper) if c.kind == "result" and c.basis == "check" and c.agrees
    }
    assert sorted(statements.difference(*map(overturned_by, places))) == []


def spoiled(claim):
    """A tenth more, or just past a simulation's interval, and by two last digits at least."""
    value = Decimal(claim.text)
    unit = Decimal(1).scaleb(value.as_tuple().exponent)
    if claim.basis == "simulation":
        return str(Decimal(claim.high).quantize(unit) + 2 * unit)
    return str((value + max(abs(value) / 10, 2 * unit)).quantize(unit))


def cells_holding(paper, text):
    for path in (PACKAGE / "papers" / "data" / paper).glob("*.csv"):
        table = printed_table(paper, path.stem)
        for row, column in zip(*(table == text).to_numpy().nonzero(), strict=True):
            yield path.name, row, column


def recomputed_with(paper, part, cell, text):
    """A part of the ledger, with one cell of the paper's printed tables changed."""
    read_csv = pd.read_csv

    def misread(stream, **options):
        table = read_csv(stream, **options)
        if Path(stream.name).name == cell[0]:
            table.iloc[cell[1:]] = text
        return table

    # Simulations keep their caches: they depend on a design, and on no printed result.
    work = f"tariffbook.papers.{paper.replace('-', '_')}"
    compute = import_module(work).PARTS[part]
    for reader in getattr(sys.modules.get(f"{work}.printed"), "__dict__", {}).values():
        getattr(reader, "cache_clear", lambda: None)()
    with patch.object(pd, "read_csv", misread):
        found = list(compute())
    return {f"{paper}.{claim.id}": claim for claim in found}


def differs_when_spoiled(claim, part, cells):
    for cell in cells:
        try:
            after = recomputed_with(claim.paper, part, cell, spoiled(claim)).get(claim.id)
        except (ValueError, LookupError):
            continue  # The same digits stood in another cell, where they were a label or a size.
        if after and after.printed != claim.printed:
            return after.verdict == "differs"
    return False


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_each_numeric_result_differs_once_its_printed_value_is_spoiled():
    numbers = [
        (claim, part, list(cells_holding(paper, claim.text)))
        for paper in PAPERS
        for part in parts(paper)
        for claim in claims(paper, part)
        if claim.kind == "result" and claim.agrees and claim.basis != "check"
    ]
    assert numbers
    with imported_afresh():
        assert [number[0].id for number in numbers if not differs_when_spoiled(*number)] == []
