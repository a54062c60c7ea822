"""Write a specification as commented TOML, which reads back the same."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from tariffbook.experience.levels import MISSING
from tariffbook.terms.specification import (
    FORMAT_VERSION,
    SETTINGS,
    Condition,
    Penalty,
    Specification,
    Surcharge,
    Table,
)

_WIDTH = 96
_HEAD = """\
# Every decision behind a tariff. Edit it, and fit it to this year's file or the next:
#     tariffbook study FILE --spec spec.toml --out DIR"""
_TABLES = """\
# A table gives each class of one column a multiplier. To drop the column, delete its table and
# any surcharge that names it.
#   frequency, severity   The parts that it moves, each with its penalties, in claims. `credibility`
#                         draws a class to its neighbours (unordered: to the average), and `smooth`
#                         irons out bends. {} is no penalty.
#   bands = [25, 40]      Cuts between bands of a number. A band holds its lower cut.
#   groups.North = [...]  Levels that share a class. With `ranges`, a number not listed
#                         joins the listed one below it.
#   shape = ["down", 65, "up"]   The table falls as far as the class of 65, and then rises.
#   monotone = "up"       No policy's rate falls as the column rises, surcharges included.
#   fuse = 5              A lasso on the steps, which joins neighbours that hardly differ.
#   fixed = { "A" = 1.2 } Multipliers set by you, measured from `base`. The rest is refitted."""
_SURCHARGES = """\
# A surcharge multiplies the rate of the policies that meet all its conditions. To set it yourself,
# add fixed = 1.2. To add one, write:
#   [[surcharges]]
#   when = { age = { below = 25 }, fuel = ["diesel"] }
#   frequency = { credibility = 10 }"""


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(name)} = {_value(item)}" for name, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(float(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _line(key: str, value: Any) -> str:
    if len(line := f"{key} = {_value(value)}") <= _WIDTH or not isinstance(value, tuple | list):
        return line
    rows = ["   "]
    for item in map(_value, value):
        if len(rows[-1]) + len(item) > _WIDTH - 2:
            rows.append("   ")
        rows[-1] += f" {item},"
    return "\n".join([f"{key} = [", *rows, "]"])


def _lines(fields: Mapping[str, Any]) -> Iterator[str]:
    return (_line(_key(key), value) for key, value in fields.items() if value not in (None, "", ()))


def _penalties(penalties: Mapping[str, Penalty]) -> dict[str, dict[str, float]]:
    return {
        part: {name: weight for name, weight in asdict(penalty).items() if weight}
        for part, penalty in penalties.items()
    }


def _table(table: Table) -> Iterator[str]:
    yield f"\n[tables.{_key(table.column)}]"
    yield from _lines({"why": table.why, **_penalties(table.penalties)})
    for name in ("bands", "unknown", "ordered", "ranges", "shape", "monotone", "fuse"):
        yield from _lines({name: getattr(table, name) or None})
    yield from _lines({"base": table.base, "fixed": table.fixed or None})
    for name, levels in table.groups.items():
        members = [float(v) if table.ranges and v != MISSING else v for v in levels]
        yield _line(f"groups.{_key(name)}", members)


def _condition(condition: Condition) -> Any:
    ends = {"at_least": condition.at_least, "below": condition.below}
    return condition.levels or {name: end for name, end in ends.items() if end in condition.cuts}


def _surcharge(surcharge: Surcharge) -> Iterator[str]:
    yield "\n[[surcharges]]"
    when = {condition.column: _condition(condition) for condition in surcharge.conditions}
    yield from _lines({"when": when, "why": surcharge.why, **_penalties(surcharge.penalties)})
    yield from _lines({"fixed": surcharge.fixed})


def specification_text(spec: Specification) -> str:
    """Return the text of a spec.toml."""
    settings = {name: getattr(spec, name) for name in SETTINGS}
    settings["claims_file"] = spec.claims_file or None
    lines = [
        _HEAD,
        f"format_version = {FORMAT_VERSION}",
        "\n[columns]",
        *_lines(spec.roles),
        "\n# `cap` limits one claim, and `summed` says that the rows are cells. The test set is",
        "# drawn by lots from `seed` and the columns `studied`. Leave both, and it stays unseen.",
        "[settings]",
        *_lines(settings),
        f"\n{_TABLES}",
        *(line for table in spec.tables for line in _table(table)),
        f"\n{_SURCHARGES}",
        *(line for surcharge in spec.surcharges for line in _surcharge(surcharge)),
        "\n# The columns that were looked at and not used. To use one, give it a table above.",
        "[left_out]",
        *(_line(_key(column), why) for column, why in spec.left_out.items()),
    ]
    return "\n".join(lines) + "\n"
