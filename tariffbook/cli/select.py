"""Choose the rating variables from a list of candidates, and show the tests at each step."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any

from tariffbook.cli import _options, _output
from tariffbook.errors import InputError

if TYPE_CHECKING:
    from tariffbook.experience import Experience
    from tariffbook.selection import RegressionStep

# Each chosen variable multiplies the cells by its bands, so more would end the selection early.
_BANDS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `tariffbook select`."""
    _options.add_file(parser)
    _options.add_factors(parser, required=False, help="the categorical candidates")
    parser.add_argument(
        "--numeric",
        metavar="C,D",
        help=f"the numeric candidates: as they are in a regression, and in about {_BANDS} bands "
        "of equal exposure for chi-square, unless --bands cuts them",
        **_options.NAMES,
    )
    _options.add_measures(parser)
    parser.add_argument(
        "--method",
        choices=("chi-square", "forward", "backward", "stepwise"),
        default="chi-square",
        help="Pitkänen's chi-square selection (the default), or one of Lemaire's regressions",
    )
    parser.add_argument(
        "--significance",
        metavar="P",
        type=float,
        default=0.05,
        help="the level of the tests, which chi-square shares among the candidates (default: 0.05)",
    )
    parser.add_argument(
        "--start",
        metavar="A,B",
        type=_options.names,
        action="extend",
        help="the candidates that a regression begins with",
    )
    parser.add_argument(
        "--shortcut",
        action="store_true",
        help="for chi-square: after step 3, test given pairs of variables, to keep the cells thick",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Select, and print each step's table and the chosen variables."""
    _check_flags(arguments)
    # A number that the user cuts is a factor like any other, in a regression too.
    banded = [name for name in arguments.numeric if name in _options.bands(arguments)]
    arguments.factors = [*arguments.factors, *banded]
    arguments.numeric = [name for name in arguments.numeric if name not in banded]
    select = _by_chi_square if arguments.method == "chi-square" else _by_regression
    result, paragraphs = select(arguments)
    if arguments.json:
        _output.print_json({"method": arguments.method, **result})
    else:
        chosen = _output.visible(", ".join(result["selected"]))
        print(*paragraphs, f"Selected: {chosen}" if chosen else "Nothing is selected.", sep="\n\n")
    return 0


def _check_flags(arguments: argparse.Namespace) -> None:
    if not arguments.factors and not arguments.numeric:
        raise InputError("There are no candidates. Name some with --factors, --numeric or both.")
    if arguments.method == "chi-square" and arguments.start:
        raise InputError("--start is for a regression. Add --method forward, backward or stepwise.")
    if arguments.method != "chi-square" and arguments.shortcut:
        raise InputError(f"--shortcut is for chi-square. Leave it out with {arguments.method}.")


def _banded_experience(arguments: argparse.Namespace) -> Experience:
    import numpy as np

    from tariffbook.experience import Experience, checks
    from tariffbook.experience.columns import column_of, numbers
    from tariffbook.experience.levels import quantile_cuts

    if not arguments.numeric:
        return _options.experience(arguments)
    frame = _options.frame(arguments)
    measures = _options.measures(arguments)
    jobs = checks.jobs_of(arguments.factors, arguments.numeric, measures)
    checks.one_job_each(frame, jobs)
    weights = checks.checked_values(frame, measures).get("exposure", np.ones(len(frame)))
    bands: dict[str, Any] = _options.bands(arguments)
    for name in arguments.numeric:
        values = numbers(column_of(frame, name))
        exposed = weights[~np.isnan(values)].any()
        bands[name] = quantile_cuts(values, weights, _BANDS) if exposed else ()
    candidates = [*arguments.factors, *arguments.numeric]
    return Experience.from_frame(frame, candidates, bands=bands, **measures)


def _by_chi_square(arguments: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    from tariffbook.selection import select_by_chi_square

    experience = _banded_experience(arguments)
    selection = select_by_chi_square(
        experience,
        arguments.target,
        significance=arguments.significance,
        shortcut=arguments.shortcut,
    )
    codings = {name: coding for name, coding in experience.codings.items() if coding.cuts}
    heading = [f"Chi-square selection for the {selection.target.replace('-', ' ')}."]
    heading += [f"Bands of {name}: {', '.join(c.bands)}" for name, c in codings.items()]
    paragraphs = ["\n".join(map(_output.visible, heading))]
    for number, step in enumerate(selection.steps, 1):
        rows = [
            (t.candidate, t.statistic, t.df, t.dispersion, _p(t.log_p) if t.df else "no test")
            for t in step.tests
        ]
        table = _output.table(
            ["Candidate", "Chi-square", "df", "Dispersion", "p"],
            rows,
            formats={"Chi-square": ",.1f", "Dispersion": ",.2f"},
        )
        outcome = f"{step.chosen} enters" if step.chosen is not None else "nothing enters"
        paragraphs.append(f"{_title(number, step.given, outcome)}\n{table}")
    steps = [
        {
            "given": step.given,
            "action": "stop" if step.chosen is None else "enter",
            "variable": step.chosen,
            "threshold": step.threshold,
            "tests": step.to_frame().rename(columns={"p_value": "p"}).to_dict("records"),
        }
        for step in selection.steps
    ]
    result = {
        "target": selection.target,
        "selected": selection.selected,
        "steps": steps,
        "bands": {name: coding.cuts for name, coding in codings.items()},
        "stopped": selection.stopped,
    }
    return result, [*paragraphs, _output.visible(selection.stopped)]


def _by_regression(arguments: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    from tariffbook.experience.columns import find_column
    from tariffbook.selection import select_by_regression

    candidates = [*arguments.factors, *arguments.numeric]
    spelled = {name.casefold(): name for name in candidates}
    start = arguments.start and [
        find_column(candidates, name) if name.casefold() in spelled else name
        for name in arguments.start
    ]
    selection = select_by_regression(
        _options.frame(arguments),
        arguments.factors,
        numeric=arguments.numeric,
        target=arguments.target,
        bands=_options.bands(arguments),
        method=arguments.method,
        start=start,
        significance=arguments.significance,
        **_options.measures(arguments),
    )
    products = selection.products
    paragraphs = [
        f"{arguments.method.capitalize()} selection for the {products.target.replace('-', ' ')}, "
        f"at a significance of {arguments.significance:g}.\nEach of the {products.rows:,} rows is "
        "one observation, so policies and their sums give different tests."
    ]
    paragraphs += [_regression_step(n, s) for n, s in enumerate(selection.steps, 1) if s.tests]
    steps = [
        {
            "given": step.model,
            "action": step.action,
            "variable": step.term,
            "correlation": step.correlation,
            "tests": step.to_frame().rename(columns={"term": "candidate"}).to_dict("records"),
        }
        for step in selection.steps
    ]
    result = {
        "target": products.target,
        "selected": selection.selected,
        "steps": steps,
        "coefficients": selection.coefficients.to_dict("records"),
        "collinear": selection.collinear,
    }
    return result, [*paragraphs, f"Multiple correlation: {selection.steps[-1].correlation:.5f}"]


def _regression_step(number: int, step: RegressionStep) -> str:
    rows = [
        (term, "drop" if term in step.model else "add", t.df, t.sum_of_squares, t.f, _p(t.log_p))
        for term, t in step.tests.items()
    ]
    header = ["Candidate", "Test", "df", "Sum of squares", "F", "p"]
    outcomes = {
        "enter": f"{step.term} enters",
        "remove": f"{step.term} leaves",
        "stop": "no change",
    }
    title = _title(number, step.model, outcomes[step.action])
    return f"{title}\n{_output.table(header, rows, formats={'F': ',.2f'})}"


def _title(number: int, given: tuple[str, ...], outcome: str) -> str:
    held = f", given {', '.join(given)}" if given else ""
    return _output.visible(f"Step {number}{held}: {outcome}")


def _p(log_p: float) -> str:
    """Write a p-value from its logarithm, so that one too small for a float still shows."""
    if math.isnan(log_p):
        return "no test"
    if log_p == -math.inf:
        return "0"
    if log_p > math.log(1e-4):
        return f"{math.exp(log_p):.4f}"
    power, rest = divmod(log_p / math.log(10), 1)
    digits, _, carried = f"{10**rest:.1e}".partition("e")
    return f"{digits}e{int(power) + int(carried)}"
