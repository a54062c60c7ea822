"""Parse the executed book into prose, boxes and code, with its labels and its literature."""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar

import yaml
from docutils.parsers.rst import Directive, directives
from markdown_it import MarkdownIt
from markdown_it.renderer import RendererHTML
from markdown_it.tree import SyntaxTreeNode
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.directives import parse_directive_text
from myst_parser.parsers.mdit import create_md_parser
from nbformat import NotebookNode
from pybtex.backends.plaintext import Backend as PlainText
from pybtex.database import parse_file
from pybtex.richtext import Text
from pybtex.style import template
from pybtex.style.formatting.plain import Style as PlainStyle

from tariffbook.publishing.execution import BuildError
from tariffbook.publishing.sources import is_chapter, pages
from tariffbook.teaching.display import QUOTE_TYPE

_RESULTS = ("assumption", "definition", "theorem", "proposition", "lemma", "corollary")
_NUMBERED = (*_RESULTS, "example", "remark", "exercise")
_UNTITLED = ("proof", "hint", "note", "tip", "warning", "solution-end")
_KINDS = (*_NUMBERED, *_UNTITLED, "admonition", "solution-start")
_TAGS = {"answer", "hide-input", "native-only", "remove-cell", "remove-input"}


@dataclass
class Prose:
    """A paragraph, list, table, formula or heading. `place` is its file and line."""

    node: SyntaxTreeNode
    place: str
    number: str = ""


@dataclass
class Code:
    """A code cell. It has a number if it draws a figure."""

    cell: NotebookNode
    place: str
    number: str = ""

    @property
    def tags(self) -> list[str]:
        return list(self.cell.metadata.get("tags", []))

    def option(self, group: str, name: str) -> str:
        """Return one of the cell's `mystnb` options, such as the figure's caption."""
        return str(self.cell.metadata.get("mystnb", {}).get(group, {}).get(name, ""))


@dataclass
class Box:
    """A directive. A solution's `label` is its exercise's, and only its body may hold code."""

    kind: str
    place: str
    title: str = ""
    label: str = ""
    classes: list[str] = field(default_factory=list)
    body: list["Block"] = field(default_factory=list)
    number: str = ""


Block = Prose | Code | Box


@dataclass(frozen=True)
class Target:
    """What a label stands for. The title is MyST."""

    page: str
    kind: str
    number: str = ""
    title: str = ""

    @property
    def name(self) -> str:
        return f"{self.kind.capitalize()} {self.number}"


@dataclass
class Chapter:
    """A chapter's blocks in order, with its labels and the numbers that its code quotes."""

    name: str
    number: int
    title: str = ""
    blocks: list[Block] = field(default_factory=list)
    targets: dict[str, Target] = field(default_factory=dict)
    quotes: dict[str, str] = field(default_factory=dict)


def unknown(place: str, construct: str) -> BuildError:
    """Describe a construct that has no plain form."""
    return BuildError(
        f"{place}: the notebooks and slides cannot show {construct}. Keep to the forms in "
        "docs/authoring.md."
    )


def walk(blocks: list[Block]) -> Iterator[Block]:
    """Yield every block, and after a box the blocks inside it."""
    for block in blocks:
        yield block
        if isinstance(block, Box):
            yield from walk(block.body)


def heading_text(node: SyntaxTreeNode) -> str:
    """Return the MyST source of a heading."""
    return node.children[0].content


class _Untitled(Directive):
    has_content = True
    option_spec: ClassVar[dict[str, Any]] = dict.fromkeys(["class", "label"], directives.unchanged)


class _Titled(_Untitled):
    optional_arguments = 1
    final_argument_whitespace = True


def parse(parser: MarkdownIt, text: str, file: str, first_line: int) -> Iterator[Block]:
    """Parse MyST text that starts at this line of a file."""
    for node in SyntaxTreeNode(parser.parse(text)).children:
        line = first_line + (node.map[0] if node.map else 0)
        place = f"{file}:{line}"
        if node.type not in ("fence", "colon_fence") or not node.info.startswith("{"):
            yield Prose(node, place)
            continue
        name, _, argument = node.info.strip().partition(" ")
        kind = name.strip("{}").removeprefix("prf:")
        if kind not in _KINDS:
            raise unknown(place, f"the directive {name}")
        form = _Untitled if kind in _UNTITLED else _Titled
        parsed = parse_directive_text(form, argument, node.content)
        if parsed.warnings:
            raise unknown(place, f"this {name} ({parsed.warnings[0].msg})")
        body = parse(parser, "\n".join(parsed.body), file, line + 1 + parsed.body_offset)
        label, classes = (parsed.options.get(option, "") for option in ("label", "class"))
        yield Box(kind, place, "".join(parsed.arguments), label, classes.split(), list(body))


def _flat_blocks(parser: MarkdownIt, name: str, notebook: NotebookNode) -> Iterator[Block]:
    for cell, line in zip(notebook.cells, notebook.metadata.source_map, strict=True):
        place = f"{name}.md:{line}"
        if cell.cell_type == "markdown":
            yield from parse(parser, cell.source, f"{name}.md", line + 1)
        elif cell.cell_type != "code":
            raise unknown(place, f"a {cell.cell_type} cell")
        elif strange := set(cell.metadata.get("tags", [])) - _TAGS:
            raise unknown(place, f"a cell tagged {min(strange)}")
        else:
            yield Code(cell, place)


