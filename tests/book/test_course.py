"""The course pack, made by the command from the book's one shared execution."""

import ast
import re
from copy import deepcopy

import nbformat
import pytest
from bs4 import BeautifulSoup

from tariffbook.cli import main
from tariffbook.publishing import execution
from tariffbook.publishing.sources import chapters

each_chapter = pytest.mark.parametrize("name", [chapter.stem for chapter in chapters()])

MYST = re.compile(r"\{[a-z:]+\}`|(```|:::)\{|^\(.*\)=$|^:\w+:|\$\$ +\(|%s", re.MULTILINE)
# Visits each slide, and reports what leaves its sheet, is too small or was not typeset.
FLAWS = """() => Reveal.getSlides().flatMap((slide, at) => {
  Reveal.slide(at);
  const sheet = slide.querySelector(".sheet");
  const body = slide.querySelector(".body") ?? sheet;
  const room = body.getBoundingClientRect();
  const kinds = "p, li, pre, table, img, mjx-container > svg, .vega-bind";
  const parts = [...body.querySelectorAll(kinds)];
  const isOutside = (box) => box.left < room.left - 2 || box.right > room.right + 2
    || box.top < room.top - 2 || box.bottom > room.bottom + 2;
  const picture = slide.querySelector("img, .chart svg");
  const flaws = {
    spills: sheet.scrollHeight > sheet.clientHeight || sheet.scrollWidth > sheet.clientWidth
      || parts.some((part) => part.matches("pre") && part.scrollWidth > part.clientWidth + 2)
      || parts.some((part) => isOutside(part.getBoundingClientRect())),
    "TeX error": slide.querySelector("[data-mjx-error], [data-mml-node=mtext][fill=red]"),
    "raw maths": [...slide.querySelectorAll(".math")].some((e) => !e.querySelector("svg")),
    "no picture": slide.matches(".figure") && !(picture?.clientHeight > 350),
    "no alt": slide.querySelector("img:not([alt]), img[alt='']"),
  };
  return Object.keys(flaws).filter((flaw) => flaws[flaw]).map((flaw) => `${at + 1}: ${flaw}`);
})"""


@pytest.fixture(scope="module")
def pack(once, notebooks):
    def write(folder):
        assert main(["course", "--out", str(folder)]) == 0
        return folder

    return once("pack", write)


