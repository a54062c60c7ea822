"""Open every page of the built site as a reader would, on a desktop and on a phone."""

from contextlib import contextmanager
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from tariffbook.publishing.sources import chapters, pages

PAGES = [f"book/{page.stem}.html" for page in pages()] + ["search.html"]
DESKTOP, PHONE = {"width": 1400, "height": 900}, {"width": 375, "height": 750}

TYPESET = """async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"""
DRAWN = """() => !document.querySelector(".explore:not([data-drawn])")"""
UNFOLD = """() => {
  for (const box of document.querySelectorAll(".toggle")) box.classList.remove("toggle-hidden");
  for (const box of document.querySelectorAll("article details")) box.open = true;
}"""
FLAWS = """() => {
  const each = (selector, isFlawed, say) =>
    [...document.querySelectorAll(selector)].filter(isFlawed).map(say);
  const always = () => true;
  const page = document.documentElement;
  return [
    ...each("mjx-merror", always, (e) => `TeX error: ${e.dataset.mjxError}`),
    ...each("mtext[mathcolor=red]", always, (e) => `unknown TeX command: ${e.textContent}`),
    ...each(".math", (e) => !e.querySelector("mjx-container"), (e) => `raw: ${e.textContent}`),
    ...each("article img", (e) => !e.naturalWidth, (e) => `broken image: ${e.src}`),
    ...each("article img", (e) => !e.alt || e.alt.endsWith(".png"), (e) => `no alt: ${e.src}`),
    ...each(".explore", (e) => !e.ariaLabel, () => "an interactive figure has no description"),
    ...(page.scrollWidth > page.clientWidth ? ["the page scrolls sideways"] : []),
  ];
}"""
# What a reader would miss, since it lies beyond the screen with nothing to say so.
OUT_OF_SIGHT = """async () => {
  const frame = () => new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
  const all = (selector) => [...document.querySelectorAll(`article :is(${selector})`)];
  const isOnScreen = (e, box = e.getBoundingClientRect()) =>
    box.left >= 0 && box.right <= innerWidth + 1;
  for (let settling = 0; settling < 3; settling++) await frame();
  const missed = [];
  for (const box of all("div.math mjx-container, .book-table")) {
    const cue = getComputedStyle(box.closest("div"), "::after").content;
    if (box.scrollWidth > box.clientWidth + 2 && !cue.includes("Scroll"))
      missed.push(`no cue: ${box.textContent.slice(0, 60)}`);
  }
  for (const verdict of all("td[data-verdict]"))
    if (!isOnScreen(verdict)) missed.push(`verdict: ${verdict.parentNode.textContent}`);
  for (const figure of all(".explore:has(svg)")) {
    scrollBy({top: figure.getBoundingClientRect().top - 60, behavior: "instant"});
    await frame();
    for (const control of figure.querySelectorAll("input, select"))
      if (!isOnScreen(control) || control.getBoundingClientRect().bottom > innerHeight)
        missed.push(`control: ${figure.ariaLabel}`);
    const drawing = figure.querySelector("svg");
    if (drawing.clientWidth < 0.7 * drawing.getAttribute("width"))
      missed.push(`shrunk past reading: ${figure.ariaLabel}`);
  }
  return missed;
}"""
# Each control is moved alone from where it starts, and then put back.
DEAD_CONTROLS = """async () => {
  const dead = [];
  const set = async (control, property, value) => {
    control[property] = value;
    for (const e of ["input", "change"]) control.dispatchEvent(new Event(e, {bubbles: true}));
    await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
  };
  for (const figure of document.querySelectorAll(".explore")) {
    const picture = () => [...figure.querySelectorAll("svg path, svg line, svg text")]
      .map((mark) => mark.outerHTML).sort().join();
    const controls = [...figure.querySelectorAll("input:not([type=radio]:checked), select")];
    if (!controls.length) dead.push(`no control in: ${figure.ariaLabel}`);
    for (const control of controls) {
      const before = picture();
      const isTick = ["radio", "checkbox"].includes(control.type);
      const property = isTick ? "checked" : "value";
      const start = control[property];
      const chosen = control.closest(".vega-bind").querySelector("[type=radio]:checked");
      const values = isTick ? [!start]
        : control.options ? [...control.options].map((option) => option.value)
        : [control.max, control.min];
      let changed = false;
      for (const value of values) {
        if (!changed) await set(control, property, value);
        changed ||= picture() !== before;
      }
      await (chosen ? set(chosen, "checked", true) : set(control, property, start));
      if (!changed) dead.push(control.closest(".vega-bind").textContent);
    }
  }
  return dead;
}"""


