"""Fill in the report's template. Jinja escapes every value, so the user's text stays text."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tariffbook._core.tables import Panel
from tariffbook._core.text import visible
from tariffbook._core.threads import meanwhile
from tariffbook._version import __version__
from tariffbook.errors import counted, without_notes
from tariffbook.experience.levels import label
from tariffbook.report.values import decimals_for, formatted, mean_rate, values_of
from tariffbook.study import Movement, Study, thresholds
from tariffbook.terms.specification import Condition, Surcharge, Table
from tariffbook.terms.tariff import Term

CHAPTERS = {
    1: "The tariff problem",
    4: "Selection by degree of influence",
    5: "Selection by regression",
    6: "The right subdivision",
    7: "Minimum bias",
    8: "The sequential tariff",
    9: "The discount for an excess",
    12: "From a policy file to a tariff",
    13: "Smoothing, fusing and surcharges",
}


@dataclass(frozen=True, eq=False)
class Card:
    """One term, as the specification asked for it and as it came out.

    A table has a `chart` and the `members` of classes whose names do not tell them, and a
    surcharge its `conditions` in words.
    """

    name: str
    anchor: str
    asked: Table | Surcharge
    classes: pd.DataFrame
    base: str | None
    chart: str
    members: dict[str, list[str]]
    conditions: list[str]


def _shown(value: Any) -> Any:
    return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _members(study: Study, term: Term, asked: Table) -> dict[str, list[str]]:
    if asked.bands:
        return {}
    found: dict[str, list[str]] = {name: [] for name in term.classes}
    for value in values_of(study.tariff, term.name):
        found[term.classes[term._class_of[term.name][value.level]]].append(value.name)
    return {
        name: inside
        for name, inside in found.items()
        if {*inside} != {*name.split(", ")} and inside != [name]
    }


def _with_changes(study: Study, term: Term) -> pd.DataFrame:
    """Add to a term's evidence the average change from the current premium and earlier tariff."""
    table = study.tables[term.name].copy()
    if study.against is not None:
        table["from_earlier"] = study.against.classes[term.name]["change"].to_numpy()
    if study.impact is not None and not term.is_surcharge:
        levels, weights = study.impact.classes[term.name], study.tariff.weights[term.name]
        current, proposed = (
            np.bincount(term._class_of[term.name], weights * levels[name].fillna(0))
            for name in ("current", "proposed")
        )
        table["from_current"] = proposed / np.where(current > 0, current, np.nan) - 1
    return table


def _in_words(condition: Condition) -> str:
    if condition.levels:
        *others, last = condition.levels
        return f"{condition.column} is {', '.join(others)}{' or ' * bool(others)}{last}"
    low, high = (f"{end:.12g}" for end in (condition.at_least, condition.below))
    if len(condition.cuts) == 2:
        return f"{condition.column} is from {low} to under {high}"
    is_under = condition.cuts == (condition.below,)
    return f"{condition.column} is {f'under {high}' if is_under else f'{low} or more'}"


def _cards(study: Study, draw: Callable[[Panel], str]) -> list[Card]:
    spec = study.specification
    tables = {table.column: table for table in spec.tables}
    surcharges = {str(surcharge): surcharge for surcharge in spec.surcharges}
    panels = {panel.title: panel for panel in study._panels()[0]}
    cards = []
    for number, term in enumerate(study.tariff.terms, 1):
        name, anchor, classes = term.name, f"term-{number}", _with_changes(study, term)
        if term.is_surcharge:
            words = list(map(_in_words, surcharges[name].conditions))
            cards.append(Card(name, anchor, surcharges[name], classes, None, "", {}, words))
        else:
            base, chart = study.tariff._base_classes()[name], draw(panels[name])
            members = _members(study, term, tables[name])
            cards.append(Card(name, anchor, tables[name], classes, base, chart, members, []))
    return cards


