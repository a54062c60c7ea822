"""Choose which levels to merge into tariff classes, by Schmitter and Straub's rule: the highest W
among the subdivisions with a high T. It compares the differences between classes with the
variation from one period to the next, so the file needs at least two periods.
"""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tariffbook.cli import _options, _output
from tariffbook.errors import InputError, counted

if TYPE_CHECKING:
    from tariffbook.experience import Experience
    from tariffbook.subdivision import SubdivisionSearch
    from tariffbook.subdivision.results import Stray

_MOST_CANDIDATES_SHOWN = 20
_WIDEST_GROUPS = 50
_SEARCHES = {
    "exhaustive": "An exhaustive search",
    "dynamic": "An exact search, by dynamic programming,",
    "local": "A local search, which may miss the best,",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `tariffbook subdivide`."""
    _options.add_file(parser)
    _options.add_factors(parser, help="the columns whose levels may be merged")
    parser.add_argument(
        "--ordered",
        metavar="A,B",
        **_options.NAMES,
        help="the factors in which only neighbouring levels may be merged",
    )
    _options.add_order(parser)
    parser.add_argument("--period", metavar="COL", required=True, help="the year or other period")
    _options.add_measures(parser)
    high = parser.add_mutually_exclusive_group()
    high.add_argument(
        "--significance",
        metavar="LEVEL",
        type=float,
        default=0.05,
        help="T is high unless a bootstrap finds it below the T of the unmerged cells at this "
        "level; a larger one keeps more classes (default: 0.05)",
    )
    high.add_argument(
        "--tolerance",
        metavar="SHARE",
        type=float,
        help="instead, T is high within this share of the top T, such as 0.3",
    )
    parser.add_argument(
        "--search",
        choices=("auto", *_SEARCHES),
        default="auto",
        help="default: exact where that is feasible, else local",
    )
    parser.add_argument("--seed", type=int, default=0, help="the bootstrap's seed (default: 0)")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Search the subdivisions, and print the candidates and the choice."""
    from tariffbook.experience.ordering import in_order
    from tariffbook.subdivision import subdivide

    factors, period = arguments.factors, arguments.period
    if period.strip().casefold() in map(str.casefold, factors):
        raise InputError(f"Column {period!r} is the period, so take it out of --factors.")
    if arguments.claims is None and arguments.amount is None:
        raise InputError("Name the column to compare, with --claims or --amount.")
    named = [(name, None) for name in dict.fromkeys(arguments.ordered)]
    orders = _options.by_factor(named, factors, "--ordered")
    orders |= _options.by_factor(arguments.order, factors, "--order")
    ordered = list(orders)
    experience = _options.experience(arguments, factors=[*factors, period])
    for factor in ordered:
        experience = in_order(experience, factor, orders[factor])
    found = subdivide(
        experience,
        arguments.target,
        period=period,
        ordered=ordered,
        search=arguments.search,
        significance=arguments.significance,
        tolerance=arguments.tolerance,
        seed=arguments.seed,
    )
    if arguments.json:
        _output.print_json(
            {
                "target": found.target,
                "search": found.search,
                "order": {factor: experience.levels[factor] for factor in ordered},
                # Many readers of JSON lose or refuse a larger whole number.
                "admissible": found.admissible if found.admissible < 2**53 else None,
                "chosen": vars(found.chosen),
                "candidates": [vars(candidate) for candidate in found.candidates],
                "strays": [vars(stray) for stray in found.strays],
                "without_strays": found.without_strays and vars(found.without_strays.chosen),
            }
        )
    else:
        parts = [_heading(found), _candidates(found, ordered), _choice(arguments, found)]
        parts += [_groups(found, experience, factor) for factor in factors]
        if found.without_strays:
            parts.append(_doubt(found))
            parts += [_groups(found.without_strays, experience, f, found.strays) for f in factors]
        parts[1:1] = [_order(factor, experience.levels[factor]) for factor in ordered]
        print("\n\n".join(parts))
    return 0


def _heading(found: SubdivisionSearch) -> str:
    from tariffbook.subdivision.rules import in_words

    text = (
        f"Target: {found.target}. {_SEARCHES[found.search]} of {in_words(found.admissible)} "
        f"admissible subdivision{'s' * (found.admissible > 1)}."
    )
    if len(found.candidates) < found.admissible:
        text += " The candidates are the best found for each number of classes."
    return textwrap.fill(text, 100)


def _order(factor: str, levels: Sequence[str]) -> str:
    text = _output.visible(f"Order of {factor}: {' | '.join(levels)}")
    return textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False)


