"""A program written against a release keeps working. Additions pass; removals and changes fail."""

import inspect
import json
import runpy
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

import tariffbook
from tariffbook._moved import MOVED

HERE = Path(__file__).parent
SURFACE = runpy.run_path(str(HERE / "surface.py"))
RELEASES = [json.loads(path.read_text(encoding="utf-8")) for path in sorted(HERE.glob("*.json"))]


def breaks(released, present):
    """List the ways in which a call that suited the released arguments could now go wrong."""

    def parse(written):
        star = next((p for p, a in enumerate(written) if a.startswith("*")), len(written))
        defaults = dict(a.partition("=")[::2] for a in written if a != "*")
        return list(defaults)[:star], defaults

    (old_order, old), (new_order, new) = parse(released), parse(present)
    found = [f"lost {name}" for name in old if name not in new]
    found += [f"default of {n}" for n in old if n in new and old[n] and old[n] != new[n]]
    found += [f"needs {n}" for n in new if n not in old and not new[n] and not n.startswith("*")]
    return found + ["order"] * (new_order[: len(old_order)] != old_order)


def faults(name, released):
    owner, _, member = name.rpartition(".")
    try:
        if owner and inspect.isclass(kind := resolve_name(owner)):
            present = SURFACE["members"](kind)[member]
        else:
            thing = resolve_name(name)
            present = None if released is None else SURFACE["arguments"](thing)
    except (AttributeError, ImportError, KeyError):
        return ["gone"]
    if (released is None) != (present is None):
        return ["a method and an attribute changed places"]
    return breaks(released or [], present or [])


@pytest.mark.parametrize("release", RELEASES)
def test_released_names_and_arguments_stand(release):
    found = {name: faults(name, released) for name, released in release["names"].items()}
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


@pytest.mark.parametrize("release", RELEASES)
def test_released_commands_and_flags_stand(release):
    present, released = SURFACE["flags"](), release["flags"]
    assert [flag for flag in released if flag not in present] == []
    for flag, old in released.items():
        new = present[flag]
        assert new["takes_value"] == old["takes_value"], flag
        assert old["required"] or not new["required"], flag
        # A default of None leaves the command to tell "not given" from the old default.
        assert old["required"] or new["default"] in (old["default"], "None"), flag
        assert not new["choices"] or set(old["choices"] or [None]) <= set(new["choices"]), flag
    commands = {flag.split()[0] for flag in released}
    added = [flag for flag in present.keys() - released.keys() if flag.split()[0] in commands]
    assert [flag for flag in added if present[flag]["required"]] == []


@pytest.mark.parametrize(
    ("present", "expected"),
    [
        (["a", "b=1", "d=0", "*", "c=None", "e=2"], []),
        (["a=0", "b=1", "c=2"], []),
        (["a", "b=1"], ["lost c"]),
        (["a", "b=2", "*", "c"], ["default of b"]),
        (["a", "b", "*", "c"], ["default of b"]),
        (["a", "*", "b=1", "c"], ["order"]),
        (["a", "b=1", "*", "c", "d"], ["needs d"]),
    ],
)
def test_additions_pass_and_removals_fail(present, expected):
    assert breaks(["a", "b=1", "*", "c"], present) == expected


def test_a_lost_name_or_member_fails():
    assert faults("tariffbook.fit_nothing", []) == ["gone"]
    assert faults("tariffbook.Tariff.nothing", None) == ["gone"]


def test_the_version_is_above_every_release():
    def numbers(version):
        return tuple(map(int, version.split(".")))

    released = [numbers(path.stem.partition("-")[0]) for path in HERE.glob("*.json")]
    assert numbers(tariffbook.__version__) > max(released)


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_path_gives_the_module_itself_and_was_promised(old, new):
    assert resolve_name(f"tariffbook.{old}") is resolve_name(f"tariffbook.{new}")
    assert any(name.startswith(f"tariffbook.{old}") for r in RELEASES for name in r["names"])


def test_parts_are_imported_when_they_are_first_used():
    program = """
import sys, tariffbook
assert "numpy" not in sys.modules and "excess" in dir(tariffbook)
assert tariffbook.excess.excess_discount and tariffbook.style.BLUE
assert not hasattr(tariffbook, "nothing")
from tariffbook.replication.outcome import findings
assert findings is tariffbook.papers.retests.outcome.findings
"""
    subprocess.run([sys.executable, "-c", program], check=True)
