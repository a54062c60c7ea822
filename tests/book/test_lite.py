"""Take the course in Chromium, from a site that carries Pyodide, with no outside request."""

import base64
import json
import re
import subprocess
import sys
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import openpyxl
import pytest

from tariffbook import load_tariff, read_table, run_study
from tariffbook.publishing.execution import without_colour
from tariffbook.publishing.lite import VERSION, pyodide_files, with_pyodide
from tariffbook.publishing.site import publish
from tariffbook.publishing.sources import chapters, files_in
from tariffbook.study import simulate_portfolio
from tariffbook.teaching.feedback import all_answers, model_answer

pytestmark = pytest.mark.long

CHAPTERS = [chapter.stem for chapter in chapters()]
RUN_ALL = """() => {
  window.ran = false;
  const run = () => jupyterapp.commands.execute("notebook:run-all-cells");
  const timer = setInterval(() => {
    const state = document.getElementById("tariffbook-notice")?.dataset.state ?? "starting";
    if (state === "starting") return;
    clearInterval(timer);
    (state === "ready" ? run() : Promise.resolve()).finally(() => (window.ran = true));
  }, 200);
}"""
# Starting Python takes longer than most chapters, so the next gets the same one, emptied.
OPEN_NEXT = """async (path) => {
  const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
  const { id } = kernel;
  await kernel.requestExecute({ code: "%reset -f" }).done;
  const next = await jupyterapp.commands.execute("docmanager:open", { path, kernel: { id } });
  await next.context.ready;
  await next.sessionContext.ready;
  jupyterapp.shell.activateById(next.id);
  while (jupyterapp.shell.currentWidget !== next) await new Promise(requestAnimationFrame);
}"""
REWRITE = """([before, after]) => {
  const cells = [...jupyterapp.shell.currentWidget.model.cells].filter((c) => c.type === "code");
  const { sharedModel: cell } = cells.find((c) => c.sharedModel.getSource().includes(before));
  cell.setSource(cell.getSource().replace(before, () => after));
}"""
DROP = """([name, content]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
  const drop = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  document.querySelector(".jp-Notebook").dispatchEvent(drop);
}"""


