"""Lay a tariff or a study out as one table, for a notebook, the site and the PDF."""

import pandas as pd

from tariffbook._core.tables import Table
from tariffbook._core.text import visible
from tariffbook.study import Study
from tariffbook.tariff import Tariff
from tariffbook.tariff.printing import number_formats
from tariffbook.teaching.display import table

_MOST_ROWS = 300


def _shown(frame: pd.DataFrame, formats: dict[str, str], caption: str) -> Table:
    if (rest := len(frame) - _MOST_ROWS) > 0:
        caption += f" The last {rest:,} rows are not shown; the tariff's `to_frame()` has all."
    frame = frame.head(_MOST_ROWS).map(lambda v: visible(v) if isinstance(v, str) else v)
    if list(frame.columns[:2]) == ["factor", "level"]:
        frame["factor"] = frame["factor"].mask(frame["factor"].duplicated(), "")
    return table(frame, formats, caption=caption)


def _heading(tariff: Tariff) -> str:
    """Return what the printed tariff says above its table: its kind, and how to work a rate."""
    kind, _, rule = str(tariff).partition("\n\n")[0].partition("\n")
    return f"{kind}. {' '.join(rule.split()).removesuffix('.')}."


def _of_study(study: Study) -> Table:
    frame, test = study.tariff.to_frame().drop(columns="weight"), study.test
    parts = ["frequency", "severity"] if study.tariff.target == "pure-premium" else []
    if study.tables:
        evidence = pd.concat([study.tables[t.name] for t in study.tariff.terms], ignore_index=True)
        frame = frame.join(evidence[["lower", "upper", *parts, "exposure", "claims"]])
    formats = {n: ",.0f" if n in ("exposure", "claims") else ".3f" for n in frame.columns[2:]}
    caption = (
        f"{_heading(study.tariff)} The intervals are of 95%. On the test set the deviance falls "
        f"by {test.gain.value:z,.0f} ± {2 * test.gain.error:,.0f} from a flat rate's, and actual "
        f"against expected is {test.actual_to_expected.value:.0%}."
    )
    return _shown(frame, formats, caption)


def table_of(shown: object) -> Table:
    """Return the table of a tariff, or of a study's tariff with its evidence."""
    if isinstance(shown, Study):
        return _of_study(shown)
    assert isinstance(shown, Tariff)
    frame = shown.to_frame()
    if shown.structure != "general":  # whose columns are the factors themselves
        frame = frame.rename(columns={"weight": shown._weight_name})
    return _shown(frame, number_formats(frame), _heading(shown))
