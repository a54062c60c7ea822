"""What a result shows: a table of text, set as plain text, HTML or LaTeX, and a chart's panel."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from statistics import fmean, median

import pandas as pd

from tariffbook._core.text import aligned

LATEX_MARK = "% A table, to be set as it stands.\n"

# Maths, code or bold. As in Pandoc, "$5 and $6" is money: maths has no space inside its signs.
_MARKUP = re.compile(r"(\$(?=\S)[^$]+?(?<=\S)\$(?!\d)|`[^`]+`|\*\*[^*]+\*\*)")
# A number, an interval or an estimate with its error, but not the "(3.12)" of an equation.
_NUMBER = re.compile(
    r"(?!\([\d.]+\))[-+−±<>≤≥(\[ ]*\d[\d,.]*(e[-+−]?\d+)?( ?%)?([ ,±(\[–]+[-+−]?[\d.,%]+)*[)\]]?"
)
_LATEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "*": "{*}", "\n": " "}
)
_SHORT_PHRASE = 18
_PROSE_LENGTH = 36
_ROWS_KEPT_TOGETHER = 24
# The digits that fill a line of the PDF at each size of type, and those lost between columns.
_LINE_DIGITS = {r"\small": 86, r"\footnotesize": 96, r"\scriptsize": 108}
_GAP_DIGITS = 2


def _html(text: str) -> str:
    def piece(position: int, part: str) -> str:
        if position % 2 == 0:
            # A sign in an element of its own cannot open a formula in JupyterLab.
            return escape(part).replace("$", "<span>$</span>")
        if part[0] == "$":
            return rf'<span class="math">\({escape(part[1:-1])}\)</span>'
        tag = "code" if part[0] == "`" else "strong"
        return f"<{tag}>{escape(part.strip(part[0]))}</{tag}>"

    return "".join(piece(*numbered) for numbered in enumerate(_MARKUP.split(text)))


def _latex(text: str) -> str:
    def piece(position: int, part: str) -> str:
        if position % 2 == 0:
            return part.translate(_LATEX_ESCAPES)
        if part[0] == "$":
            return part
        command = "texttt" if part[0] == "`" else "textbf"
        return f"\\{command}{{{part.strip(part[0]).translate(_LATEX_ESCAPES)}}}"

    return "".join(piece(*numbered) for numbered in enumerate(_MARKUP.split(text)))


def _as_seen(text: str) -> str:
    """Stand in for the typeset text, well enough to measure it."""
    return re.sub(r"[$`*{}^_]", "", re.sub(r"\\[A-Za-z]+", "x", text))


@dataclass(frozen=True)
class ExhibitColumn:
    """A heading and the text below it."""

    heading: str
    cells: Sequence[str]

    @property
    def kind(self) -> str:
        """Return "number", "word" or "prose", which settles the alignment and the wrapping."""
        if max(map(len, map(_as_seen, self.cells)), default=0) > _PROSE_LENGTH:
            return "prose"
        numbers = [bool(_NUMBER.fullmatch(cell)) for cell in self.cells if cell]
        return "number" if 2 * sum(numbers) > len(numbers) else "word"

    def widths(self) -> tuple[float, float]:
        """Return the least width and the width that needs no wrapping, in digits."""
        heading, cells = _as_seen(self.heading), [_as_seen(cell) for cell in self.cells]
        words = [word for cell in cells for word in cell.split()]
        longest = max([1, *map(len, words), *(1.15 * len(word) for word in heading.split())])
        # A short phrase should not wrap either. Letters are a little narrower than digits.
        usual = median(map(len, cells or [""]))
        longest = max(longest, 0.9 * usual if usual <= _SHORT_PHRASE else 0)
        return longest + 0.5, max([longest, 1.1 * len(heading), *map(len, cells)]) + 0.5

    def overflow(self, width: float) -> float:
        """Return the mean number of characters by which the text is longer than `width`."""
        return fmean(max(len(_as_seen(text)) - width, 0) for text in [self.heading, *self.cells])


@dataclass(frozen=True, repr=False)
class Exhibit:
    """A table of text, for the site, the PDF and the snapshots alike."""

    columns: Sequence[ExhibitColumn]
    caption: str = ""

    def _rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    def __repr__(self) -> str:
        columns = [([c.heading, *c.cells], c.kind == "number") for c in self.columns]
        text = aligned(columns, widest=_PROSE_LENGTH)
        return f"{self.caption}\n{text}" if self.caption else text

    def _repr_html_(self) -> str:
        kinds = [column.kind for column in self.columns]

        def row(tag: str, texts: Sequence[str]) -> str:
            cells = []
            for column, kind, text in zip(self.columns, kinds, texts, strict=True):
                # Aligned inline, because a notebook does not have the site's style sheet.
                side = "right" if kind == "number" else "left"
                verdict = f' data-verdict="{escape(text)}"' if column.heading == "Verdict" else ""
                start = f'<{tag} class="{kind}" style="text-align:{side}"{verdict}>'
                cells.append(f"{start}{_html(text)}</{tag}>")
            return f"<tr>{''.join(cells)}</tr>\n"

        head = row("th", [column.heading for column in self.columns])
        body = "".join(row("td", texts) for texts in self._rows())
        # Outside the table, so that it neither scrolls with a wide one nor wraps to a narrow one.
        caption = f'<p class="table-caption">{_html(self.caption)}</p>' if self.caption else ""
        return (
            f'{caption}<div class="book-table" tabindex="0"><table>\n'
            f"<thead>{head}</thead>\n<tbody>\n{body}</tbody></table></div>"
        )

    def layout(self) -> tuple[str, list[float] | None]:
        """Choose the size of type and, if text must wrap, each column's share of the line."""
        least, full = zip(*(column.widths() for column in self.columns), strict=True)
        gaps = _GAP_DIGITS * (len(least) - 1)
        if sum(full) + gaps <= _LINE_DIGITS[r"\small"]:
            return r"\small", None
        # Spare room goes where it saves most lines: to the columns whose cells often overflow.
        over = [column.overflow(low) for column, low in zip(self.columns, least, strict=True)]
        wants = [amount**0.7 for amount in over]
        needed = sum(least) + sum(min(amount, 15) for amount in over) + gaps
        size = next((size for size, room in _LINE_DIGITS.items() if needed <= room), r"\scriptsize")
        spare = max(_LINE_DIGITS[size] - gaps - sum(least), 0) / (sum(wants) or 1)
        widths = [
            min(low + spare * want, high)
            for low, want, high in zip(least, wants, full, strict=True)
        ]
        return size, [width / _LINE_DIGITS[size] for width in widths]

    def _repr_latex_(self) -> str:
        size, shares = self.layout()
        right = [column.kind == "number" for column in self.columns]
        headings = [rf"\bfseries {_latex(column.heading)}" for column in self.columns]
        if shares is None:
            layout = ["r" if flush else "l" for flush in right]
        else:
            sides = [r"\raggedleft" if flush else r"\raggedright" for flush in right]
            boxes = [(side, f"{share:.3f}") for side, share in zip(sides, shares, strict=True)]
            layout = [rf">{{{side}\arraybackslash}}p{{{share}\linewidth}}" for side, share in boxes]
            headings = [
                rf"\parbox[b]{{\linewidth}}{{{side}{heading}\strut}}"
                for side, heading in zip(sides, headings, strict=True)
            ]
        columns = "{@{}" + "".join(layout) + "@{}}"
        head = "\\toprule\n" + " & ".join(headings) + " \\\\\n\\midrule\n"
        wordy = any(column.kind == "prose" for column in self.columns)
        end = " \\\\\n\\addlinespace[2pt]\n" if wordy else " \\\\\n"
        rows = self._rows()
        body = "".join(" & ".join(map(_latex, row)) + end for row in rows)
        caption = f"\\booktablecaption{{{_latex(self.caption)}}}\n" if self.caption else ""
        if len(rows) * (3 if wordy else 1) > _ROWS_KEPT_TOGETHER:
            text = f"\\Needspace{{10\\baselineskip}}{caption}"
            text += f"\\begin{{longtable}}{columns}\n{head}\\endhead\n\\bottomrule\n\\endfoot\n"
            text += f"{body}\\end{{longtable}}"
        else:
            text = f"\\begin{{center}}{caption}"
            text += "\\begin{adjustbox}{max width=\\linewidth,margin=0pt 5pt}\n"
            text += f"\\begin{{tabular}}{columns}\n{head}{body}\\bottomrule\n\\end{{tabular}}\n"
            text += "\\end{adjustbox}\\end{center}"
        style = size + r"\setlength{\tabcolsep}{0.5em}"
        return f"{LATEX_MARK}\\begingroup{style}\n{text}\n\\endgroup\n"


@dataclass(frozen=True, eq=False)
class Panel:
    """A row for each class, with its `relativity` or `rate` and any columns of `Study.tables`.

    The first `in_order` classes are neighbours on a scale.
    """

    title: str
    classes: pd.DataFrame
    in_order: int = 0