@contextmanager
def reading(browser, address, name, **options):
    """Open a page, and fail if it has a script error or asks for anything the site lacks."""
    complaints = []

    def refuse(route):
        complaints.append(f"outside request: {route.request.url}")
        route.abort()

    with browser.new_context(reduced_motion="reduce", **options) as context:
        context.set_default_timeout(120_000)
        context.route(lambda url: not url.startswith(address), refuse)
        page = context.new_page()
        page.on("pageerror", lambda error: complaints.append(f"script error: {error}"))
        page.on("console", lambda line: line.type == "error" and complaints.append(str(line)))
        page.on("response", lambda reply: reply.status >= 400 and complaints.append(reply.url))
        page.goto(address + name)
        page.evaluate(TYPESET)
        page.wait_for_function(DRAWN)
        yield page
    assert complaints == []


def assert_figures_are_legible(page, *, dark):
    """The first of each kind stands on the theme's ground, in ink that contrasts with it."""
    for kind in (".cell_output img:visible", ".explore svg:visible", ".book-table thead:visible"):
        for figure in page.locator(kind).all()[:1]:
            lightness = np.asarray(Image.open(BytesIO(figure.screenshot())).convert("L")) / 255
            ground = np.percentile(lightness, 20 if dark else 80)
            assert ground < 0.2 if dark else ground > 0.9
            assert np.abs(lightness - ground).max() > 0.55


# A flaw shows soonest on the narrow screen. The wide one takes a page of each kind.
WIDE = ["book/index.html", "book/07-minimum-bias.html", "book/ledger.html", "book/api.html"]


@pytest.mark.parametrize(
    ("name", "viewport", "theme"),
    [pytest.param(name, PHONE, "dark", id=f"phone-{name}") for name in PAGES]
    + [pytest.param(name, DESKTOP, "light", id=f"desktop-{name}") for name in WIDE],
)
def test_a_page_is_sound(browser, address, name, viewport, theme):
    with reading(browser, address, name, viewport=viewport, color_scheme=theme) as page:
        assert_figures_are_legible(page, dark=theme == "dark")
        assert page.evaluate(DEAD_CONTROLS) == []
        page.evaluate(UNFOLD)
        assert page.evaluate(FLAWS) == []
        assert page.evaluate(OUT_OF_SIGHT) == []


@pytest.mark.parametrize(
    ("word", "page"),
    [("deductible", "09-excess"), ("Buhlmann", "10-credibility"), ("offset", "07-minimum-bias")],
)
def test_search_puts_first_the_prose_that_teaches_a_word(browser, address, word, page):
    with reading(browser, address, f"search.html?q={word}", viewport=DESKTOP) as results:
        results.get_by_text("Search finished").wait_for()
        results.wait_for_load_state("networkidle")
        assert page in results.locator("#search-results li > a").first.get_attribute("href")
        quoted = results.locator("#search-results p.context").all_text_contents()
    assert word.lower()[:8] in quoted[0].lower().replace("ü", "u")
    assert [text for text in quoted if "textcoords" in text or "plt." in text] == []


