"""Fit a tariff to a portfolio, and print its base rate and relativities."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from tariffbook.cli import _options, _output
from tariffbook.errors import counted

if TYPE_CHECKING:
    from tariffbook.experience import Experience

# Spelled out, so that --help need not import the methods. A test keeps them in step.
_METHODS = (
    "marginal-totals",
    "least-squares",
    "chi-square",
    "modified-chi-square",
    "gamma",
    "log-least-squares",
    "frequency-severity",
    "one-way",
    "sequential",
)
_STRUCTURES = ("multiplicative", "additive", "mixed", "general")
_NOT_CONVERGED = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `tariffbook fit`."""
    _options.add_file(parser)
    _options.add_factors(parser)
    _options.add_measures(parser)
    parser.add_argument(
        "--method",
        choices=_METHODS,
        default=_METHODS[0],
        metavar="METHOD",
        help=f"{', '.join(_METHODS)} (default: %(default)s)",
    )
    parser.add_argument(
        "--structure", choices=_STRUCTURES, default=_STRUCTURES[0], help="default: %(default)s"
    )
    parser.add_argument(
        "--base-level",
        metavar="COL=LEVEL",
        type=_options.assignment,
        **_options.REPEATED,
        help="a factor's base level (default: the one of most weight); repeat for another factor",
    )
    parser.add_argument(
        "--max-iterations", metavar="N", type=int, help="give up on the fit after this many steps"
    )
    parser.add_argument("--out", metavar="TARIFF", help="save the tariff here, as JSON")
    parser.add_argument("--json", action="store_true", help="print the tariff as JSON")


def _reconciliation(experience: Experience, target: str) -> str:
    """Set the file's totals beside those of its cells with weight, where some have none."""
    from tariffbook.experience.cells import TARGETS

    used = experience.sums[TARGETS[target][1]] > 0
    lines = []
    for role in ("rows", "exposure", "claims", "amount"):
        if role in experience.sums:
            sums = experience.sums[role]
            column = experience.columns.get(role, "(1 for each row)" if role == "exposure" else "")
            parts = [sums.sum(), sums[used].sum(), sums[~used].sum()]
            lines.append([role, column, *(round(float(part), 4) for part in parts)])
    header = ["", "column", "in the file", "in cells with weight", "in cells without"]
    width = 3 if used.all() else 5
    return _output.table(
        header[:width], [line[:width] for line in lines], formats=dict.fromkeys(header, ",.15g")
    )


def run(arguments: argparse.Namespace) -> int:
    """Fit, print and save the tariff. One that has not converged is printed, but not saved."""
    from tariffbook.files.output import check_output
    from tariffbook.files.saved import save_tariff, tariff_document
    from tariffbook.tariff import fit_tariff

    if arguments.out is not None:
        check_output(arguments.out, inputs=[arguments.file])
    base_levels = _options.by_factor(arguments.base_level, arguments.factors, "--base-level")
    limit = {} if arguments.max_iterations is None else {"max_iterations": arguments.max_iterations}
    experience = _options.experience(arguments)
    tariff = fit_tariff(
        experience,
        arguments.target,
        method=arguments.method,
        structure=arguments.structure,
        base_levels=base_levels or None,
        **limit,
    )
    saves = arguments.out is not None and tariff.converged
    if saves:
        save_tariff(tariff, arguments.out)
    if arguments.json:
        _output.print_json(tariff_document(tariff))
    else:
        rows = counted(experience.rows.sum(), "row")
        print(f"{rows} in {counted(len(experience), 'cell')}\n")
        print(_reconciliation(experience, tariff.target), tariff, sep="\n\n")
        if saves:
            print(f"\nSaved to {_output.visible(arguments.out)}")
    if not tariff.converged:
        unsaved = "" if arguments.out is None else ", and it was not saved"
        print(
            f"error: The fit did not converge, so this is not a tariff to charge{unsaved}. "
            "Merge thin levels, drop a factor, or raise --max-iterations.",
            file=sys.stderr,
        )
        return _NOT_CONVERGED
    return 0
