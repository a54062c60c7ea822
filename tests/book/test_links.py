"""What the built site holds, read without a browser."""

import re
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup

from tariffbook.publishing.sources import chapters

MARKUP = re.compile(r"\{(glue|numref|cite|prf|eq|ref)[:}]|```|\$\$")


@pytest.fixture(scope="module")
def parsed(site):
    return {
        path.resolve(): BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        for path in [*site.glob("*.html"), *site.glob("book/*.html")]
    }


def test_every_link_leads_to_a_file_and_a_place_in_it(parsed):
    ids = {path: {tag["id"] for tag in page.find_all(id=True)} for path, page in parsed.items()}
    broken = []
    for path, page in parsed.items():
        for link in page.select("[href], [src]"):
            written = link.get("href") or link.get("src", "")
            url = urlsplit(written)
            if url.scheme:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if not target.is_file() or (url.fragment and unquote(url.fragment) not in ids[target]):
                broken.append(f"{path.name}: {written}")
    assert broken == []


@pytest.mark.parametrize("chapter", chapters(), ids=lambda chapter: chapter.stem)
def test_a_chapter_has_its_number_and_its_notebook(site, parsed, chapter):
    path = (site / "book" / f"{chapter.stem}.html").resolve()
    number = parsed[path].select_one("article h1 .section-number").text
    assert number.strip() == f"{int(chapter.stem[:2])}."
    download = path.parent / parsed[path].select_one("a.btn-download-notebook-button")["href"]
    notebook = nbformat.read(download, as_version=4)
    nbformat.validate(notebook)
    assert any("start_chapter()" in cell.source for cell in notebook.cells)
    run = urlsplit(parsed[path].select_one("a.btn-run-notebook-button")["href"])
    assert (run.path, run.query) == ("../lite/lab/index.html", f"path={chapter.stem}.ipynb")


def test_every_link_into_the_browser_names_a_notebook_that_is_there(site, parsed):
    links = [link for page in parsed.values() for link in page.select("a[href*='lite/lab/']")]
    named = {link["href"].partition("?path=")[2] for link in links} - {""}
    assert named == {path.name for path in site.glob("lite/files/*.ipynb")}


def test_no_markup_is_left_in_the_prose(parsed):
    left = [
        f"{path.name}: {text.strip()[:80]}"
        for path, page in parsed.items()
        for text in page.find_all(string=MARKUP)
        if not text.find_parent(["pre", "code", "script"])
    ]
    assert left == []