def test_on_a_phone_a_picture_can_be_enlarged(browser, address):
    with reading(browser, address, "book/index.html", viewport=PHONE) as page:
        picture = page.locator(".cell_output img").first
        assert picture.bounding_box()["width"] < PHONE["width"]
        picture.click()
        assert picture.bounding_box()["width"] > 600
        assert page.evaluate(FLAWS) == []


def test_opened_from_a_file_the_run_button_says_what_to_do(browser, site):
    name = f"book/{chapters()[0].stem}.html"
    with reading(browser, f"{site.as_uri()}/", name, viewport=DESKTOP) as page:
        page.locator("a.btn-run-notebook-button").click()
        command = page.locator("dialog.serve-first[open] pre").text_content()
    assert command == f'python "{site / "serve.py"}"'
    assert (site / "serve.py").is_file()


def test_python_is_asked_for_only_after_the_click_and_its_absence_is_explained(browser, address):
    outside = []

    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    with browser.new_context(viewport=DESKTOP, service_workers="block") as context:
        context.set_default_timeout(120_000)
        context.route(lambda url: not url.startswith(address), refuse)
        page = context.new_page()
        page.goto(f"{address}book/{chapters()[0].stem}.html", wait_until="networkidle")
        assert outside == []
        with context.expect_page() as opened:
            page.locator("a.btn-run-notebook-button").click()
        notice = opened.value.wait_for_selector("#tariffbook-notice[data-state=failed]")
        assert "cannot fetch it from cdn.jsdelivr.net" in notice.text_content()
    assert set(outside) == {"https://cdn.jsdelivr.net/pyodide/v314.0.3/full/pyodide.mjs"}


def test_the_checks_notice_a_flawed_page(browser, address):
    with reading(browser, address, "book/notation.html", viewport=PHONE) as page:
        page.evaluate(
            "async (html) => { document.querySelector('article').innerHTML = html; "
            "await MathJax.typesetPromise() }",
            r'<span class="math">\(x^1^2\)</span><span class="math">\(\nosuch\)</span><img>'
            '<div class="explore"><p class="vega-bind">Idle<input type="range"></p></div>'
            '<div class="explore"><svg width="900" height="9"></svg>'
            '<input style="margin-left: 900px"></div>'
            '<div class="book-table"><p style="width: 900px">Wide</p></div>'
            '<table style="position: absolute; left: 900px"><td data-verdict>differs</td></table>',
        )
        flaws = "\n".join(page.evaluate(FLAWS) + page.evaluate(OUT_OF_SIGHT))
        page.evaluate("document.querySelector('.explore:has(svg)').remove()")
        assert page.evaluate(DEAD_CONTROLS) == ["Idle"]
    for flaw in ("TeX error", r"\nosuch", "broken image", "no alt", "no description", "sideways"):
        assert flaw in flaws
    for hidden in ("no cue", "verdict", "control", "shrunk"):
        assert hidden in flaws


def test_the_one_search_box_finds_a_chapter(browser, address):
    with reading(browser, address, "book/index.html", viewport=DESKTOP) as page:
        (button,) = page.locator(".search-button__button:visible").all()
        button.click()
        page.keyboard.type("credibility\n")
        page.wait_for_selector("#search-results a[href*='10-credibility.html']")


def test_on_a_phone_the_menu_leads_to_a_chapter(browser, address):
    with reading(browser, address, "book/index.html", viewport=PHONE) as page:
        page.locator(".primary-toggle:visible").click()
        page.locator("nav a[href='01-tariff-problem.html']:visible").click()
        page.wait_for_url("**/01-tariff-problem.html")


def test_a_chapter_works_from_the_disk_and_its_solutions_unfold(browser, site):
    name = f"book/{chapters()[8].stem}.html"
    with reading(browser, f"{site.as_uri()}/", name, viewport=DESKTOP) as page:
        assert page.evaluate(FLAWS) == []
        working = page.locator(".solution > section").first
        assert not working.is_visible()
        page.locator(".solution .toggle-button").first.click()
        working.wait_for(state="visible")
