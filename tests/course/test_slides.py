"""The form of a deck, on a chapter whose outputs are written by hand."""

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from markdown_it.renderer import RendererHTML
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.mdit import create_md_parser
from nbformat import v4

from tariffbook.course.slides import slides
from tariffbook.publishing.document import Book, parse_chapter
from tariffbook.publishing.execution import BuildError
from tariffbook.teaching import table

BOXES = """# One

```{prf:theorem} Far
:label: thm-far
True.
```
"""


@pytest.fixture
def made(tmp_path):
    rates = table(pd.DataFrame({"Zone": list("ABC"), "Rate": [10, 20, 30]}))
    cell = v4.new_code_cell("if wanted:\n    x = 1 < 2\n    y = 3", metadata={"name": "rates"})
    cell.outputs = [v4.new_output("display_data", {"text/html": rates._repr_html_()})]
    cells = [v4.new_markdown_cell(BOXES), cell, v4.new_code_cell("", metadata={"name": "mute"})]
    parser = create_md_parser(MdParserConfig(enable_extensions={"dollarmath"}), RendererHTML)
    notebook = v4.new_notebook(cells=cells, metadata={"source_map": [0, 10, 20]})
    chapter = parse_chapter(parser, "03-one", notebook)
    (tmp_path / "book/slides").mkdir(parents=True)

    def from_script(script):
        if script is not None:
            (tmp_path / "book/slides/03-one.md").write_text(script, encoding="utf-8")
        return slides(Book(parser, [chapter], chapter.targets, {}), chapter, tmp_path)

    return from_script


def text(html):
    return BeautifulSoup(html, "html.parser").get_text(" ").split()


def test_parts_pauses_and_notes(made):
    title, slide = made("> Hello.\n\n# Part\n\n## Point\n\nFirst.\n\n. . .\n\nThen.\n\n> Say.")
    assert (title.title, text(title.notes)) == ("One", ["Hello."])
    assert (slide.context, slide.title, text(slide.notes)) == ("Part", "Point", ["Say."])
    assert list(map(text, slide.steps)) == [["First."], ["Then."]]


def test_a_borrowed_result_titles_a_bare_slide(made):
    _, slide = made("##\n\n{show}`thm-far`")
    assert (slide.context, slide.title, text(slide.steps[0])) == ("Theorem 3.1", "Far", ["True."])


def test_part_of_a_table_and_of_its_code(made):
    _, part, code = made(
        "## A\n\n{show}`rates rows=1,3 columns=2`\n\n## B\n\n{code}`rates lines=2`"
    )
    assert text(part.steps[0]) == ["Rate", "10", "30"]
    assert BeautifulSoup(code.steps[0], "html.parser").get_text() == "x = 1 < 2"


def test_an_answer_is_quoted_from_the_exercises_check(made):
    _, slide = made("## Answer: {answer}`ex-bias-means[0] .3f`")
    assert (slide.kind, slide.title) == ("answer", "Answer: 0.175")  # 70 claims in 400 years


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "has no deck"),
        ("Words.", "03-one.md:1: start a slide"),
        ("## A\n\n{show}`ratez`", "03-one.md:3: .* Did you mean 'rates'"),
        ("## A\n\n{show}`rates rows=2-4`", "not within 1 to 3"),
        ("## A\n\n{code}`rates lines=two`", "not a choice"),
        ("## A\n\n{show}`mute`", "no output"),
        ("## A\n\n{code}`thm-far`", "not a code cell"),
        ("## A\n\n{answer}`ex-none`", "checks itself"),
        ("## A\n\n{answer}`ex-bias-means[7]`", "cannot write"),
        ("## A\n\n```{note}\nNo.\n```", "no directives"),
    ],
)
def test_a_mistake_in_a_deck_is_named_with_its_line(made, script, cause):
    with pytest.raises(BuildError, match=cause):
        made(script)