def opened(pack, edition, name):
    notebook = nbformat.read(pack / edition / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    return notebook


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def prose(notebook):
    return "\n".join(cell.source for cell in cells(notebook, "markdown"))


def program(notebook):
    live = [cell for cell in cells(notebook, "code") if not cell.metadata.get("recorded")]
    return [ast.dump(ast.parse(cell.source)) for cell in live]


def shown(notebook):
    """Each code cell's text output, errors included."""
    return [
        "".join(
            output.get("text") or output.get("ename") or output.data.get("text/plain", "")
            for output in cell.outputs
        )
        for cell in cells(notebook, "code")
    ]


@each_chapter
def test_the_instructors_notebook_is_the_program_that_the_book_ran(pack, notebooks, name):
    assert program(opened(pack, "instructor", name)) == program(notebooks[name])


# test_lite.py runs every student's notebook, but for the cells that a browser cannot run.
@pytest.mark.long
@pytest.mark.parametrize(
    "name", [page.stem for page in chapters() if "native-only" in page.read_text(encoding="utf-8")]
)
def test_the_students_notebook_runs_and_gives_the_outputs_it_came_with(pack, name):
    student = opened(pack, "student", name)
    again = deepcopy(student)
    execution.run_notebook(again)
    assert shown(again) == shown(student)


@each_chapter
def test_the_student_gets_everything_but_the_solutions(pack, name):
    student, instructor = opened(pack, "student", name), opened(pack, "instructor", name)
    kept = [c.source for c in instructor.cells[2:] if "solution" not in c.metadata.get("tags", [])]
    own = [c.source for c in student.cells[2:] if not c.source.startswith("*Double-click")]
    # A work that only a solution cites is missing from the last cell.
    assert own[:-1] == kept[: len(own) - 1]
    assert prose(instructor).count("**Solution to") == prose(student).count("> **Exercise") >= 5
    assert "Solution to" not in prose(student)
    assert "Correct." not in "".join(shown(student))


@each_chapter
def test_no_myst_is_left_and_every_link_leads_to_a_notebook(pack, site, name):
    text = prose(opened(pack, "instructor", name))
    download = prose(opened(site, "notebooks", name))
    assert MYST.search(text + download) is None
    for link in re.findall(r"\]\(([^)]+\.ipynb)\)", text):
        assert (pack / "instructor" / link).is_file()
    assert ".ipynb)" not in download


@each_chapter
def test_everything_has_the_number_that_sphinx_gave_it(pack, site, name):
    page = BeautifulSoup((site / f"book/{name}.html").read_text(encoding="utf-8"), "html.parser")
    text = prose(opened(pack, "instructor", name))
    for selector, pattern in {
        "article .caption-number": r"^(?:> )?\*\*([A-Z][a-z]+ \d+\.\d+)",
        "article .eqno": r"\\tag\{([\d.]+)\}",
        "article :is(h1, h2) .section-number": r"^##? ([\d.]+)\. ",
    }.items():
        in_the_book = [tag.text.strip("()#. ") for tag in page.select(selector)]
        assert re.findall(pattern, text, re.MULTILINE) == in_the_book


@pytest.fixture
def show(browser, pack):
    """Open a deck from the disk, and fail on a script error or a request for anything else."""
    complaints = []
    with browser.new_context(viewport={"width": 1280, "height": 720}, offline=True) as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("requestfailed", lambda request: complaints.append(request.url))

        def started(name):
            page.goto((pack / f"slides/{name}.html").as_uri())
            page.wait_for_selector(".reveal.ready")
            return page

        yield started
    assert complaints == []


@each_chapter
def test_a_deck_has_the_goals_a_table_code_and_a_figure_and_nothing_spills(show, name):
    page = show(name)
    assert page.evaluate(FLAWS) == []
    wanted = ["section.goals", ".body table", "pre.source", "section.figure", ".fragment"]
    assert [part for part in wanted if not page.locator(part).count()] == []
    assert page.locator("section.exercise").count() >= 1
    assert page.locator("section.exercise + :not(.answer), .exercise:last-child").count() == 0
    assert "" not in page.locator("section h2").all_text_contents()


def test_the_checks_notice_a_flawed_slide(show):
    page = show(chapters()[0].stem)
    page.evaluate(
        "async (html) => { const body = document.querySelector('.goals .body'); "
        "body.innerHTML = html; await MathJax.typesetPromise([body]) }",
        r"<p>\(\nosuch\)</p>" + "<p>Another line</p>" * 20,
    )
    at = 1 + page.evaluate("Reveal.getSlides().findIndex((slide) => slide.matches('.goals'))")
    assert page.evaluate(FLAWS) == [f"{at}: spills", f"{at}: TeX error"]


def test_a_charts_control_works_on_its_slide_and_gives_the_keys_back(show):
    page = show("07-minimum-bias")
    at = page.evaluate("Reveal.getSlides().findIndex((slide) => slide.querySelector('.chart'))")
    page.evaluate("(at) => Reveal.slide(at)", at)
    before = page.locator(".present .chart svg").inner_html()
    page.locator(".present input[type=range]").first.click(position={"x": 170, "y": 8})
    page.wait_for_function(
        "(before) => document.querySelector('.present .chart svg').innerHTML != before "
        "&& document.activeElement == document.body",
        arg=before,
    )
    page.keyboard.press("ArrowRight")
    assert page.evaluate("Reveal.getIndices().h") == at + 1


@pytest.mark.long
def test_with_pyodide_the_pack_serves_the_students_files_and_no_solution(
    notebooks, shared, tmp_path
):
    archive = next((shared / "browser").glob("pyodide-*.tar.*"), None)
    if archive is None:
        pytest.skip(f"no archive of Pyodide in {shared / 'browser'}")
    flags = ["--exam", "--seed", "730194528861", "--pyodide", str(archive)]
    assert main(["course", "--out", str(tmp_path), *flags]) == 0
    served = tmp_path / "student"
    assert (served / "serve.py").is_file()
    assert (served / "lite/pyodide/pyodide.asm.wasm").is_file()
    listed = served / "lite/files"
    assert (listed / "exam/policies.csv").read_bytes() == (
        served / "exam/policies.csv"
    ).read_bytes()
    for name in ["case-study", "exam/starter", *(chapter.stem for chapter in chapters())]:
        assert not re.search("Solution to|730194528861", prose(opened(served, "lite/files", name)))
