import nbformat
import pytest

from tariffbook import InputError
from tariffbook.course.pack import practice_notebook
from tariffbook.course.practice import print_score


def test_the_notebook_goes_from_no_file_to_a_scored_tariff(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    notebook = practice_notebook()
    nbformat.validate(notebook)
    exec("\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code"), {})
    said = capsys.readouterr().out
    assert said.index("(automatic study)") < said.index("your tariff") < said.index("(flat rate)")
    assert "Uses, though it has no effect: colour" in said
    assert said.endswith("Marks for the tariff: 0 of 40\n")
    assert (tmp_path / "tariff.json").is_file()


def test_something_that_is_not_a_tariff_gets_advice():
    with pytest.raises(InputError, match=r"study\.tariff"):
        print_score("tariff.json", seed=0)
