"""The flags that commands share, and their way from a file to a frame or an experience."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from tariffbook.errors import InputError, listed, suggestion

if TYPE_CHECKING:
    import pandas as pd

    from tariffbook.experience import Experience

_FORM = ("sheet", "encoding", "delimiter", "decimal", "header_row", "total_row", "missing")


def names(text: str) -> list[str]:
    """Split "a,b" into names. One that holds a comma goes in double quotes."""
    fields = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    found = [name.strip() for name in fields if name.strip()]
    if not found:
        raise argparse.ArgumentTypeError("give one or more names, with commas between them")
    return found


# How a flag is declared that takes a list of names, and one that may be given several times.
NAMES: dict[str, Any] = {"type": names, "action": "extend", "default": []}
REPEATED: dict[str, Any] = {"action": "append", "default": []}


def rejoin(arguments: argparse.Namespace, columns: Iterable[str] = ()) -> bool:
    """Put together the names that `names` split at a comma of their own. Return whether any was.

    Whole names are known from the `columns`, and from flags such as --bands.
    """

    def parts(name: str) -> list[str]:
        return [" ".join(part.split()).casefold() for part in name.split(",") if part.strip()]

    lists = [value for value in vars(arguments).values() if isinstance(value, list)]
    assigned = [item[0] for items in lists for item in items if isinstance(item, tuple)]
    whole = [name for name in (*columns, *assigned) if isinstance(name, str) and "," in name]
    changed = False
    for name in sorted(whole, key=len, reverse=True):
        size = len(parts(name))
        for items in lists:
            for at in range(len(items)):
                run = items[at : at + size]
                if (
                    len(run) == size
                    and run != [name]
                    and parts(",".join(map(str, run))) == parts(name)
                ):
                    items[at : at + size], changed = [name], True
    return changed


def missing(text: str) -> list[str] | dict[str, list[str]]:
    """Read one --missing: codes for every column, or "name=codes" for one."""
    if "=" not in text:
        return names(text)
    name, codes = assignment(text)
    return {name: names(codes)}


def assignment(text: str) -> tuple[str, str]:
    """Split "name=value" at its first equals sign."""
    name, sign, value = text.partition("=")
    if not (sign and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"write a column, '=' and a value, not {text!r}")
    return name.strip(), value.strip()


def cuts(text: str) -> tuple[str, list[float]]:
    """Read one --bands, such as "age=25,40,60"."""
    name, written = assignment(text)
    try:
        return name, [float(cut) for cut in written.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write the cuts as numbers, such as {name}=25,40,60, not {written!r}"
        ) from None


def _levels(text: str) -> tuple[str, list[str]]:
    name, levels = assignment(text)
    return name, names(levels)


def add_bands(parser: argparse._ActionsContainer) -> None:
    """Add --bands."""
    parser.add_argument(
        "--bands",
        metavar="COL=CUTS",
        type=cuts,
        **REPEATED,
        help="cut a numeric factor into bands, as in age=25,40,60; repeat for another factor",
    )


def add_order(parser: argparse._ActionsContainer) -> None:
    """Add --order."""
    parser.add_argument(
        "--order",
        metavar="COL=LEVELS",
        type=_levels,
        **REPEATED,
        help="a factor's levels from first to last, as in size=low,mid,high, where the labels do "
        "not show it; repeat for another factor",
    )


def add_file(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    """Add FILE, and the flags that say how to read it."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs=None if required else "?",
        help="a CSV, TSV, Excel or Parquet file",
    )
    group = parser.add_argument_group("reading the file (needed only where it leaves a doubt)")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or from 1 up")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, cp1252 or cp1250")
    group.add_argument("--delimiter", metavar="CHAR", help="what parts the columns, or 'tab'")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: '.' or ','")
    group.add_argument("--header-row", metavar="N", type=int, help="the row of the column names")
    group.add_argument(
        "--total-row",
        choices=("auto", "last", "none"),
        default="auto",
        help="which row is a grand total, to be left out (default: auto)",
    )
    group.add_argument(
        "--missing",
        metavar="CODES",
        type=missing,
        **REPEATED,
        help="codes for a blank: NULL,? in every column, or age=999 in one; may be repeated",
    )


def add_factors(
    parser: argparse.ArgumentParser,
    *,
    required: bool = True,
    help: str = "the columns of the rating factors",
) -> None:
    """Add --factors and --bands."""
    parser.add_argument("--factors", metavar="A,B", required=required, help=help, **NAMES)
    add_bands(parser)


def add_measures(parser: argparse.ArgumentParser) -> None:
    """Add --exposure, --claims, --amount and --target."""
    parser.add_argument("--exposure", metavar="COL", help="exposure (default: 1 for each row)")
    parser.add_argument("--claims", metavar="COL", help="the number of claims")
    parser.add_argument("--amount", metavar="COL", help="the total amount of the claims")
    parser.add_argument(
        "--target",
        choices=("frequency", "severity", "pure-premium"),
        help="default: pure-premium where there is an amount, else frequency",
    )


def form(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags of `add_file` as keywords for the reader."""
    return {name: getattr(arguments, name) for name in _FORM}


def measures(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the columns of exposure, claims and amount that were named, as keywords."""
    named = {role: getattr(arguments, role, None) for role in ("exposure", "claims", "amount")}
    return {role: name for role, name in named.items() if name is not None}


def by_factor(
    pairs: Sequence[tuple[str, Any]], factors: Sequence[str], flag: str
) -> dict[str, Any]:
    """Key the values of a repeated flag by the factors' names as --factors spells them."""
    spelled = {factor.casefold(): factor for factor in factors}
    values: dict[str, Any] = {}
    for name, value in pairs:
        factor = name if name in factors else spelled.get(name.casefold())
        if factor is None:
            raise InputError(
                f"{flag} names {name!r}, which is not a factor.{suggestion(name, factors)} "
                f"The factors are {listed(factors, 30)}."
            )
        if factor in values:
            raise InputError(f"{flag} names {factor!r} twice. Give it once.")
        values[factor] = value
    return values


def bands(arguments: argparse.Namespace) -> dict[str, list[float]]:
    """Return the cuts of each factor that --bands names."""
    candidates = [*getattr(arguments, "factors", []), *getattr(arguments, "numeric", [])]
    return by_factor(getattr(arguments, "bands", []), candidates, "--bands")


def frame(arguments: argparse.Namespace) -> pd.DataFrame:
    """Read the columns that the shared flags and --numeric name."""
    from tariffbook.files import read_table

    return read_table(
        arguments.file,
        factors=arguments.factors,
        numbers=[*measures(arguments).values(), *bands(arguments), *arguments.numeric],
        **form(arguments),
    )


def experience(
    arguments: argparse.Namespace, *, factors: Sequence[str] | None = None
) -> Experience:
    """Read the file and sum it into the cells of `factors`, by default those of --factors."""
    from tariffbook.files import read_experience

    return read_experience(
        arguments.file,
        arguments.factors if factors is None else factors,
        bands=bands(arguments),
        **measures(arguments),
        **form(arguments),
    )