def _with_solutions_boxed(blocks: Iterator[Block]) -> list[Block]:
    """Gather what stands between the two gates of a solution, which spans several cells."""
    outer: list[Block] = []
    solution = None
    for block in blocks:
        if not (isinstance(block, Box) and block.kind.startswith("solution-")):
            (solution.body if solution else outer).append(block)
        elif (block.kind == "solution-start") == (solution is not None):
            raise BuildError(f"{block.place}: each solution-start needs one solution-end.")
        elif solution is None:
            solution = replace(block, kind="solution", title="", label=block.title)
            outer.append(solution)
        else:
            solution = None
    if solution is not None:
        raise BuildError(f"{solution.place}: this solution has no solution-end.")
    return outer


def _number(chapter: Chapter) -> None:
    """Each kind of thing has its own count within a chapter."""
    counts: Counter[str] = Counter()

    def numbered(kind: str, label: str = "", title: str = "") -> str:
        counts[kind] += 1
        number = f"{chapter.number}.{counts[kind]}"
        if label:
            chapter.targets[label] = Target(chapter.name, kind, number, title)
        return number

    label = ""
    for block in walk(chapter.blocks):
        if isinstance(block, Box):
            if block.kind in _NUMBERED:
                block.number = numbered(block.kind, block.label, block.title)
        elif isinstance(block, Code):
            if caption := block.option("figure", "caption"):
                block.number = numbered("figure", block.option("figure", "name"), caption)
        elif block.node.type == "myst_target":
            label = block.node.content
            continue
        elif block.node.type == "heading":
            title, kind = heading_text(block.node), "section"
            if block.node.tag == "h1":
                chapter.title, block.number, kind = title, str(chapter.number), "chapter"
            elif block.node.tag == "h2":
                block.number = numbered("section")
            if label:
                chapter.targets[label] = Target(chapter.name, kind, block.number, title)
        else:
            for node in block.node.walk():
                if node.type == "math_block_label":
                    numbered("equation", node.info)
        label = ""


def parse_chapter(parser: MarkdownIt, name: str, notebook: NotebookNode) -> Chapter:
    """Parse a chapter's notebook. Raises `BuildError` at a directive or tag it does not know."""
    blocks = _with_solutions_boxed(_flat_blocks(parser, name, notebook))
    chapter = Chapter(name, int(name[:2]), blocks=blocks)
    _number(chapter)
    chapter.quotes = quoted_numbers(notebook.cells)
    return chapter


def quoted_numbers(cells: Iterable[NotebookNode]) -> dict[str, str]:
    """Return the text of each number that executed, recorded or snapshot cells quote, by name."""
    return {
        output.metadata.get("scrapbook", output.metadata).name: ast.literal_eval(text)
        for cell in cells
        for output in cell.get("outputs", [])
        if (text := output.get("data", {}).get(QUOTE_TYPE))
    }


@dataclass(frozen=True)
class Work:
    """An entry of the bibliography: how the text cites it, and how a list gives it in full."""

    authors: str
    year: str
    entry: str


@dataclass(frozen=True)
class Book:
    """What the notebooks and the slides are made from."""

    parser: MarkdownIt
    chapters: list[Chapter]
    targets: Mapping[str, Target]
    works: Mapping[str, Work]


class TitlesAsWritten(PlainStyle):  # type: ignore[misc]
    """List references by author, and keep the capitals of names and German nouns."""

    def format_title(self, entry: Any, which_field: str, as_sentence: bool = True) -> Any:
        title = template.field(which_field)
        return template.sentence[title] if as_sentence else title


def _work(style: TitlesAsWritten, key: str, entry: Any) -> Work:
    names = [
        str(Text.from_latex(" ".join(person.prelast_names + person.last_names)))
        for person in entry.persons.get("author") or entry.persons["editor"]
    ]
    authors = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
    in_full = style.format_entry(key, entry).text.render(PlainText())
    return Work(authors, entry.fields.get("year", "n.d."), in_full)


def _headings_labelled(parser: MarkdownIt, page: Path) -> Iterator[tuple[str, Target]]:
    nodes = SyntaxTreeNode(parser.parse(page.read_text(encoding="utf-8"))).children
    for label, heading in pairwise(nodes):
        if (label.type, heading.type) == ("myst_target", "heading"):
            yield label.content, Target(page.stem, "appendix", title=heading_text(heading))


def read_book(root: Path, notebooks: Mapping[str, NotebookNode]) -> Book:
    """Parse the book in `root`, given the executed notebook of each chapter."""
    settings = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))["parse"]
    config = MdParserConfig(enable_extensions=set(settings["myst_enable_extensions"]))
    parser = create_md_parser(config, RendererHTML)
    chapters: list[Chapter] = []
    targets: dict[str, Target] = {}
    for page in pages(root):
        if is_chapter(page):
            chapters.append(parse_chapter(parser, page.stem, notebooks[page.stem]))
            targets.update(chapters[-1].targets)
        else:
            targets.update(_headings_labelled(parser, page))
    style = TitlesAsWritten()
    works = {
        key: _work(style, key, entry)
        for file in sorted(root.glob("book/references/*.bib"))
        for key, entry in parse_file(file, encoding="utf-8").entries.items()
    }
    return Book(parser, chapters, targets, works)
