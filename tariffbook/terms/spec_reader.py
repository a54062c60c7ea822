"""Read a specification from TOML. Each mistake is refused with its key and a remedy."""

import math
import tomllib
from collections.abc import Sequence
from itertools import pairwise

from tariffbook._core.fields import EditedField
from tariffbook.errors import InputError
from tariffbook.experience.columns import folded
from tariffbook.experience.levels import MISSING, label
from tariffbook.terms.specification import (
    DIRECTIONS,
    FORMAT_VERSION,
    PARTS,
    ROLES,
    SETTINGS,
    Condition,
    Penalty,
    Specification,
    SpecificationError,
    Surcharge,
    Table,
)

_OF_ORDER = ("bands", "unknown", "groups", "ranges", "ordered", "shape", "monotone", "fuse")
_MOST_CLASSES = 500


def _level(entry: EditedField) -> str:
    if isinstance(entry.value, list | dict):
        entry.expect("one level, in quotes")
    return label(entry.value)


def _class(entry: EditedField) -> str | float:
    """Return a class, given by its name or by a number in it."""
    return entry.number() if type(entry.value) in (int, float) else _level(entry)


def _weight(entry: EditedField) -> float:
    if not 0 <= (weight := entry.number(0.0)) <= 1e12:
        entry.expect("a weight from 0 to 1e12")
    return weight


def _penalties(term: EditedField, has_amounts: bool, keys: Sequence[str]) -> dict[str, Penalty]:
    if term["severity"].value is not None and not has_amounts:
        term["severity"].refuse("needs the amounts. Name them as columns.amount, or remove it.")
    penalties = {}
    for part in (part for part in PARTS if term[part].value is not None):
        weights = term[part].known(keys, "{ credibility = 20 }, or {} for no penalty")
        penalties[part] = Penalty(**{name: _weight(entry) for name, entry in weights.items()})
    return penalties


def _groups(entry: EditedField, ranges: bool) -> dict[str, tuple[str, ...]]:
    groups, home = {}, dict[str, str]()
    for name, members in entry.members('groups = { North = ["A", "B"] }').items():
        items = members.items('["A", "B"]')
        if not items or not name.strip():
            members.refuse("needs a name and at least one level. Fill it in, or remove it.")
        for item in items:
            if ranges and item.value != MISSING:
                item.number()
            if home.setdefault(_level(item), name) != name:
                members.refuse(
                    f"shares {_level(item)!r} with {home[_level(item)]!r}. Keep it in one group."
                )
        groups[name] = tuple(dict.fromkeys(_level(item) for item in items))
    return groups


def _shape(entry: EditedField) -> tuple[str | float, ...]:
    items = entry.items('["down", 65, "up"]')
    if items and not len(items) % 2:
        entry.refuse('must begin and end with a direction, as ["down", 65, "up"] does.')
    return tuple(_class(item) if at % 2 else item.text(DIRECTIONS) for at, item in enumerate(items))


def _table(column: str, entry: EditedField, has_amounts: bool) -> Table:
    entry.known((*PARTS, *_OF_ORDER, "base", "fixed", "why"), f"[tables.{column}]")
    fixed = entry["fixed"].members('fixed = { "diesel" = 1.1 }')
    if entry["bands"].value == []:
        entry["bands"].refuse("is empty. Give at least one cut, or remove the table.")
    table = Table(
        column,
        _penalties(entry, has_amounts, ("credibility", "smooth")),
        bands=tuple(item.number() for item in entry["bands"].items("[25, 40, 65]")),
        unknown=tuple(item.number() for item in entry["unknown"].items("[999]")),
        groups=_groups(entry["groups"], entry["ranges"].flag()),
        ranges=entry["ranges"].flag(),
        ordered=entry["ordered"].flag(),
        shape=_shape(entry["shape"]),
        monotone=None if entry["monotone"].value is None else entry["monotone"].text(DIRECTIONS),
        fuse=_weight(entry["fuse"]),
        base=None if entry["base"].value is None else _class(entry["base"]),
        fixed={name: value.number(above=0) for name, value in fixed.items()},
        why=entry["why"].text(),
    )
    if any(low >= high for low, high in pairwise(table.bands)):
        entry["bands"].refuse("must rise from one cut to the next. Sort them, and give each once.")
    if max(len(table.bands), len(table.groups)) > _MOST_CLASSES:
        entry.refuse(f"has over {_MOST_CLASSES} classes. Give fewer bands or groups.")
    if table.bands and table.groups:
        entry["groups"].refuse("cannot stand beside `bands`. To join bands, remove their cut.")
    if table.ranges and not any(set(of) - {MISSING} for of in table.groups.values()):
        entry["ranges"].refuse("needs `groups` of numbers. Add them, or remove it.")
    if table.unknown and table.penalties and not (table.bands or table.ranges):
        entry["unknown"].refuse("is for a column of numbers. Add `bands`, or remove it.")
    if not table.in_order:
        smooth = [entry[part]["smooth"] for part, p in table.penalties.items() if p.smooth]
        for needing in (entry["shape"], entry["fuse"], *smooth):
            if needing.value:
                needing.refuse("needs classes in an order. Add `bands`, or `ordered = true`.")
    return table


