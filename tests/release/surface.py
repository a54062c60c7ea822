"""Describe what a program can use of Tariffbook: names, members, arguments, commands and flags.

To record a release, run this file in a checkout of it, and keep the output beside this file:

    PYTHONPATH=. python tests/release/surface.py > tests/release/VERSION-COMMIT.json
"""

import argparse
import ast
import dataclasses
import inspect
import json
import re
from pathlib import Path
from pkgutil import resolve_name

CODE_CELL = re.compile(r"^(`{3,})\{code-cell\}[^\n]*\n(.*?)^\1$", re.MULTILINE | re.DOTALL)
CELL_OPTIONS = re.compile(r"\A---\n.*?^---\n|^[:%][^\n]*\n", re.MULTILINE | re.DOTALL)


def arguments(function):
    """List the arguments as the signature writes them, with "*" before the keyword-only ones."""
    written = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(a.startswith("*") for a in written):
            written.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        default = re.sub(r" at 0x\w+", "", repr(each.default))
        if len(default) >= 60 or isinstance(each.default, Path):
            default = "..."  # a table of settings is free to grow, and a path is one machine's
        written.append(stars + each.name + ("" if each.default is each.empty else f"={default}"))
    return written


def members(kind):
    """Map each public member of a class to its arguments, or to None if it is not a method."""
    names = (
        {field.name for field in dataclasses.fields(kind)}
        if dataclasses.is_dataclass(kind)
        else set()
    )
    for base in kind.__mro__:
        if base.__module__.startswith("tariffbook"):
            names |= set(vars(base))
    found = {name: getattr(kind, name, None) for name in names if not name.startswith("_")}
    return {name: arguments(member) if callable(member) else None for name, member in found.items()}


def describe(name, *, constructed):
    """Map a name, and each of its members, to its arguments."""
    thing = resolve_name(name)
    if not inspect.isclass(thing):
        return {name: arguments(thing) if callable(thing) else None}
    made = arguments(thing) if constructed and not issubclass(thing, Exception) else None
    return {name: made} | {f"{name}.{member}": found for member, found in members(thing).items()}


def flags():
    """Map each command's flags, and its positional arguments by number, to what they accept."""
    from tariffbook.cli import _parser

    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    found = {}
    for command, parser in commands.choices.items():
        positional = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for flag in action.option_strings or [f"#{positional.index(action) + 1}"]:
                found[f"{command} {flag}"] = {
                    "required": action.required,
                    "takes_value": action.nargs != 0,
                    "default": str(action.default),
                    "choices": action.choices and list(action.choices),
                }
    return found


def _used_by(chapter):
    """Name what a chapter's code imports from the package, and what it reads off those modules."""
    cells = [CELL_OPTIONS.sub("", cell) for _, cell in CODE_CELL.findall(chapter)]
    nodes = [node for cell in cells for node in ast.walk(ast.parse(cell))]
    bound = {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            bound |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
        elif isinstance(node, ast.Import):
            bound |= {a.asname or a.name: a.name for a in node.names}
    bound = {local: name for local, name in bound.items() if name.startswith("tariffbook")}
    read = {
        f"{bound[node.value.id]}.{node.attr}"
        for node in nodes
        if isinstance(node, ast.Attribute)
        and getattr(node.value, "id", None) in bound
        and inspect.ismodule(module := resolve_name(bound[node.value.id]))
        and hasattr(module, node.attr)
    }
    return {*bound.values(), *read}


def record(book):
    """Describe the names of the API page, those that the pages' code uses, and the commands."""
    names = {}
    reference = (book / "api.md").read_text(encoding="utf-8")
    # The page hides, with "()", the constructor of a class that users only receive.
    for name, hidden in re.findall(r"^\.\. auto\w+:: ([\w.]+)(\(\))?", reference, re.MULTILINE):
        names |= describe(name, constructed=not hidden)
    for page in book.glob("*.md"):
        for name in _used_by(page.read_text(encoding="utf-8")) - names.keys():
            names |= describe(name, constructed=True)
    return {"names": names, "flags": flags()}


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries))
        + "\n}"
        for part, entries in record(Path("book")).items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
