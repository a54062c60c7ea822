"""The three steps of the notebook that runs the study on a reader's own file."""

import base64
import mimetypes
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tariffbook._core.display import table
from tariffbook._core.tables import Exhibit
from tariffbook.errors import InputError, counted
from tariffbook.files import read_table
from tariffbook.report import write_report
from tariffbook.study import Study, run_study, simulate_portfolio
from tariffbook.teaching.display import showing_notes

_SUFFIXES = {".csv", ".gz", ".parquet", ".tsv", ".txt", ".xls", ".xlsm", ".xlsx"}
_SIMULATED_ROWS = 20_000
_MEASURES = ("exposure", "claims", "amount", "current_premium")


@dataclass(frozen=True, repr=False)
class Downloads:
    """Links that hold their files, so that saving one asks nothing of any server."""

    files: Mapping[str, bytes]

    def __repr__(self) -> str:
        return f"Files to save: {', '.join(self.files)}"

    def _repr_html_(self) -> str:
        def link(name: str, content: bytes) -> str:
            kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
            address = f"data:{kind};base64,{base64.b64encode(content).decode()}"
            return f'<li><a download="{name}" href="{address}">Save {name}</a></li>'

        return f"<ul>{''.join(link(*file) for file in self.files.items())}</ul>"


@dataclass(frozen=True, repr=False)
class Policies:
    """A portfolio with the file that it came from, if any. It shows as a list of its columns."""

    frame: pd.DataFrame
    path: Path | None
    form: Mapping[str, Any]

    @property
    def title(self) -> str:
        return self.path.name if self.path else "A simulated motor portfolio"

    def _columns(self) -> Exhibit:
        rows = [
            (name, values.nunique(), ", ".join(map(_short, values.dropna().unique()[:3])))
            for name, values in self.frame.items()
        ]
        frame = pd.DataFrame(rows, columns=["Column", "Different values", "The first few"])
        return table(frame, caption=f"{self.title}: {counted(len(self.frame), 'row')}")

    def __repr__(self) -> str:
        return repr(self._columns())

    def _repr_html_(self) -> str:
        return self._columns()._repr_html_()

    def study(
        self, *, factors: Sequence[str] = (), numeric: Sequence[str] = (), **options: Any
    ) -> Study:
        """Run the study, and print its steps and notes. The options are those of `run_study`."""
        frame = self.frame
        with showing_notes():
            if self.path:
                # Read again, since a column's role settles how its text is understood.
                numbers = [*filter(None, map(options.get, _MEASURES)), *numeric]
                levels = [*factors, *filter(None, [options.get("period")])]
                frame = read_table(
                    self.path,
                    factors=levels,
                    numbers=numbers,
                    others=not (factors or numeric),
                    **self.form,
                )
            return run_study(frame, factors=factors, numeric=numeric, progress=print, **options)

    def results(self, study: Study) -> Downloads:
        """Return a link to each file of the study."""
        with tempfile.TemporaryDirectory() as folder:
            written = write_report(study, folder, title=self.title)
            return Downloads({path.name: path.read_bytes() for path in written})


def _short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)[:24]


def open_policies(name: str | None = None, **form: Any) -> Policies:
    """Read the named file, or the latest in this folder, or else simulate a portfolio.

    The other keywords are those of `read_table`.
    """
    found = [path for path in Path().iterdir() if path.suffix.lower() in _SUFFIXES]
    path = Path(name) if name else max(found, key=lambda path: path.stat().st_mtime, default=None)
    if path is None:
        print("No file has been dropped in, so these policies are simulated.")
        return Policies(simulate_portfolio(_SIMULATED_ROWS, seed=1).policies, None, form)
    if not path.exists():
        raise InputError(f"There is no file {name!r} here. Drag it onto the page, and run again.")
    with showing_notes():
        return Policies(read_table(path, **form), path, form)