@pytest.fixture(scope="module")
def classroom(site, shared, tmp_path_factory):
    """The address of a site that carries Pyodide, served by its own script."""
    archive = next((shared / "browser").glob(f"pyodide-{VERSION}*.tar.*"), None)
    if archive is None:
        pytest.skip(f"no archive of Pyodide {VERSION} in {shared / 'browser'}")
    folder = tmp_path_factory.mktemp("classroom")
    publish(with_pyodide(files_in(site), pyodide_files(archive)), folder)
    command = [sys.executable, "-I", "-S", folder / "serve.py", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield server.stdout.readline().split()[1]
        server.terminate()


class Student:
    """Someone at a browser of their own. Every request that it makes is noted."""

    def __init__(self, browser, address):
        self.address, self.requests = address, []
        self.context = browser.new_context()
        self.context.set_default_timeout(900_000)
        self.context.on("request", lambda request: self.requests.append(request))
        self.page = self.context.new_page()

    def open(self, name):
        if self.page.url.startswith(f"{self.address}lite/"):
            self.page.evaluate(OPEN_NEXT, f"{name}.ipynb")
        else:
            self.page.goto(f"{self.address}lite/lab/index.html?path={name}.ipynb")

    def wait_for_python(self):
        notice = self.page.locator("#tariffbook-notice")
        self.page.wait_for_selector("#tariffbook-notice[data-state=starting] progress")
        self.page.wait_for_selector(
            "#tariffbook-notice:not([data-state=starting])", state="attached"
        )
        assert "Python is ready" in notice.text_content()

    def rewrite(self, before, after):
        self.page.evaluate(REWRITE, [before, after])

    def start_running(self):
        self.page.evaluate(RUN_ALL)

    def results(self):
        """Wait for the last cell, require that all ran cleanly, and return the text they gave."""
        self.page.wait_for_function("window.ran", polling=500)
        assert self.page.get_attribute("#tariffbook-notice", "data-state") == "ready"
        cells = self.page.evaluate("jupyterapp.shell.currentWidget.model.toJSON().cells")
        cells = [cell for cell in cells if cell["cell_type"] == "code" and cell["source"].strip()]
        outputs = [output for cell in cells for output in cell["outputs"]]
        for output in outputs:
            assert output["output_type"] != "error", without_colour("\n".join(output["traceback"]))
            assert output.get("name") != "stderr", output["text"]
        counts = [cell["execution_count"] for cell in cells]
        assert None not in counts
        assert all(earlier < later for earlier, later in pairwise(counts))
        return "\n".join(o.get("text") or o["data"].get("text/plain", "") for o in outputs)

    def run_all(self):
        self.start_running()
        return self.results()

    def leave(self):
        fetched = [(r.method, r.url) for r in self.requests if r.url.startswith("http")]
        self.context.close()
        assert any(url.endswith("pyodide.asm.wasm") for _, url in fetched)
        assert [url for _, url in fetched if not url.startswith(self.address)] == []
        # The service worker answers these itself, so no file's content reaches even our server.
        assert [url for method, url in fetched if method != "GET" and "/api/drive" not in url] == []


@pytest.fixture
def visit(browser, classroom):
    @contextmanager
    def visiting(host="127.0.0.1"):
        student = Student(browser, classroom.replace("127.0.0.1", host))
        with student.context:
            yield student
            student.leave()

    return visiting


def test_a_student_goes_from_the_welcome_page_to_a_checked_exercise_and_a_scored_case(visit):
    with visit() as student:
        page = student.page
        page.goto(student.address)
        page.get_by_role("link", name="Chapter 1", exact=True).first.click()
        with student.context.expect_page() as opened:
            page.locator("a.btn-run-notebook-button").click()
        student.page = opened.value
        student.wait_for_python()
        right = np.asarray(model_answer("ex-problem-rates").right).tolist()
        student.rewrite('check("ex-problem-rates", ', f'check("ex-problem-rates", {right})  # ')
        said = student.run_all()
        assert said.count("Correct.") == 1
        assert "No answer yet." in said

        student.page.close()
        student.page = page
        page.goto(student.address)
        page.get_by_role("link", name="a case study").click()
        student.wait_for_python()
        assert re.search(r"Marks for the tariff: [\d.]+ of 40", student.run_all())


@pytest.fixture(scope="module")
def running(request, browser, classroom):
    """`running(name)` gives the student at that chapter. Two take turns, one for each core."""
    asked = [getattr(item, "callspec", None) for item in request.session.items]
    waiting = [spec.params["notebook"] for spec in asked if spec and "notebook" in spec.params]
    students, begun = [Student(browser, classroom) for _ in waiting[:2]], set()

    def student_at(name):
        at = waiting.index(name)
        for turn in sorted({at, min(at + 1, len(waiting) - 1)} - begun):
            begun.add(turn)
            students[turn % 2].open(waiting[turn])
            students[turn % 2].start_running()
        return students[at % 2]

    yield student_at
    for student in students:
        student.leave()


# Chapter 1 has run above.
@pytest.mark.parametrize("notebook", CHAPTERS[1:])
def test_a_chapter_runs_to_its_end(running, notebook):
    student = running(notebook)
    assert "No answer yet." in student.results()
    assert student.page.evaluate("jupyterapp.shell.currentWidget.context.path").startswith(notebook)


def test_an_answer_that_is_right_in_a_local_python_is_right_in_the_browser(visit):
    models = {label: model_answer(label) for label in all_answers()}
    right = {label: np.asarray(m.right).tolist() for label, m in models.items() if not m.trials}
    code = f"""import json
from tariffbook.teaching import check
for label, answer in json.loads({json.dumps(right)!r}).items():
    print(label, check(label, answer))
"""
    with visit() as student:
        student.page.goto(f"{student.address}lite/lab/index.html")
        student.page.locator(".jp-LauncherCard[data-category=Notebook]").click()
        student.wait_for_python()
        student.rewrite("", code)
        assert student.run_all().splitlines() == [f"{label} Correct." for label in right]


@pytest.mark.parametrize(
    ("name", "host"),
    [("prämien.csv", "127.0.0.1"), ("policies.xlsx", "classroom.test")],
    ids=["a Windows CSV file", "a workbook, over a classroom's plain HTTP"],
)
def test_a_dropped_file_gives_the_tariff_of_a_local_python(visit, tmp_path, name, host):
    policies = simulate_portfolio(10_000, seed=3).policies
    policies = policies[["region", "driver_age", "colour", "exposure", "claims"]]
    policies = policies.assign(region="Zürich " + policies["region"])
    file = tmp_path / name
    if file.suffix == ".csv":
        policies.to_csv(file, index=False, sep=";", decimal=",", encoding="cp1252")
    else:
        policies.to_excel(file, index=False)

    with visit(host) as student:
        student.open("your-own-file")
        student.wait_for_python()
        assert student.page.evaluate("isSecureContext") == (host == "127.0.0.1")
        student.page.evaluate(DROP, [name, base64.b64encode(file.read_bytes()).decode()])
        student.page.get_by_text("It was sent nowhere").wait_for()
        assert f"{name}: 10,000 rows" in student.run_all()
        for result in ("report.html", "tariff.xlsx", "tariff.json"):
            with student.page.expect_download() as saved:
                student.page.get_by_role("link", name=f"Save {result}").click()
            saved.value.save_as(tmp_path / saved.value.suggested_filename)

    native = run_study(read_table(file), exposure="exposure", claims="claims").tariff
    assert "region" in native.factors
    rates = load_tariff(tmp_path / "tariff.json").rate(policies)
    np.testing.assert_allclose(rates, native.rate(policies), rtol=1e-6)
    assert "Zürich" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert openpyxl.load_workbook(tmp_path / "tariff.xlsx").sheetnames
