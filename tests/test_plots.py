import io
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure

from tariffbook import Experience, fit_tariff, run_study
from tariffbook._core.drawing import draw_panel
from tariffbook._core.tables import Panel

# Exactly multiplicative: 0.1 a year, twice that in town and three times for the young.
ROWS = pd.DataFrame(
    {
        "area": ["farm", "farm", "<b>town", "<b>town"],
        "age": ["old", "young", "old", "young"],
        "years": [400, 100, 100, 100],
        "n": [40, 30, 20, 60],
    }
)


def fitted(factors=("area", "age"), rows=ROWS, **options):
    return fit_tariff(Experience.from_frame(rows, factors, exposure="years", claims="n"), **options)


def dots(ax):
    return next(line for line in ax.lines if line.get_linestyle() == "None").get_xdata().tolist()


def test_a_multiplicative_tariff_draws_its_relativities():
    area, age = fitted().plot().axes
    assert (area.get_title(loc="left"), dots(area)) == ("area", pytest.approx([2, 1]))
    assert dots(age) == pytest.approx([1, 3])


def test_another_structure_draws_its_rates_from_the_base_cell():
    assert dots(fitted(structure="general").plot().axes[1]) == pytest.approx([0.1, 0.3])
    assert dots(fitted(()).plot().axes[0]) == pytest.approx([150 / 700])


@pytest.mark.filterwarnings("ignore::tariffbook.DataWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"factors": ()},
        {"rows": ROWS.assign(n=[40, 30, 0, 0])},
        {"structure": "additive"},
        {"structure": "general"},
        {"structure": "mixed", "method": "least-squares"},
        {"method": "sequential"},
    ],
)
def test_every_tariff_shows_in_a_notebook(options):
    tariff, formatter = fitted(**options), DisplayFormatter()
    shown = formatter.format(tariff)[0]
    assert "<table>" in shown["text/html"]
    assert "<b>" not in shown["text/html"]
    assert r"\begin{tabular}" in shown["text/latex"]
    assert ("<b>town" in shown["text/plain"]) == bool(tariff.factors)
    assert formatter.format(tariff.plot())[0]["image/png"]


def test_the_table_states_the_base_rate_and_each_relativity():
    caption, _, town, *_ = repr(fitted()._exhibit()).splitlines()
    assert "Base rate: 0.1 per unit of exposure" in caption
    assert town.split() == ["area", "<b>town", "2.0000", "200"]


@pytest.mark.filterwarnings("error:constrained_layout")
def test_a_study_shows_its_surcharges_and_intervals():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"age": rng.integers(18, 80, 9_000), "car": rng.choice(list("abc"), 9_000)})
    mean = (1 - rows["age"] / 100) * (1 + 2 * ((rows["age"] < 30) & (rows["car"] == "a")))
    study = run_study(rows.assign(t=1, n=rng.poisson(mean)), exposure="t", claims="n")
    (surcharge,) = study.tariff.surcharges
    figure = study.plot()
    figure.savefig(io.BytesIO())
    assert dots(figure.axes[-1]) == dots(study.tariff.plot().axes[-1]) == [*surcharge.multipliers]
    bars, table = figure.axes[0].containers[0], study.tables["age"]
    assert [bar.get_y() for bar in bars] == pytest.approx(table["lower"].tolist())
    assert [bar.get_y() + bar.get_height() for bar in bars] == pytest.approx(
        table["upper"].tolist()
    )
    assert study._repr_html_().count("<tr>") == len(study.tariff.to_frame()) + 1
    last = repr(study._exhibit()).splitlines()[-1]
    assert surcharge.name in last
    assert f"{study.tables[surcharge.name]['upper'].iloc[0]:.3f}" in last


def test_the_cuts_of_48_bands_do_not_run_together():
    cuts = range(1000, 48_000, 1000)
    names = ["<1000", *(f"{low} to <{high}" for low, high in pairwise(cuts)), "47000+", "(missing)"]
    figure = Figure((4.9, 3), layout="constrained")
    table = pd.DataFrame({"relativity": np.linspace(1, 2, 49)}, names)
    draw_panel(ax := figure.subplots(), Panel("value", table, 48))
    figure.draw_without_rendering()
    *named, blank = labels = ax.get_xticklabels()
    assert len(named) > 4
    assert blank.get_text() == "(missing)"
    assert all(int(cut.get_text()) == 1000 * (cut.get_position()[0] + 0.5) for cut in named)
    assert all(a.x1 < b.x0 for a, b in pairwise(label.get_window_extent() for label in labels))
