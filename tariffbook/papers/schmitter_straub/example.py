"""Grünig's tables and his comment on them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tariffbook._core.arrays import Ints
from tariffbook.ledger.claim import (
    COVERAGE,
    Claim,
    Kind,
    Rounded,
    Why,
    carry,
    derived,
    printed,
    simulated,
    theorem,
)
from tariffbook.papers.registry import printed_table
from tariffbook.papers.schmitter_straub.grunig import (
    PAPER,
    RUNS,
    SCALE,
    Example,
    design,
    refines,
    repeats,
    text,
    w_of,
)
from tariffbook.subdivision import admissible_subdivisions
from tariffbook.subdivision.choice import highest_w

_DESIGN = (
    "Grünig's lognormal laws, with his standard deviations read as yearly and the premiums "
    "spread evenly over the years."
)
_ALONE = "Alone, a row has no power: its interval holds zero. The test of the column decides."
_WHY_W = {
    "19": Why(
        "No rounding of the printed loss ratios brings W down to this value, "
        "although the same inputs give the other rows. The choice of subdivision is unaffected.",
        "The scan may be to blame: if it has read a 9 as a 4, the page has 3.9, which agrees.",
    )
}


def claims() -> list[Claim]:
    example = design()
    return [
        *_counts(example),
        *_natural_classes(example),
        *_rows(example),
        *_simulations(example),
        _t_column(),
        *_comment(example),
    ]


def _counts(example: Example) -> Iterator[Claim]:
    cells = printed_table(PAPER, "cells")
    age, power = {"age": cells["age"].nunique()}, {"power": cells["power"].nunique()}
    cases = admissible_subdivisions(age | power, ordered=["power"])
    counts = {
        "cells": ("Number of cells", cases.shape[1]),
        "age_groupings": ("Groupings of the ages, any merge", len(admissible_subdivisions(age))),
        "power_groupings": (
            "Groupings of the powers, neighbours only",
            len(admissible_subdivisions(power, ordered=["power"])),
        ),
        "cases": ("Admissible subdivisions", len(cases)),
        "natural_row": ("Row of the natural subdivision", example.natural + 1),
    }
    for name, (statement, count) in counts.items():
        id = f"count.{name.replace('_', '-')}"
        kind: Kind = "cross-check" if name == "natural_row" else "bookkeeping"
        yield derived(id, "Example, text", statement, text(name), Rounded.exact(count), kind=kind)
    rows = set(map(tuple, example.subdivisions.tolist()))
    yield theorem(
        "count.rows-complete",
        "Example, last table",
        "The rows are the admissible subdivisions, each once",
        printed="all of them",
        computed=f"{len(rows & set(map(tuple, cases.tolist())))} of {len(cases)}",
        holds=sorted(example.subdivisions.tolist()) == sorted(cases.tolist()),
        method="The printed merges, compared with those enumerated from the two rules.",
        kind="bookkeeping",
    )


def _natural_classes(example: Example) -> Iterator[Claim]:
    for row in printed_table(PAPER, "natural").to_dict("records"):
        cells = [f"{a} {h}" for a in row["age"].split("+") for h in row["power"].split("+")]
        inside = np.isin(example.cells, cells)
        name = f"{row['age']}-{row['power']}".replace("+", "").lower()
        for column, words, values in (
            ("mean", "Mean", example.means),
            ("deviation", "Standard deviation", example.deviations),
        ):
            farthest = values[inside][np.abs(values[inside] - float(row[column])).argmax()]
            yield derived(
                f"natural.{column}-{name}",
                "Example, second table",
                f"{words} in the cells {row['age']}, {row['power']}",
                row[column],
                Rounded.exact(farthest),
                method="Compared with each of these cells in the first table.",
                kind="bookkeeping",
            )


def _w(example: Example, subdivision: Ints, *five_year: float) -> float:
    return float(w_of(example, np.array(five_year), subdivision))


def _rows(example: Example) -> Iterator[Claim]:
    cells, rows = printed_table(PAPER, "cells"), printed_table(PAPER, "subdivisions")
    inputs = [printed(number) for number in cells["loss_ratio"]]
    pairs = list(zip(rows.to_dict("records"), example.subdivisions, strict=True))
    for row, subdivision in pairs:
        yield derived(
            f"w.row-{row['row']}",
            f"Example, row {row['row']}",
            "1000 W",
            row["W"],
            carry(partial(_w, example, subdivision), *inputs),
            method="From the five-year loss ratios. The premiums were chosen, so they are exact."
            if subdivision.any()
            else "One class makes the formula 0/0. Like Grünig, we take it as 0.",
            why=_WHY_W.get(row["row"]),
            kind="result" if subdivision.any() else "bookkeeping",
        )
    for row, subdivision in pairs:
        yield derived(
            f"classes.row-{row['row']}",
            f"Example, row {row['row']}",
            "Number of classes",
            row["classes"],
            Rounded.exact(len(set(subdivision))),
            kind="bookkeeping",
        )


def _simulations(example: Example) -> Iterator[Claim]:
    runs = repeats()
    for place, row in enumerate(printed_table(PAPER, "subdivisions").to_dict("records")):
        entry = f"t.row-{row['row']}", f"Example, row {row['row']}", "1000 T", row["T"]
        draws = SCALE * runs.found.T[:, place]
        if runs.found.classes[place] > 1:
            note = f"{_DESIGN} {_ALONE}"
            yield simulated(*entry, draws, design=note, kind="reading", equation="t-column")
        else:
            method = "With one class the factor before W − V is 0, whatever the data."
            largest = Rounded.exact(np.abs(draws).max())
            yield derived(*entry, largest, method=method, kind="bookkeeping")
    drawn = zip(printed_table(PAPER, "cells")["loss_ratio"], runs.five_year.T, strict=True)
    for cell, (ratio, draws) in zip(example.cells, drawn, strict=True):
        yield simulated(
            f"ratio.{cell.replace(' ', '-').lower()}",
            "Example, fourth table",
            f"Five-year loss ratio drawn for {cell}",
            ratio,
            draws,
            design=_DESIGN,
            kind="reading",
        )


def _t_column() -> Claim:
    ratios = printed_table(PAPER, "cells")["loss_ratio"].to_numpy(dtype=float)
    t = printed_table(PAPER, "subdivisions")["T"].to_numpy(dtype=float)
    p = repeats().p_value(ratios, t)
    claim = theorem(
        "t.column",
        "Example, last table",
        "The column T, tested as a whole",
        printed="from his design",
        computed=f"p = {p:.2f}",
        holds=p > 1 - COVERAGE,
        method="W follows from the loss ratios, so T implies a V for each row. The p-value is the "
        f"share of {RUNS:,} runs whose column of V lies further from the mean column, by the "
        f"Mahalanobis distance of the cube roots. {_DESIGN}",
        why=Why(
            "The variation from year to year that the column implies is not that of our reading.",
            "One misread digit could explain it.",
        ),
        kind="reading",
        equation="t-column",
    )
    return replace(claim, basis="simulation")


def _listed(name: str, statement: str, places: Ints, method: str, kind: Kind) -> Claim:
    stated, found = ", ".join(text(name).split()), ", ".join(map(str, np.sort(places) + 1))
    return theorem(
        f"comment.{name.replace('_', '-')}",
        "Example, comment",
        statement,
        printed=stated,
        computed=found,
        holds=stated == found,
        method=method,
        kind=kind,
    )


def _comment(example: Example) -> Iterator[Claim]:
    natural = example.subdivisions[example.natural]
    classes = example.subdivisions.max(axis=1) + 1
    finer = np.array([refines(one, natural) for one in example.subdivisions])
    yield _listed(
        "refining_rows",
        "Rows that split the natural classes further",
        np.flatnonzero(finer & (classes > classes[example.natural])),
        "From the printed merges.",
        "cross-check",
    )
    t = printed_table(PAPER, "subdivisions")["T"].to_numpy(dtype=float)
    ranked = np.sort(t)
    yield _listed(
        "high_rows",
        "Rows with a high T",
        np.flatnonzero(t > ranked[np.diff(ranked).argmax()]),
        "The paper does not define high. We take the rows above the widest gap in the printed T.",
        "reading",
    )
    ratios = printed_table(PAPER, "cells")["loss_ratio"].to_numpy(dtype=float)
    high = np.isin(np.arange(len(t)) + 1, np.array(text("high_rows").split(), dtype=int))
    yield _listed(
        "chosen_row",
        "Row with the highest W among those that he calls high",
        np.atleast_1d(highest_w(w_of(example, ratios, example.subdivisions), high, classes)),
        "With W recomputed from the printed loss ratios.",
        "result",
    )
