"""The plain notebooks, on a small book whose every number can be counted by eye."""

import shutil

import nbformat
import pytest
from nbformat import v4

from tariffbook.publishing.document import read_book
from tariffbook.publishing.execution import BuildError, read_notebook
from tariffbook.publishing.notebooks import chapter_notebook
from tariffbook.publishing.sources import book_root
from tariffbook.teaching.display import QUOTE_TYPE

FRONT = "---\nfile_format: mystnb\n---\n"
CONTENTS = """
root: book/index
parts: [{chapters: [{file: book/03-one}, {file: book/04-two}]}]
"""
OTHER = """(ch-two)=
# Two

```{prf:theorem} Far
:label: thm-far
True.
```
"""
EXERCISE = """
```{exercise} A sum
:label: ex-sum
Add.
```

```{hint}
:class: dropdown
Count.
```

```{solution-start} ex-sum
:class: dropdown
```

Secret working.

```{code-cell}
print("secret")
```

```{solution-end}
```

Afterwards.
"""


@pytest.fixture
def convert(tmp_path):
    (tmp_path / "book/references").mkdir(parents=True)
    for name in ("_config.yml", "book/references/papers.bib"):
        shutil.copy(book_root() / name, tmp_path / name)
    (tmp_path / "_toc.yml").write_text(CONTENTS)
    (tmp_path / "book/index.md").write_text("(welcome)=\n# A welcome\n")
    (tmp_path / "book/04-two.md").write_text(FRONT + OTHER)

    def converted(text, outputs=(), **options):
        (tmp_path / "book/03-one.md").write_text(f"{FRONT}# One\n\n{text}\n", encoding="utf-8")
        notebooks = {page.stem: read_notebook(page) for page in tmp_path.glob("book/0*.md")}
        code = [cell for cell in notebooks["03-one"].cells if cell.cell_type == "code"]
        for cell, output in zip(code, outputs, strict=False):
            cell.outputs = [output]
        book = read_book(tmp_path, notebooks)
        notebook = chapter_notebook(book, book.chapters[0], **{"solutions": False} | options)
        nbformat.validate(notebook)
        return notebook.cells[2:]  # after the title and the advice

    return converted


def sources(cells):
    return [cell.source for cell in cells]


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("## First\n\n### Inner\n\n## Second", ["## 3.1. First", "### Inner", "## 3.2. Second"]),
        ("{numref}`Chapter %s\n<ch-two>`", ["[Chapter 4](04-two.ipynb)"]),
        ("{prf:ref}`thm-far`", ["[Theorem 4.1](04-two.ipynb)"]),
        ("{ref}`welcome`, {ref}`the start <welcome>`", ["A welcome, the start"]),
        ("$$\na\n$$\n\n$$\nb\n$$ (eq-b)\n\n{eq}`eq-b`", ["$$a$$\n\n$$b \\tag{3.1}$$\n\n(3.1)"]),
        (r"\$5 for $x_1$, a \* and `{eq}`", [r"<span>&#36;</span>5 for $x_1$, a \* and `{eq}`"]),
        ("| a | b |\n|---|--:|\n| *c* | |", ["| a | b |\n| :--- | ---: |\n| *c* |  |"]),
        ("2. a\n   b\n3. c\n   - d", ["2. a b\n\n3. c\n\n   - d"]),
        ("Term\n: Its meaning.", ["**Term**\n\nIts meaning."]),
        ("```{prf:proof}\nClear.\n```", ["*Proof.* Clear. ∎"]),
        (
            "```{prf:definition} D\nOne.\n```\n\n```{prf:theorem} On $x$\n$$\na\n= b\n$$\n```",
            ["> **Definition 3.1 (D)**\n>\n> One.", "> **Theorem 3.1 (On $x$)**\n>\n> $$a = b$$"],
        ),
    ],
)
def test_myst_becomes_plain_markdown(convert, myst, plain):
    assert sources(convert(myst)) == plain


def test_a_notebook_that_travels_alone_links_to_no_other(convert):
    assert sources(convert("{prf:ref}`thm-far`", linked=False)) == ["Theorem 4.1"]


def test_in_the_browser_a_cell_that_cannot_run_becomes_text_with_its_result(convert):
    cell = "```{code-cell}\n:tags: [native-only]\n\nimport statsmodels\n```"
    printed = [nbformat.v4.new_output("stream", name="stdout", text="0.25\n")]
    (local,), (in_browser,) = (convert(cell, printed, browser=flag) for flag in (False, True))
    assert (local.cell_type, local.source) == ("code", "import statsmodels")
    assert in_browser.cell_type == "markdown"
    assert in_browser.source.endswith("```python\nimport statsmodels\n```\n\n```text\n0.25\n```")


def test_citations_are_spelled_out_and_listed(convert):
    text, _, works = sources(convert("{cite:t}`schmitter1975` agree {cite:p}`pitkanen1975`."))
    assert text == "Schmitter and Straub (1975) agree (Pitkänen, 1975)."
    assert [line.split()[2] for line in works.splitlines()] == ["Pitkänen.", "Schmitter"]


def test_a_number_is_filled_in_and_the_cell_that_quotes_it_is_kept_collapsed(convert):
    quoted = v4.new_output(
        "display_data", {QUOTE_TYPE: "'12%'"}, metadata={"scrapbook": {"name": "share"}}
    )
    text, code = convert(
        "It is {glue:text}`share`.\n\n```{code-cell}\n:tags: [remove-cell]\nx = 1\n```", [quoted]
    )
    assert text.source == "It is 12%."
    assert code.source.endswith("\nx = 1")
    assert code.metadata.jupyter.source_hidden
    assert code.outputs == []


def test_only_the_instructor_gets_a_solution_and_its_output(convert):
    printed = [v4.new_output("stream", text="secret")]
    student = convert(EXERCISE, printed)
    assert "secret" not in str(student).lower()
    assert student[1].source == "<details>\n<summary><b>Hint</b></summary>\n\nCount.\n\n</details>"
    assert student[-1].source == "Afterwards."
    instructor = convert(EXERCISE, printed, solutions=True)
    working, code = [cell for cell in instructor if "solution" in cell.metadata.get("tags", [])]
    assert working.source == "**Solution to Exercise 3.1**\n\nSecret working."
    assert code.outputs == printed


@pytest.mark.parametrize(
    ("myst", "cause"),
    [
        ("```{margin}\nAside.\n```", "directive {margin}"),
        ("```{hint}\n:open: yes\nText.\n```", "open"),
        ("- ```{hint}\n  Nested.\n  ```", "this fence"),
        ("{kbd}`x`", "role {kbd}"),
        ("![alt](picture.png)", "this image"),
        ("[there](other.md)", "this link"),
        ("{eq}`eq-absent`", "eq-absent"),
        ("{glue:text}`absent`", "quotes 'absent'"),
        ("{cite:t}`nobody`", "'nobody'"),
        ("```{code-cell}\n:tags: [odd]\n1\n```", "tagged odd"),
        ("```{solution-start} ex-a\n```", "no solution-end"),
        ("```{solution-end}\n```", "needs one"),
    ],
)
def test_what_has_no_plain_form_is_refused_with_its_place(convert, myst, cause):
    with pytest.raises(BuildError, match=r"^03-one\.md:6: ") as raised:
        convert(myst)
    assert cause in str(raised.value)
