"""Go from a policy file to a tariff: report.html, tariff.xlsx, tariff.json, spec.toml.

With no FILE, the study runs on a simulated motor portfolio.
"""

from __future__ import annotations

import argparse
import gc
import os
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffbook.cli import _options
from tariffbook.cli._output import frame_table, visible
from tariffbook.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from tariffbook.study import Study
    from tariffbook.study.options import Options
    from tariffbook.terms import Specification

_SIMULATED = {
    "exposure": "exposure",
    "claims": "claims",
    "amount": "amount",
    "period": "year",
    "current_premium": "premium",
}


def _amounts(text: str) -> list[float]:
    try:
        return [float(amount) for amount in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"write numbers such as 250,500, not {text!r}") from None


def _directions(text: str) -> list[tuple[str, str]]:
    return [_options.assignment(pair) for pair in _options.names(text)]


def _add_decisions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("your decisions")
    listed: dict[str, Any] = {"action": "extend", "default": []}
    group.add_argument(
        "--keep",
        metavar="A,B",
        type=_options.names,
        **listed,
        help="give these a table in any case",
    )
    group.add_argument(
        "--monotone",
        metavar="A=up,B=down",
        type=_directions,
        **listed,
        help="no rate may fall (up) or rise (down) along these columns",
    )
    _options.add_bands(group)
    _options.add_order(group)
    group.add_argument("--postcode", metavar="COL", help="build zones from it (default: by name)")
    group.add_argument(
        "--coordinates",
        metavar="X,Y",
        type=_options.names,
        **listed,
        help="the columns that place each postcode (default: by name)",
    )
    group.add_argument(
        "--surcharges", metavar="N", type=int, help="the most to look for, or 0 (default: 40)"
    )
    group.add_argument("--spec", metavar="TOML", type=Path, help="fit just this specification")
    group.add_argument(
        "--against", metavar="JSON", type=Path, help="show what moves from this tariff"
    )


def _add_sources(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("claims in a second file, and exposure from dates")
    group.add_argument(
        "--claims-file", metavar="FILE", type=Path, help="a row for each claim; --amount is in it"
    )
    group.add_argument("--key", metavar="COL", help="what names the policy, in both files")
    group.add_argument("--cover-start", metavar="COL", help="the first day of cover")
    group.add_argument("--cover-end", metavar="COL", help="the end of cover")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    _options.add_file(parser, required=False)
    parser.add_argument("--exposure", metavar="COL", help="exposure, such as years of cover")
    parser.add_argument("--claims", metavar="COL", help="the number of claims")
    parser.add_argument("--amount", metavar="COL", help="their amount, to price the pure premium")
    for flag, metavar, meaning in (
        ("--factors", "A,B", "candidates that are categories (default: the study proposes them)"),
        ("--numeric", "C,D", "candidates that are numbers, to be banded"),
    ):
        parser.add_argument(
            flag, metavar=metavar, type=_options.names, action="extend", default=[], help=meaning
        )
    parser.add_argument("--period", metavar="COL", help="years or the like: test on the latest")
    parser.add_argument("--current-premium", metavar="COL", help="show who would pay more or less")
    parser.add_argument(
        "--excess",
        metavar="250,500",
        type=_amounts,
        action="extend",
        default=[],
        help="the excesses to price",
    )
    parser.add_argument(
        "--cap",
        metavar="AMOUNT",
        type=float,
        help="the limit on one claim, or inf (default: what 1 claim in 100 exceeds)",
    )
    parser.add_argument(
        "--summed",
        action=argparse.BooleanOptionalAction,
        help="whether the rows are cells of many policies (default: judged from the claims)",
    )
    parser.add_argument(
        "--seed", metavar="N", type=int, help="of the split (default: 0, or the specification's)"
    )
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="where to write")
    _add_decisions(parser)
    _add_sources(parser)


def _progress(step: str) -> None:
    print(f"{visible(step)} ...", file=sys.stderr, flush=True)


def _once_each(pairs: list[tuple[str, Any]], flag: str) -> dict[str, Any]:
    return _options.by_factor(pairs, [name for name, _ in pairs], flag)


def _simulated(arguments: argparse.Namespace, options: Options) -> tuple[pd.DataFrame, Options]:
    """Return the demonstration's rows, and the options with their columns named."""
    from tariffbook.study import simulate_portfolio

    if arguments.exposure or arguments.claims or arguments.claims_file:
        raise InputError(
            "Columns are named, but no file. Give the FILE, or name no exposure and no claims "
            "to study a simulated portfolio."
        )
    _progress("Simulating a portfolio, as no file was given")
    if options.spec is None:
        roles: dict[str, Any] = _SIMULATED | options.roles
        options = replace(options, **roles, excesses=options.excesses or [250, 500])
    return simulate_portfolio(seed=1).policies, options


def _read_claims(
    path: Path, key: list[str], amount: str | None, form: dict[str, Any]
) -> pd.DataFrame:
    from tariffbook.files import read_table

    try:
        return read_table(
            path,
            factors=key,
            numbers=[amount] if amount else [],
            others=True,
            **{name: form[name] for name in ("encoding", "delimiter", "decimal")},
            missing=[codes for codes in form["missing"] if isinstance(codes, list)],
        )
    except InputError as error:
        raise InputError(f"In the claims file {path.name!r}: {error}") from None


