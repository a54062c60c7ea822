"""What a study shows of its tariff: one table, the panels of its charts, and its surcharges."""

from collections.abc import Mapping

import pandas as pd

from tariffbook._core.display import tariff_exhibit
from tariffbook._core.tables import Exhibit, Panel
from tariffbook.study.scoring import Score
from tariffbook.terms import Specification, TermTariff
from tariffbook.terms.fit import Fit
from tariffbook.terms.specification import Condition
from tariffbook.terms.tariff import surcharges_panel


def study_exhibit(tariff: TermTariff, tables: Mapping[str, pd.DataFrame], test: Score) -> Exhibit:
    """Return the tariff's table with the evidence behind each class, and how it tested."""
    frame = tariff.to_frame().drop(columns="weight")
    parts = ["frequency", "severity"] if tariff.target == "pure-premium" else []
    if tables:
        evidence = pd.concat([tables[t.name] for t in tariff.terms], ignore_index=True)
        frame = frame.join(evidence[["lower", "upper", *parts, "exposure", "claims"]])
    formats = {n: ",.0f" if n in ("exposure", "claims") else ".3f" for n in frame.columns[2:]}
    caption = (
        f"{tariff._caption()} The intervals are of 95%. On the test set the deviance falls "
        f"by {test.gain.value:z,.0f} ± {2 * test.gain.error:,.0f} from a flat rate's, and actual "
        f"against expected is {test.actual_to_expected.value:.0%}."
    )
    return tariff_exhibit(frame, caption, formats)


def study_panels(
    tariff: TermTariff, tables: Mapping[str, pd.DataFrame], delivered: Fit
) -> tuple[list[Panel], Panel | None]:
    """Return the same panels as for the study's tariff, with the evidence behind each class."""
    panels, surcharges = [], []
    for term in tariff.terms:
        table = tables[term.name]
        if term.is_surcharge:
            surcharges.append(table)
            continue
        classing = delivered.classings[term.name]
        apart = len(classing.classes) - classing.in_order
        panels.append(Panel(term.name, table, len(table) - apart if classing.in_order else 0))
    return panels, surcharges_panel(surcharges)


def _in_words(condition: Condition) -> str:
    if condition.levels:
        *others, last = condition.levels
        return f"{condition.column} is {', '.join(others)}{' or ' * bool(others)}{last}"
    low, high = (f"{end:.12g}" for end in (condition.at_least, condition.below))
    if len(condition.cuts) == 2:
        return f"{condition.column} is from {low} to under {high}"
    is_under = condition.cuts == (condition.below,)
    return f"{condition.column} is {f'under {high}' if is_under else f'{low} or more'}"


def surcharges_in_words(specification: Specification) -> dict[str, list[str]]:
    """Return the conditions of each surcharge, by its name."""
    return {str(s): list(map(_in_words, s.conditions)) for s in specification.surcharges}
