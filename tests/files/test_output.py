import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tariffbook import DataWarning, InputError
from tariffbook.files import output
from tariffbook.files.output import write_file, write_files


def held(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


def test_files_are_written_and_others_stay(file, tmp_path):
    file("mine", "notes.txt"), file("old", "a")
    write_files(tmp_path, {"a": "new", "b": b"bytes"})
    assert held(tmp_path) == {"notes.txt": "mine", "a": "new", "b": "bytes"}


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_not_overwritten_under_another_name(file, tmp_path, link):
    source = file("data")
    link(tmp_path / "alias", source)
    with pytest.raises(InputError, match="would overwrite the input"):
        write_files(tmp_path, {"first": "x", "alias": "x"}, inputs=[source])
    assert held(tmp_path) == {"motor.csv": "data", "alias": "data"}


@pytest.mark.parametrize("failing", range(1, 6))
def test_a_failure_at_any_rename_changes_nothing(file, tmp_path, monkeypatch, failing):
    file("old a", "a"), file("old c", "c")
    calls, replace = [], Path.replace

    def flaky(path, target):
        calls.append(path)
        if len(calls) == failing:
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(InputError, match="Nothing was changed"):
        write_files(tmp_path, {"a": "new", "sub/b": "new", "d": "new", "c": "new"})
    assert held(tmp_path) == {"a": "old a", "c": "old c"}


def test_a_link_and_a_mode_survive(file, tmp_path):
    target = file("old")
    target.chmod(0o600)
    (tmp_path / "link").symlink_to(target)
    write_file(tmp_path / "link", "new")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_folder_is_not_replaced_by_a_file_nor_the_reverse(file, tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        write_file(tmp_path, "x")
    with pytest.raises(InputError, match="is a file, not a folder"):
        write_files(file("data"), {"a": "x"})


def test_on_windows_a_read_only_target_is_refused_before_any_is_touched(
    file, tmp_path, monkeypatch
):
    file("old a", "a"), file("old b", "b").chmod(0o444)
    monkeypatch.setattr(output, "on_windows", lambda: True)
    with pytest.raises(InputError, match="b' is read-only"):
        write_files(tmp_path, {"a": "new", "b": "new", "c": "new"})
    assert held(tmp_path) == {"a": "old a", "b": "old b"}


def refuse(*_):
    raise PermissionError(13, "Permission denied")


def test_an_old_file_that_cannot_be_deleted_is_no_failure(file, tmp_path, monkeypatch):
    file("old", "a")
    monkeypatch.setattr(Path, "unlink", refuse)
    with pytest.warns(DataWarning, match="The earlier 'a' could not be deleted"):
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert sorted(held(tmp_path).values()) == ["new", "new", "old"]


def test_a_failure_that_cannot_be_undone_says_where_the_old_file_is(file, tmp_path, monkeypatch):
    file("old", "a")
    renames = iter([Path.replace, Path.replace, refuse, refuse])
    monkeypatch.setattr(Path, "replace", lambda *paths: next(renames)(*paths))
    with pytest.raises(InputError, match="could not all be undone") as caught:
        write_files(tmp_path, {"a": "new", "b": "new"})
    (kept,) = tmp_path.glob(".*.part")
    assert kept.read_text() == "old"
    assert kept.name in str(caught.value)


STOPPED = """
import os, pathlib, signal, sys
from tariffbook.files.output import write_files

def stop_after(owner, name, calls):
    real = getattr(owner, name)
    def counted(*arguments):
        result = real(*arguments)
        calls.pop() or signal.raise_signal(getattr(signal, stop))
        return result
    setattr(owner, name, counted)

steps = [(os, "fsync", 1), *((pathlib.Path, "replace", count) for count in range(3))]
for stop in ("SIGTERM", "SIGHUP"):
    for owner, name, count in steps:
        if not os.fork():
            signal.signal(getattr(signal, stop), signal.SIG_DFL)
            stop_after(owner, name, [True] * 9 + [False] + [True] * count)
            write_files(sys.argv[1], {"a": "new", "sub/b": "new", "c": "new"})
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.wait()[1]) == -getattr(signal, stop)
"""


def test_a_signal_at_any_step_ends_the_program_and_changes_nothing(file, tmp_path):
    file("old a", "a"), file("old c", "c")
    subprocess.run([sys.executable, "-c", STOPPED, tmp_path], check=True)
    assert held(tmp_path) == {"a": "old a", "c": "old c"}


def test_writing_leaves_the_signals_as_they_were_and_works_in_a_thread(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    write_file(tmp_path / "a", "x")
    with ThreadPoolExecutor() as pool:
        pool.submit(write_file, tmp_path / "b", "y").result()
    assert signal.getsignal(signal.SIGTERM) == before
    assert held(tmp_path) == {"a": "x", "b": "y"}
