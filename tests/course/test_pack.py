import re

import pytest

from tariffbook import InputError
from tariffbook.course.pack import write_pack
from tariffbook.publishing.sources import book_root


def texts(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*")}


def test_a_later_pack_replaces_its_own_files_and_deletes_nothing(tmp_path):
    (tmp_path / "register").write_text("mine")
    write_pack(tmp_path, {"notebook": "1", "brief": "1"})
    write_pack(tmp_path, {"brief": "2"})
    assert texts(tmp_path) == {"register": "mine", "notebook": "1", "brief": "2"}
    write_pack(tmp_path, {"notebook": "3"})
    assert texts(tmp_path)["notebook"] == "3"


@pytest.mark.parametrize("name", ["notebook", "new"])
def test_a_changed_or_foreign_file_stops_the_whole_pack(tmp_path, name):
    write_pack(tmp_path, {"brief": "1", "notebook": "1"})
    (tmp_path / name).write_text("my answers")
    before = texts(tmp_path)
    with pytest.raises(InputError, match=f"'{name}'.*another folder"):
        write_pack(tmp_path, {"brief": "2", "notebook": "2", "new": "2"})
    assert texts(tmp_path) == before


def test_the_guides_commands_use_nothing_that_the_windows_command_prompt_lacks():
    guide = book_root() / "book/teaching.md"
    commands = re.findall(r"```text\n(.*?)```", guide.read_text(encoding="utf-8"), re.DOTALL)
    assert commands
    assert not re.search(r"['$*\\]", "".join(commands))
