"""Write outputs whole or not at all, never over an input, and delete nothing of the user's."""

import hashlib
import json
import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path

from tariffbook._core.system import is_closed_pipe, on_windows, tidy_if_stopped
from tariffbook.errors import InputError, warn

PathLike = str | os.PathLike[str]
Content = str | bytes | Iterable[bytes]
_IN_MEMORY = 1 << 25


def check_output(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a path that cannot take a file, or that is an input under any name."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{str(path)!r} is a folder. Give the name of a file to write.")
    for source in inputs:
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise InputError(
                f"Writing {str(path)!r} would overwrite the input {str(source)!r}. "
                "Choose another name for the output."
            )
    if on_windows() and path.is_file() and not path.stat().st_mode & stat.S_IWRITE:
        raise InputError(f"{str(path)!r} is read-only. Allow writing, or choose another output.")
    blocking = next((folder for folder in path.absolute().parents if folder.exists()), None)
    if blocking is not None and not blocking.is_dir():
        raise InputError(f"{str(blocking)!r} is a file, not a folder. Choose another output.")


def held_back(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Yield whole lines only once the last piece is made, for an output that cannot be undone."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as spool:
        for piece in pieces:
            spool.write(piece)
        spool.seek(0)
        while lines := spool.read(1 << 20) + spool.readline():
            yield lines


def write_file(path: PathLike, content: Content, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write one file, making its folder if need be. Text is written as UTF-8."""
    _write_all({Path(path): content}, list(inputs))


def write_files(
    folder: PathLike, contents: Mapping[str, str | bytes], *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write all the files, named relative to `folder`, or none. Other files there stay."""
    _write_all({Path(folder, name): content for name, content in contents.items()}, list(inputs))


@tidy_if_stopped()
def _write_all(contents: Mapping[Path, Content], inputs: list[PathLike]) -> None:
    for path in contents:
        check_output(path, inputs=inputs)
    made: list[Path] = []
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            pieces = [data] if isinstance(data, bytes) else data
            if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
                lines = held_back(pieces)
                first = next(lines, b"")
                with path.open("wb") as device:
                    device.writelines(chain([first], lines))
                continue
            target = Path(os.path.realpath(path))  # write through a link, and so keep it
            for folder in reversed(target.parents):
                if not folder.exists():
                    folder.mkdir()
                    made.append(folder)
            drafts[target] = _beside(target)
            with drafts[target].open("xb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, drafts[target])
        _put_in_place(drafts)
    except BaseException as error:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
        for folder in reversed(made):
            with suppress(OSError):
                folder.rmdir()
        if isinstance(error, OSError) and not is_closed_pipe(error):
            place = os.path.commonpath([path.absolute() for path in contents])
            raise InputError(
                f"Cannot write {place!r}: {error.strerror or error}. Nothing was changed. Check "
                "that you may write there, and that no other program holds the file open."
            ) from error
        raise


def _beside(target: Path) -> Path:
    return target.with_name(f".tariffbook-{secrets.token_hex(8)}.part")


def _put_in_place(drafts: Mapping[Path, Path]) -> None:
    """Rename every draft to its target. If one rename fails, undo those before it."""
    # The last rename needs no undoing. What has been done is read from the disk, since a signal
    # can come between a rename and any note of it.
    earlier = {target: _beside(target) for target in list(drafts)[:-1] if target.exists()}
    try:
        for target, draft in drafts.items():
            if target in earlier:
                target.replace(earlier[target])
            draft.replace(target)
    finally:
        if any(draft.exists() for draft in drafts.values()):
            _undo(drafts, earlier)
        else:
            for target, kept in earlier.items():
                try:
                    kept.unlink()
                except OSError:
                    warn(f"The earlier {target.name!r} could not be deleted. It is {str(kept)!r}.")


def _undo(drafts: Mapping[Path, Path], earlier: Mapping[Path, Path]) -> None:
    stuck = []
    for target, draft in drafts.items():
        kept = earlier.get(target)
        try:
            if kept and kept.exists():
                kept.replace(target)
            elif not draft.exists():
                target.unlink()
        except OSError:
            earlier_one = f", and the earlier one is {kept.name!r}" if kept else ""
            stuck.append(f"{str(target)!r} has changed{earlier_one}")
    if stuck:
        raise InputError(f"Writing failed, and could not all be undone: {'; '.join(stuck)}.")


def digest(content: str | bytes) -> str:
    """Return the digest that a manifest keeps for a file with this content."""
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def read_manifest(path: Path) -> dict[str, str]:
    """Return the digests by file name. A missing or damaged manifest claims no file."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}