def _in_short(groups: Sequence[Sequence[str]], *, ordered: bool) -> str:
    """Write all the groups if they fit, else those that merge levels, else how many there are."""
    words = [f"{g[0]}..{g[-1]}" if ordered and len(g) > 2 else "+".join(g) for g in groups]
    merged = [word for word, group in zip(words, groups, strict=True) if len(group) > 1]
    texts = (" | ".join(words), f"merges {', '.join(merged) or 'nothing'}")
    return next((t for t in texts if len(t) <= _WIDEST_GROUPS), counted(len(groups), "group"))


def _candidates(found: SubdivisionSearch, ordered: Sequence[str]) -> str:
    """Tabulate the candidates with the top T, those around the choice and the finest."""
    ranked, factors = found.candidates, list(found.merges)
    places = set(range(len(ranked)))
    if len(ranked) > _MOST_CANDIDATES_SHOWN:
        chosen = next(place for place, one in enumerate(ranked) if one is found.chosen)
        finest = max(places, key=lambda place: ranked[place].classes)
        places &= {*range(8), *range(chosen - 3, chosen + 4), finest}
    rows = [
        [
            place + 1,
            *(_in_short(one.groups[factor], ordered=factor in ordered) for factor in factors),
            *(one.classes, one.T, one.W, one.p_value),
            "chosen" if one is found.chosen else "high T" if one.high else "",
        ]
        for place, one in enumerate(ranked)
        if place in places
    ]
    header = ["Rank", *factors, "Classes", "T", "W", "p", "Verdict"]
    text = _output.table(header, rows, formats={"T": "#.5g", "W": "#.5g", "p": ".3f"})
    hidden = len(ranked) - len(rows)
    return text + (f"\n({counted(hidden, 'more candidate')} with --json)" if hidden else "")


def _choice(arguments: argparse.Namespace, found: SubdivisionSearch) -> str:
    if arguments.tolerance is None:
        meaning = f"not significantly below the unmerged cells' T, p > {arguments.significance}"
    else:
        meaning = f"within {100 * arguments.tolerance:g}% of the top"
    if found.chosen.classes == 1:
        text = f"Chosen: no subdivision, since even its T of 0 is high ({meaning})."
        if arguments.tolerance is None and len(found.candidates) > 1 and not found.strays:
            text += (
                " The data do not prove a difference, which is not to say that there is none. "
                "More periods sharpen the test, and a larger --significance keeps more classes."
            )
    else:
        text = (
            f"Chosen: {found.chosen.classes:,} classes, with the highest W among the candidates "
            f"whose T is high ({meaning})."
        )
    return textwrap.fill(text, 100)


def _doubt(found: SubdivisionSearch) -> str:
    from tariffbook.subdivision.strays import strays_in_words

    text = (
        f"That choice hangs on {strays_in_words(found.strays, found.target)}. "
        f"Without {'it' if len(found.strays) == 1 else 'them'} the groups are these."
    )
    return textwrap.fill(_output.visible(text), 100)


def _groups(
    found: SubdivisionSearch, experience: Experience, factor: str, without: Sequence[Stray] = ()
) -> str:
    """Tabulate the chosen groups of one factor, each with its own weight and ratio."""
    alone = experience.collapse([factor]).observed(found.target, keep_weightless=True)
    names = [alone.levels[factor][code] for code in alone.codes[factor]]
    sums = dict(zip(names, zip(alone.weight, alone.total, strict=True), strict=True))
    for stray in without:
        weight, total = sums[stray.levels[factor]]
        sums[stray.levels[factor]] = weight - stray.weight, total - stray.total
    rows: list[list[object]] = []
    for group in found.chosen.groups[factor]:
        weight, total = (sum(sums[level][i] for level in group if level in sums) for i in (0, 1))
        first, *rest = textwrap.wrap(_output.visible(", ".join(group)), 64, break_on_hyphens=False)
        rows.append([first, float(weight), total / weight if weight else None])
        rows += [[f"  {line}", None, None] for line in rest]
    weight_name = "Claims" if found.target == "severity" else "Exposure"
    return _output.table([factor, weight_name, found.target.replace("-", " ").capitalize()], rows)