def _constraints(study: Study) -> pd.DataFrame:
    """Return the constraints, with each shape in words."""
    shapes = {}
    for table in (table for table in study.specification.tables if table.shape):
        ways = [{"up": "rise", "down": "fall"}[str(way)] for way in table.shape[::2]]
        turns = [
            f"{way} as far as {label(at)}" for way, at in zip(ways, table.shape[1::2], strict=False)
        ]
        shapes[table.column] = (
            f"may {', '.join(turns)}, then {ways[-1]}" if turns else f"may only {ways[0]}"
        )
        if len(turns) > 3:
            shapes[table.column] = f"may turn only at the {len(turns)} classes that spec.toml names"
    found = study.constraints
    worded = [
        shapes[term] if constraint.startswith("shape") else constraint
        for term, constraint in zip(found["term"], found["constraint"], strict=True)
    ]
    return found.assign(constraint=worded)


def _share_moving(movement: Movement) -> float:
    """Return the share of the exposure whose rate moves by over 10%."""
    return float(movement.shares["stand"].iloc[[0, 1, -2, -1]].sum())


def _beaten(study: Study) -> pd.DataFrame:
    """List each contest that a challenger won: the `winner`, its `lead` and the lead's `error`."""
    found = []
    for name, choice in study.choices.items():
        ours = choice.options.loc[choice.chosen]
        if ours["behind"] > 0.05:  # less is printed as nothing
            found.append((name, choice.options["gain"].idxmax(), ours["behind"], ours["error"]))
    table = pd.DataFrame(found, columns=["contest", "winner", "lead", "error"]).set_index("contest")
    return table.assign(clear=table["lead"] > 2 * table["error"])


def report_page(study: Study, title: str) -> str:
    """Return the contents of report.html."""
    # Threads share the filters of warnings, so all are set before the second one starts.
    with without_notes():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        with meanwhile(lambda: _beaten(study)) as beaten:
            return _filled_in(study, title, beaten)


def _filled_in(study: Study, title: str, beaten: Callable[[], pd.DataFrame]) -> str:
    """Do all else first, and only then wait for the challengers."""
    from tariffbook.report import charts  # slow to load, so the command does it beforehand

    amounts, test, mean = study.tariff.target == "pure-premium", study.test, mean_rate(study)
    unit = f"{'Cost' if amounts else 'Claims'} per unit of exposure"
    cost = "the cost" if amounts else "the claims"
    pictures = {"lift": charts.lift(test.lift, unit), "lorenz": charts.lorenz(*test.lorenz, cost)}
    if study.impact is not None:
        pictures["changes"] = charts.changes(study.impact.changes)
        if not math.isnan(study.impact.current_gini):
            pictures["loss_ratios"] = charts.loss_ratios(study.impact.changes)

    templates = Environment(
        loader=PackageLoader("tariffbook.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "as": formatted,
        "counted": counted,
        "in_full": lambda value: formatted(value, f",.{decimals_for(value)}f"),
        "rate": lambda value: formatted(value, f"z,.{decimals_for(mean)}f"),
        "total": lambda value: formatted(value, "z,.0f" if abs(value) >= 100 else "z,.4g"),
    }
    cards, left_out = _cards(study, charts.relativities), study.columns
    constraints, diagnostics, stability = _constraints(study), study.diagnostics, study.stability
    for name in templates.list_templates(["html"]):
        templates.get_template(name)  # compiles it
    return templates.get_template("report.html").render(
        study=study,
        tariff=study.tariff,
        title=title,
        style=Markup(
            files("tariffbook.report").joinpath("templates/report.css").read_text("utf-8")
        ),
        version=__version__,
        amounts=amounts,
        cost=cost,
        mean=mean,
        test=test,
        cheaper_half=float(np.interp(0.5, *test.lorenz)),
        tables=[card for card in cards if not card.conditions],
        surcharges=[card for card in cards if card.conditions],
        anchors={card.name: card.anchor for card in cards},
        constraints=constraints,
        stability=stability,
        charts=pictures,
        thresholds=thresholds,
        share_moving=_share_moving,
        beaten=beaten(),
        left_out=dict(study.specification.left_out)
        | left_out.loc[left_out["use"] == "left out", "reason"].to_dict(),
        chapters=CHAPTERS,
        marked={(row.term, row.level) for row in diagnostics.misfits.itertuples()},
        **vars(diagnostics),
    )
