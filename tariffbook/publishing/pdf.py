"""Lay the book out for print and typeset it. `book/_latex/tariffbook.sty` has its commands."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.texescape import escape

from tariffbook._core.tables import Exhibit, ExhibitColumn
from tariffbook.errors import InputError
from tariffbook.files.output import check_output, write_file
from tariffbook.publishing.execution import BuildError
from tariffbook.publishing.site import built

_LONG_TABLE = 10

# The environment for a box of each class. Any other box is a "booknote".
_ENVIRONMENTS = {
    "goals": "bookgoals",
    "exercise": "booktask",
    "key-step": "bookkeystep",
    "theorem": "bookresult",
    "proposition": "bookresult",
    "lemma": "bookresult",
    "corollary": "bookresult",
    "argument": "bookproof",
    "example": "bookworking",
    "solution": "bookworking",
    "hint": "bookworking",
}
# The part of a cell that its tag keeps out of print.
_LEFT_OUT = [
    ("tag_hide-input", "cell_input"),
    ("tag_hide-cell", "cell_input"),
    ("tag_hide-cell", "cell_output"),
    ("tag_answer", "cell_input"),
    ("tag_answer", "cell_output"),
]


def _tex(text: str) -> nodes.raw:
    return nodes.raw("", text, format="latex")


def _inline_tex(text: str) -> nodes.inline:
    # Sphinx sets bare raw text on lines of its own, which would add spaces.
    return nodes.inline("", "", _tex(text))


def _label(prefix: str, label: str) -> str:
    return rf"\label{{\detokenize{{{prefix}:{label}}}}}"


def _boxes(tree: nodes.Element) -> list[nodes.Element]:
    # Docutils also counts an entry of the API reference, and the wrapper round a proof's box.
    return [
        node
        for node in tree.findall(nodes.Element)
        if isinstance(node, nodes.Admonition) and node.tagname not in ("desc", "proof_node")
    ]


def _page_of(node: nodes.Element) -> str:
    while not isinstance(node, addnodes.start_of_file | nodes.document):
        node = node.parent
    return str(node["docname"])


class PrintLayout(SphinxPostTransform):
    """Give the PDF its parts, its boxes and its list of references, and leave out folded code."""

    # After references are resolved, and before Sphinx gathers the citations at the end.
    default_priority = 700
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        # Other transforms move children without telling them who their parent now is.
        for parent in self.document.findall(nodes.Element):
            for child in parent.children:
                child.parent = parent
        self._leave_out_folded_code()
        self._leave_out_feedback()
        self._shorten_api()
        self._gather_solutions()
        self._set_boxes()
        self._size_tables()
        self._set_references()
        self._set_parts()
        for image in self.document.findall(nodes.image):
            image.attributes.pop("height", None)

    def _leave_out_folded_code(self) -> None:
        for cell in list(self.document.findall(nodes.container)):
            if any(
                part in cell["classes"] and tag in cell.parent["classes"] for tag, part in _LEFT_OUT
            ):
                cell.parent.remove(cell)

    def _leave_out_feedback(self) -> None:
        """A solution's check is always right, which tells the reader of paper nothing."""
        for block in list(self.document.findall(nodes.literal_block)):
            lines = block.astext().splitlines()
            if "output" in block["classes"] and "Correct." in lines:
                rest = "\n".join(line for line in lines if line != "Correct.")
                kept = [nodes.literal_block(rest, rest, **block.attributes)] if rest.strip() else []
                block.parent.replace(block, kept)

    def _shorten_api(self) -> None:
        """Give each name its first sentence. Arguments and examples are for the site."""
        entries = self.document.findall(addnodes.desc)
        for entry in [entry for entry in entries if isinstance(entry.parent, nodes.section)]:
            signature, content = entry.children[0], entry.children[-1]
            assert isinstance(signature, nodes.Element)
            name = f"{signature['module']}.{signature['fullname']}".removeprefix("tariffbook.")
            labels = "".join(_label(_page_of(entry), label) for label in signature["ids"])
            line = nodes.paragraph("", "", _inline_tex(rf"\bookentry{{{escape(name)}}}{labels}"))
            line += next(content.findall(nodes.paragraph), nodes.paragraph()).children
            entry.parent.replace(entry, line)

    def _gather_solutions(self) -> None:
        """Paper cannot fold a solution away, so each waits until the end of its chapter."""
        for page in list(self.document.findall(addnodes.start_of_file)):
            solutions = [box for box in _boxes(page) if "solution" in box["classes"]]
            for solution in solutions:
                solution.parent.remove(solution)
            if solutions:
                page += [_tex(r"\booksolutions"), *solutions]

    def _number(self, box: nodes.Element) -> str:
        numbered = self.env.toc_fignumbers.get(_page_of(box), {}).values()
        number = next((kind[name] for kind in numbered for name in box["ids"] if name in kind), ())
        return ".".join(map(str, number))

    def _title(self, box: nodes.Element) -> list[nodes.Node]:
        """Take the title out of a box, and complete it as the site does."""
        title: list[nodes.Node] = []
        if box.children and isinstance(box[0], nodes.title):
            title = list(box.pop(0).children)
        if "realtype" in box:
            return [nodes.Text(f"{box['realtype'].title()} {self._number(box)}"), *title]
        if title or isinstance(box, nodes.admonition):
            return title
        return [nodes.Text(type(box).__name__.title())]

    def _set_boxes(self) -> None:
        for box in _boxes(self.document):
            kinds = [*box["classes"], type(box).__name__]
            name = next((_ENVIRONMENTS[k] for k in kinds if k in _ENVIRONMENTS), "booknote")
            # The two extensions refer to a box under different names.
            labels = "".join(
                _label(prefix, label)
                for label in box["ids"]
                for prefix in (_page_of(box), "exercise")
            )
            opening = nodes.inline("", "", _inline_tex(rf"\begin{{{name}}}{{"), *self._title(box))
            opening += _inline_tex(rf"}}\bookanchor{{{self._number(box)}}}{labels}")
            # The extensions wrap a box's content in a section, which has no heading.
            content = [
                inner
                for child in box.children
                for inner in (child.children if isinstance(child, nodes.section) else [child])
            ]
            whole = nodes.compound("", opening, *content, _tex(rf"\end{{{name}}}"))
            box.parent.replace(box, whole)

    def _size_tables(self) -> None:
        """Give the columns of a wide Markdown table widths, without which they would not wrap."""
        for table in self.document.findall(nodes.table):
            rows = [[entry.astext() for entry in row.children] for row in table.findall(nodes.row)]
            columns = [ExhibitColumn(heading, cells) for heading, *cells in zip(*rows, strict=True)]
            _, shares = Exhibit(columns).layout()
            if shares is not None:
                table["classes"] += ["colwidths-given"] + ["longtable"] * (len(rows) > _LONG_TABLE)
                for column, share in zip(table.findall(nodes.colspec), shares, strict=True):
                    # Sphinx takes the space between columns out of these widths.
                    column["colwidth"] = round(100 * share) + 3

    def _set_references(self) -> None:
        for citation in list(self.document.findall(nodes.citation)):
            target = f"cite.{citation['docname']}:{citation['ids'][0]}"
            entry = nodes.paragraph("", "", _inline_tex(rf"\bookreference{{{target}}}"))
            entry += citation.children[-1].children
            citation.parent.replace(citation, entry)

    def _set_parts(self) -> None:
        """Make the welcome page a preface, and each caption of the contents a part."""
        parts = [
            compound
            for compound in self.document.findall(nodes.compound)
            if "toctree-wrapper" in compound["classes"]
        ]
        contents = self.config.external_site_map.root.subtrees
        for compound, part in zip(parts, contents, strict=True):
            compound.parent.remove(compound)
            command = "bookpart" if part.numbered else "bookappendices"
            if part.caption:
                self.document += _tex(rf"\{command}{{{escape(part.caption)}}}")
            self.document += compound
        # Sphinx takes the first heading for the title of the book, and does not print it.
        self.document.insert(0, nodes.section("", nodes.title("", self.config.html_title)))


