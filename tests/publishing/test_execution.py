import json
import sys

import pytest

from tariffbook.publishing import execution
from tariffbook.publishing.execution import BuildError, execute_pages
from tariffbook.publishing.snapshots import snapshot


def page(folder, name, *cells):
    code = "".join(f"\n```{{code-cell}}\n{cell}\n```\n" for cell in cells)
    (folder / name).write_text(f"---\nfile_format: mystnb\n---\n# A page\n{code}")
    return folder / name


def test_every_failure_and_warning_is_reported_with_its_page_and_line(tmp_path):
    failing = page(tmp_path, "failing.md", "x = 1", "x / 0")
    warning = page(tmp_path, "warning.md", "import warnings; warnings.warn('thin cell')")
    dying = page(tmp_path, "dying.md", "import os; os._exit(1)")
    with pytest.raises(BuildError) as raised:
        execute_pages([failing, warning, dying])
    for part in ("failing.md:10", "ZeroDivisionError", "warning.md:6", "thin cell", "dying.md"):
        assert part in str(raised.value)


def test_the_kernel_is_this_interpreter_whatever_else_is_registered(tmp_path, monkeypatch):
    other = tmp_path / "kernels" / "python3"
    other.mkdir(parents=True)
    (other / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "Other"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    (tmp_path / "prose.md").write_text("# No code\n")
    code = page(tmp_path, "code.md", "import sys; print(sys.executable)")
    executed = execute_pages([tmp_path / "prose.md", code])
    assert list(executed) == ["code"]
    assert executed["code"].cells[-1].outputs[0].text.strip() == sys.executable


def test_over_tcp_as_on_windows_the_kernel_does_not_warn(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(execution, "_HAS_SOCKET_FILES", False)
    code = page(tmp_path, "code.md", "print(get_ipython().kernel.parent.transport)")
    assert execute_pages([code])["code"].cells[-1].outputs[0].text == "tcp\n"
    assert "TCP" not in capfd.readouterr().err


def test_a_kept_execution_serves_until_the_page_or_the_package_changes(tmp_path, monkeypatch):
    def drawn(code="import uuid; print(uuid.uuid4())"):
        return execute_pages([page(tmp_path, "code.md", code)])["code"].cells[-1].outputs[0].text

    monkeypatch.setenv("TARIFFBOOK_EXECUTED", str(tmp_path / "kept"))
    first = drawn()
    assert drawn() == first
    assert drawn("print(1)") == "1\n"
    monkeypatch.setattr(execution, "_package_digest", lambda: "another")
    assert drawn() != first


def test_a_snapshot_keeps_the_code_and_the_text_alone(tmp_path):
    code = page(
        tmp_path,
        "code.md",
        "import pandas as pd\nfrom tariffbook.teaching import quote, table",
        "quote(gain='-1,234.5')\ntable(pd.DataFrame({'Rate': [0.25]}))",
    )
    cells = json.loads(snapshot(execute_pages([code])["code"]))["cells"]
    assert [cell["cell_type"] for cell in cells] == ["code", "code"]
    assert [output["data"] for output in cells[1]["outputs"]] == [
        {"application/papermill.record/text/plain": "'−1,234.5'"},
        {"text/plain": ["Rate\n", "0.25"]},
    ]