def _read(
    arguments: argparse.Namespace, options: Options
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the rows of the file, and of the claims file if there is one."""
    from tariffbook.experience.columns import MissingColumn
    from tariffbook.files import read_table
    from tariffbook.terms.specification import SpecificationError

    spec, roles, given = options.spec, options.roles, replace(options, spec=None).roles
    has_claims = "claims" in roles or arguments.claims_file
    if not (has_claims and roles.keys() & {"exposure", "cover_start", "cover_end"}):
        raise InputError("Name the file's columns of exposure and claims: --exposure and --claims.")
    form = _options.form(arguments)
    form["missing"] = [*map(_options.missing, spec.missing if spec else ()), *form["missing"]]
    claims, key = None, [roles["key"]] if "key" in roles else []
    if arguments.claims_file:
        _progress(f"Reading {arguments.claims_file}")
        claims = _read_claims(arguments.claims_file, key, roles.pop("amount", None), form)
    factors = [*arguments.factors, *key, *([roles["period"]] if "period" in roles else [])]
    measures = ("exposure", "claims", "amount", "current_premium")
    numbers = [*(roles[role] for role in measures if role in roles), *arguments.numeric]
    _progress(f"Reading {arguments.file}")
    # A rerun reads the columns as the first study did, where the file still has them.
    as_text, as_numbers = (spec.as_text, spec.as_numbers) if spec else ((), ())
    while True:
        try:
            # The other columns are read too, since one of them may name the policy.
            policies = read_table(
                arguments.file,
                factors=[*factors, *as_text],
                numbers=[*numbers, *as_numbers],
                others=True,
                **form,
            )
            return policies, claims
        except MissingColumn as error:
            for role in (r for r, name in roles.items() if name == error.name and r not in given):
                fault = f"does not match the file. {error} Correct the name, or remove the entry."
                raise SpecificationError(f"columns.{role}", fault) from None
            if error.name not in (*as_text, *as_numbers):
                raise
            as_text, as_numbers = (_without(error.name, of) for of in (as_text, as_numbers))


def _without(name: str, names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(other for other in names if other != name)


def _with_reading(spec: Specification, arguments: argparse.Namespace) -> Specification:
    """Record how the file was read, which `run_study` does not see."""
    missing = (*spec.missing, *map(_missing_as_typed, arguments.missing))
    return replace(
        spec,
        missing=tuple(dict.fromkeys(missing)),
        as_text=(*spec.as_text, *arguments.factors),
        as_numbers=(*spec.as_numbers, *arguments.numeric),
    )


def _missing_as_typed(codes: list[str] | dict[str, list[str]]) -> str:
    name, values = next(iter(codes.items())) if isinstance(codes, dict) else (None, codes)
    text = ",".join('"' + v.replace('"', '""') + '"' if "," in v or '"' in v else v for v in values)
    return text if name is None else f"{name}={text}"


def _summary(study: Study) -> str:
    columns, test = study.columns, study.test
    left_out = columns.loc[columns["use"] == "left out", ["reason"]].rename_axis("left out")
    ratio = test.actual_to_expected
    lines = [
        str(study.tariff),
        "",
        "On the test set (± two standard errors):",
        f"  deviance {test.deviance:,.1f}, against {test.flat_deviance:,.1f} for a flat rate: "
        f"a gain of {test.gain.value:z,.1f} ± {2 * test.gain.error:,.1f}",
        f"  Gini index {test.gini:z.3f}",
        f"  actual against expected {ratio.value:.1%} ± {2 * ratio.error:.1%}",
    ]
    if study.against is not None:
        shares = study.against.shares.rename_axis("against the earlier tariff").reset_index()
        lines += [
            "",
            f"The total charged moves by {study.against.overall:+z.1%}. Shares of the exposure:",
            frame_table(shares, formats=dict.fromkeys(study.against.shares.columns, ".1%")),
        ]
    return "\n".join([frame_table(left_out.reset_index()), "", *lines] if len(left_out) else lines)


def run(arguments: argparse.Namespace) -> int:
    """Run the study, and write its files."""
    # The matrices are small, so more threads of linear algebra would only spin, and slow ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # the libraries and the charts make many objects, and little garbage
    from tariffbook._core.threads import meanwhile
    from tariffbook.files.output import check_output
    from tariffbook.files.saved import load_specification, load_tariff
    from tariffbook.report.output import FILES, SPECIFICATION, write_report
    from tariffbook.study.options import Options
    from tariffbook.study.run import make_study

    paths = (arguments.file, arguments.claims_file, arguments.spec, arguments.against)
    inputs = [path for path in paths if path is not None]
    for name in FILES:
        check_output(arguments.out / name, inputs=inputs)
    spec = None if arguments.spec is None else load_specification(arguments.spec)
    pairs = {n: _once_each(getattr(arguments, n), f"--{n}") for n in ("monotone", "bands", "order")}
    earlier = None if arguments.against is None else load_tariff(arguments.against)
    given = {"spec": spec, "against": earlier, "excesses": arguments.excess}
    options, claims = Options.given(vars(arguments) | pairs | given), None
    if arguments.file is None:
        policies, options = _simulated(arguments, options)
    else:
        policies, claims = _read(arguments, options)
    with meanwhile(lambda: import_module("tariffbook.report.charts")):  # matplotlib loads slowly
        study = make_study(policies, claims, options, _progress)
    study = replace(study, specification=_with_reading(study.specification, arguments))
    _progress("Scoring the challengers, and writing the report")
    title = "A simulated motor portfolio" if arguments.file is None else Path(arguments.file).name
    written = write_report(study, arguments.out, title=title, inputs=inputs)
    print(_summary(study))
    written.append(arguments.out / SPECIFICATION)
    print(f"Wrote {', '.join(visible(path) for path in written)}", file=sys.stderr)
    return 0