PDF_NAME, TEX_NAME = "tariffbook.pdf", "tariffbook.tex"

# A file from each Debian package that the PDF needs.
_TEX_FILES = {
    "fontspec.sty": "texlive-latex-recommended",
    "tcolorbox.sty": "texlive-latex-extra",
    "pzdr.tfm": "texlive-fonts-recommended",
    "texgyrepagella-regular.otf": "fonts-texgyre",
    "texgyrepagella-math.otf": "fonts-texgyre-math",
    "lmmonolt10-regular.otf": "fonts-lmodern",
    "FreeSerif.otf": "fonts-freefont-otf",
}
# What leaves a hole in the page, although TeX carries on.
_FLAWS = re.compile(r"^(?:Missing character|LaTeX Warning: .*undefined on input).*", re.MULTILINE)


def require_tex() -> None:
    """Refuse, naming what to install, where TeX or one of the fonts is absent."""
    if all(map(shutil.which, ["latexmk", "xelatex", "kpsewhich"])):
        found = subprocess.run(["kpsewhich", *_TEX_FILES], capture_output=True, text=True).stdout
        missing = [package for name, package in _TEX_FILES.items() if name not in found]
    else:
        missing = ["latexmk", "texlive-xetex", *_TEX_FILES.values()]
    if missing:
        raise InputError(
            "The PDF needs XeLaTeX and its fonts. Install a full TeX Live or, on Debian and "
            f"Ubuntu: apt-get install {' '.join(missing)}"
        )


def declare_symbols(source: Path) -> None:
    """Let each unusual character in the text fall back on a font that has it."""
    symbols = sorted(set(re.findall("[^\0-\u017f–—‘’“”]", source.read_text(encoding="utf-8"))))
    lines = "".join(f"\\booksymbol{{{ord(symbol)}}}\n" for symbol in symbols)
    source.with_name("symbols.tex").write_text(lines, encoding="utf-8")


def typeset(source: Path) -> Path:
    """Run TeX until the references settle, and return the PDF."""
    done = subprocess.run(
        ["latexmk", "-norc", "-xelatex", "-interaction=nonstopmode", "-halt-on-error", source.name],
        cwd=source.parent,
        env=os.environ | {"max_print_line": "1000"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        error = re.search(r"^!(?:.*\n){1,8}", done.stdout, re.MULTILINE)
        raise BuildError(f"TeX stopped.\n\n{error[0] if error else done.stderr[-2000:]}")
    flaws = _FLAWS.findall(source.with_suffix(".log").read_text("utf-8", errors="replace"))
    if flaws:
        raise BuildError("The PDF has gaps.\n\n" + "\n".join(dict.fromkeys(flaws)))
    return source.with_suffix(".pdf")


def build_pdf(
    root: Path, out: Path, *, progress: Callable[[str], None] = lambda line: None
) -> Path:
    """Write the PDF of the book in `root` to the folder `out`, and return its path."""
    require_tex()
    check_output(out / PDF_NAME)
    with built(root, "latex", progress) as folder:
        write_file(out / PDF_NAME, typeset(folder / TEX_NAME).read_bytes())
    return out / PDF_NAME