def _condition(column: str, entry: EditedField) -> Condition:
    if not isinstance(entry.value, dict):
        items = entry.items() if isinstance(entry.value, list) else [entry]
        if not items:
            entry.refuse("lists no level. Name one, or remove the condition.")
        return Condition(column, tuple(_level(item) for item in items))
    entry.known(("at_least", "below"))
    low, high = entry["at_least"].number(-math.inf), entry["below"].number(math.inf)
    if low >= high or not entry.value:
        entry.refuse("holds for no value or for all. Write, say, { at_least = 18, below = 25 }.")
    return Condition(column, (), low, high)


def _surcharge(entry: EditedField, has_amounts: bool) -> Surcharge:
    example = 'when = { age = { below = 25 }, fuel = ["diesel"] }'
    entry.known(("when", *PARTS, "fixed", "why"), "[[surcharges]]")
    if not 2 <= len(when := entry["when"].members(example)) <= 3:
        entry["when"].refuse(f"must name two or three columns, as in {example}.")
    penalties = _penalties(entry, has_amounts, ("credibility",))
    fixed = None if entry["fixed"].value is None else entry["fixed"].number(above=0)
    if not penalties and fixed is None:
        entry.refuse("moves nothing. Add frequency = { credibility = 10 }, or fixed = 1.2.")
    conditions = tuple(_condition(column, condition) for column, condition in when.items())
    return Surcharge(conditions, penalties or {"frequency": Penalty()}, fixed, entry["why"].text())


def _check_version(entry: EditedField) -> None:
    if type(entry.value) is int and entry.value > FORMAT_VERSION:
        entry.refuse(f"is {entry.value}, newer than this Tariffbook reads. Upgrade Tariffbook.")
    if type(entry.value) is not int or entry.value != FORMAT_VERSION:
        entry.refuse(
            f"is missing or unknown. Begin the file with format_version = {FORMAT_VERSION}."
        )


def _roles(entry: EditedField, claims_file: bool) -> dict[str, str]:
    roles = {role: name.text() for role, name in entry.known(ROLES, "[columns]").items()}
    if "exposure" not in roles and not {"cover_start", "cover_end"} <= roles.keys():
        entry["exposure"].refuse("is missing. Name that column, or cover_start and cover_end.")
    if "claims" not in roles and not claims_file:
        entry["claims"].refuse("is missing. Name the column of claim counts.")
    return roles


def _refuse_repeats(spec: Specification) -> None:
    first: dict[object, str] = {}
    keys: list[tuple[object, str]] = [(folded(table.column), table.key) for table in spec.tables]
    for number, surcharge in enumerate(spec.surcharges, 1):
        keys.append((frozenset(surcharge.conditions), f"surcharges[{number}]"))
    for term, key in keys:
        if first.setdefault(term, key) != key:
            raise SpecificationError(key, f"repeats {first[term]}. Keep one of the two.")


def read_specification(text: str) -> Specification:
    """Read the text of a specification."""
    try:
        document = EditedField(tomllib.loads(text), "", SpecificationError)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"The specification is not valid TOML: {error}. Look there for a missing quote, comma "
            "or bracket, or a key given twice. Use decimal points and straight quotes."
        ) from None
    _check_version(document["format_version"])
    document.known(("format_version", "columns", "settings", "tables", "surcharges", "left_out"))
    settings = document["settings"]
    settings.known(SETTINGS, "[settings]")
    roles = _roles(document["columns"], settings["claims_file"].flag())
    has_amounts, cap, seed = "amount" in roles, settings["cap"], settings["seed"]
    if seed.value is not None and (type(seed.value) is not int or seed.value < 0):
        seed.expect("a whole number, 0 or more")
    for needing in (cap, settings["excesses"]):
        if needing.value and not has_amounts:
            needing.refuse("needs the amounts. Name them as columns.amount, or remove it.")
    tables = document["tables"].members("[tables.NAME]")
    spec = Specification(
        roles,
        tuple(_table(column, entry, has_amounts) for column, entry in tables.items()),
        tuple(_surcharge(e, has_amounts) for e in document["surcharges"].items("[[surcharges]]")),
        cap=cap.value if cap.value in (None, math.inf) else cap.number(above=0),
        excesses=tuple(item.number(above=0) for item in settings["excesses"].items("[250, 500]")),
        summed=None if settings["summed"].value is None else settings["summed"].flag(),
        seed=seed.value or 0,
        studied=tuple(item.text() for item in settings["studied"].items('["age", "fuel"]')),
        claims_file=settings["claims_file"].flag(),
        missing=tuple(item.text() for item in settings["missing"].items('["-", "age=0"]')),
        as_text=tuple(item.text() for item in settings["as_text"].items('["fuel"]')),
        as_numbers=tuple(item.text() for item in settings["as_numbers"].items('["age"]')),
        left_out={n: why.text() for n, why in document["left_out"].members("[left_out]").items()},
    )
    _refuse_repeats(spec)
    in_surcharges = {c.column for surcharge in spec.surcharges for c in surcharge.conditions}
    for table in spec.tables:
        if not table.penalties and (table.fixed or table.column not in in_surcharges):
            tables[table.column].refuse(
                "moves neither the frequency nor the severity. Add frequency = "
                "{ credibility = 20 }, or remove the table."
            )
    return spec
