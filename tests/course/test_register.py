import unicodedata

import pytest

from tariffbook import InputError
from tariffbook.course.submissions import author, own_seed, read_register


def register(tmp_path, text, encoding="utf-8"):
    (tmp_path / "class.csv").write_text(text, encoding=encoding)
    return read_register(tmp_path / "class.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_and_numbers_are_read_as_written(tmp_path, encoding):
    text = "student;group\n Zoë\xa0O'Neill ;a\n007;b\nरीना;b\n\n"
    assert register(tmp_path, text, encoding) == ["Zoë O'Neill", "007", "रीना"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("student\nAna\nana\n", "twice"),
        ("student\nAna\n../Ben\n", "cannot name a folder"),
        ("name\nAna\n", "student"),
    ],
)
def test_a_list_that_cannot_give_each_student_a_folder_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        register(tmp_path, text)


def test_a_students_seed_is_the_start_of_a_digest_and_so_never_changes():
    # printf '7/ana' | sha256sum
    assert own_seed(7, "Ana") == 0xF624EE7D5C33
    assert len({own_seed(7, "Ana"), own_seed(7, "Ben"), own_seed(8, "Ana")}) == 3


def test_a_file_belongs_to_the_student_who_names_it_or_its_folder():
    students = ["Zoë", "Ben"]
    assert author(unicodedata.normalize("NFD", "in/ZOË.json"), students) == "Zoë"
    assert author("in/ben/tariff.json", students) == "Ben"
    assert author("in/tariff.json", students) is None
