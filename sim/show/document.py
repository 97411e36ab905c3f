"""A script's own tables, text and figures, as LaTeX or as one HTML page."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import pandas as pd

from lotsim.api.output import inches_of
from lotsim.errors import InputError
from lotsim.files import check_writable, expanded, replacing, write_text
from lotsim.results.output import Output
from lotsim.show.kinds import Presentation
from lotsim.show.plots import style
from lotsim.show.report.page import document_page
from lotsim.show.views.blocks import Block, Picture, Shade, Table, Text
from lotsim.show.views.frames import as_table
from lotsim.show.views.latex import as_latex

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ARTICLE_WIDTH = 345 / 72.27  # inches: the text of a 10 pt article
_PREAMBLE = r"""\documentclass{article}
\usepackage{booktabs,graphicx}
\interlinepenalty=10000 % No page ends inside a caption.
\begin{document}
"""


@dataclass(frozen=True)
class Plot:
    """A figure in a `Document`."""

    figure: "Figure"
    caption: str = ""


@dataclass(frozen=True)
class Document:
    """Blocks in order: a `Table` or a DataFrame, a `Text` or a string, a `Plot`, or a result.

    `Text("Example 1", "heading")` starts a section.
    """

    title: str
    blocks: Sequence["Table | pd.DataFrame | Text | str | Plot | Output"]
    standalone: bool = False
    """Whether the .tex file is a whole article, which compiles as it is."""

    def save(self, path: str | Path, *, width: str | None = None) -> list[Path]:
        """Write a self-contained .html page, or a .tex file to `\\input`. Returns the paths.

        Beside a .tex file its figures are written as PDF, laid out for `width`, which is by default
        that of an article's text.
        """
        target = expanded(path)
        if target.suffix.lower() not in (".tex", ".html"):
            raise InputError(f"Cannot write {path}: a document's name must end in .tex or .html.")
        check_writable(target)
        # LaTeX reads a file's name as source, so it has only plain characters.
        stem = re.sub("[^A-Za-z0-9-]", lambda x: f"-{ord(x[0]):x}-", target.stem.replace("_", "-"))
        figures: dict[str, Figure] = {}
        blocks = list(self._plain_blocks(stem, figures))
        if target.suffix.lower() == ".html":
            if width is not None:
                raise InputError("A width has no effect on an .html page. Save it as .tex.")
            pictures = {name: style.figure_bytes(x, "png") for name, x in figures.items()}
            write_text(target, document_page(self.title, blocks, pictures))
            return [target]
        inches = _ARTICLE_WIDTH if width is None else inches_of(width)
        files = {
            target.with_name(k): style.figure_bytes(x, "pdf", inches) for k, x in figures.items()
        }
        for file, content in files.items():
            with replacing(file) as draft:
                draft.write_bytes(content)
        title = [Text(self.title, "heading")] if self.title else []
        body = as_latex([*title, *blocks], prose=True)
        write_text(target, f"{_PREAMBLE}{body}\\end{{document}}\n" if self.standalone else body)
        return [target, *files]

    def _plain_blocks(self, stem: str, figures: dict[str, "Figure"]) -> Iterator[Block | Picture]:
        for block in self.blocks:
            if isinstance(block, Plot):
                figures[name := f"{stem}-figure-{len(figures) + 1}.pdf"] = block.figure
                yield Picture(name, block.caption)
            elif isinstance(block, Output):
                yield from Presentation(block).paper_view()
            elif isinstance(block, pd.DataFrame):
                yield as_table(block)
            elif isinstance(block, str):
                yield Text(block)
            elif isinstance(block, Table):
                yield _checked(block)
            elif isinstance(block, Text):
                yield block
            else:
                raise InputError(
                    f"A document cannot hold a {type(block).__name__}. It takes a Table, a "
                    "DataFrame, a Text, a string, a result, or Plot(figure, caption)."
                )


def _checked(table: Table) -> Table:
    """A table that was built by hand could lose a cell or a title without a word."""
    name, count = table.caption or "A table", len(table.columns)
    for row in (table.columns, *table.rows):
        if len(row) != count or not all(isinstance(cell, str) for cell in row):
            raise InputError(f"{name}: each row must be {count} strings, and one is {row!r}.")
    spanned = [place for span in table.spans for place in span.places]
    if len({*spanned} & {*range(count)}) < len(spanned):
        raise InputError(f"{name}: its spans must lie apart, within its {count} columns.")
    if not {*table.groups, *table.group_titles} <= {*range(len(table.rows))}:
        raise InputError(f"{name}: a group begins past its {len(table.rows)} rows.")
    if not all(0 <= row < len(table.rows) and 0 <= at < count for row, at in table.shades):
        raise InputError(f"{name}: a shade lies outside its rows and columns.")
    if not {*table.shades.values()} <= {*get_args(Shade)}:
        raise InputError(f"{name}: each shade must be one of {', '.join(get_args(Shade))}.")
    return table
