"""A page that needs a download executes where it has the data, and elsewhere is replayed."""

import pytest

from tariffbook.publishing import execution
from tariffbook.publishing.execution import BuildError, execute_pages, read_notebook
from tariffbook.publishing.snapshots import compared_cells

PAGE = """\
---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
datasets: [sweden]
---

# A title

```{code-cell} ipython3
:tags: [native-only]

import matplotlib.pyplot as plt
from tariffbook import datasets

plt.plot([1, 2])
plt.show()
len(datasets.load("sweden"))
```

```{code-cell} ipython3
6 * 7
```
"""


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.delenv("TARIFFBOOK_RECORDED")
    monkeypatch.delenv("TARIFFBOOK_DATA", raising=False)
    monkeypatch.setenv("TARIFFBOOK_CACHE", str(tmp_path / "empty"))
    path = tmp_path / "14-real.md"
    path.write_text(PAGE)
    return path


def test_a_page_is_recorded_with_its_data_and_replayed_without(page, shared, monkeypatch):
    with monkeypatch.context() as with_data:
        with_data.chdir(shared)
        with_data.setenv("TARIFFBOOK_DATA", "data")  # a relative path must reach the kernel too
        executed = execute_pages([page])[page.stem]
        assert "recorded" not in executed.cells[0].source
        with_data.setenv("TARIFFBOOK_RECORDED", "1")
        assert execution.is_replayed(executed)
    execution.recording_path(page).parent.mkdir()
    execution.recording_path(page).write_text(execution.recording(executed))

    page.write_text(PAGE.replace("6 * 7", "6 * 8"))
    text, data, other = execute_pages([page])[page.stem].cells
    assert "recorded outputs" in text.source
    assert "tariffbook data --download" in text.source
    assert "image/png" in data.outputs[0].data
    assert [cell.outputs[-1].data["text/plain"] for cell in (data, other)] == ["2182", "48"]

    kept = execution.without_pictures(execution.recording(executed))
    executed.cells[1].outputs[-1].data["text/plain"] = "2183"
    assert execution.without_pictures(execution.recording(executed)) != kept

    page.write_text(PAGE.replace("len(", "1 + len("))
    with pytest.raises(BuildError, match="make snapshots CHAPTERS=14"):
        execute_pages([page])


def test_nbval_is_not_given_the_cells_that_need_a_download(page):
    assert [cell.source for cell in compared_cells(read_notebook(page))] == ["6 * 7"]
    page.write_text(PAGE.replace("datasets: [sweden]\n", ""))
    assert len(compared_cells(read_notebook(page))) == 2
