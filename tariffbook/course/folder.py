"""Write the pack into a folder, without replacing anyone's work."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from tariffbook.errors import InputError, listed
from tariffbook.files.output import check_output, digest, read_manifest, write_files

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
