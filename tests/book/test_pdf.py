"""Typeset the whole book, and read it back."""

import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from tariffbook import InputError
from tariffbook.publishing.pdf import build_pdf, require_tex
from tariffbook.publishing.sources import book_root, chapters, pages

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def tex():
    try:
        require_tex()
    except InputError as error:
        pytest.skip(str(error))
    if not shutil.which("pdftotext"):
        pytest.skip("no pdftotext (poppler-utils)")


@pytest.fixture(scope="module")
def pdf(tex, notebooks, tmp_path_factory):
    return build_pdf(book_root(), tmp_path_factory.mktemp("pdf"))


def read(pdf, *options):
    command = ["pdftotext", *options, pdf, "-"]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


@pytest.fixture(scope="module")
def text(pdf):
    return " ".join(read(pdf).split())


def test_every_page_of_the_site_is_in_it_under_the_same_number(text):
    for page in pages():
        title = re.search(r"^# (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)[1]
        number = f"Chapter {int(page.stem[:2])} " if page in chapters() else ""
        assert number + title.replace("'", "’") in text


def test_every_exercise_has_its_solution(text):
    for number, chapter in enumerate(chapters(), 1):
        exercises = chapter.read_text(encoding="utf-8").count("{exercise}")
        assert f"Solution to Exercise {number}.{exercises} " in text


def test_every_reference_to_an_exercise_names_one_that_exists(text):
    solved = set(re.findall(r"Solution to Exercise (\d+\.\d+)", text))
    assert set(re.findall(r"Exercise (\d+\.\d+)", text)) == solved


def test_folded_code_and_raw_markup_are_left_out(text):
    assert "check(" in text
    for for_the_screen in (" = ...", "Correct.", "No answer yet"):
        assert for_the_screen not in text
    for stray in ("start_chapter()", "<Figure size", "Interactive figure:", "<table", r"\toprule"):
        assert stray not in text


def test_the_references_are_listed(text):
    assert re.search(r"References .*Paavo Pitkänen\. Tariff Theory\. ASTIN Bulletin", text)


def test_the_api_takes_a_few_pages_and_names_everything(pdf):
    printed = [page for page in read(pdf).split("\f") if page.startswith("API reference")]
    api = (book_root() / "book" / "api.md").read_text(encoding="utf-8")
    names = re.findall(r"^\.\. auto\w+:: tariffbook\.([\w.]+)", api, re.MULTILINE)
    assert len(printed) <= 8
    assert set(names) - set(" ".join(printed).split()) == set()


def test_no_page_ends_with_a_heading(pdf):
    command = ["pdftohtml", "-xml", "-i", "-stdout", "-zoom", "1", "-q", pdf]
    book = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    sans = {font.get("id") for font in book.iter("fontspec") if "Heros" in font.get("family")}
    endings, stranded = 0, []
    for page in book.iter("page"):
        body = [line for line in page.iter("text") if 70 < int(line.get("top")) < 770]
        last = max(body, key=lambda line: int(line.get("top")), default=None)
        # The contents and the title of a part are set in the type of a heading too.
        if len(body) > 10 and ". . ." not in "".join(page.itertext()):
            endings += 1
            if last.get("font") in sans and last.find(".//b") is not None:
                stranded.append(f"page {page.get('number')}: {''.join(last.itertext())}")
    assert sans and endings > 200
    assert stranded == []


def test_no_word_runs_off_the_page(pdf):
    boxes = read(pdf, "-bbox")
    width = float(re.search(r'<page width="([\d.]+)"', boxes)[1])
    words = re.findall(r'xMax="([\d.]+)" yMax="[\d.]+">([^<]*)', boxes)
    # The margin is 82 points, and half of it may be borrowed.
    assert [word for right, word in words if float(right) > width - 41] == []
