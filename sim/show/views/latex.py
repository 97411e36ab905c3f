"""Blocks as LaTeX to `\\input`: booktabs tabulars that fit an article's page, and prose."""

import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from lotsim.show.views.blocks import Block, Picture, Table, Text, without_empty_columns
from lotsim.show.views.tex_layout import PADDING, ROOM, Cell, Lines, layout
from lotsim.show.views.tex_text import escaped as escaped
from lotsim.show.views.tex_text import stand_ins, typeset
from lotsim.text import printable

# A page of a 12 pt article holds 37 lines. This leaves room for the outer rules and a caption.
_MOST_LINES = 33
_RULE_LINES = 0.5  # the height of a \midrule with its space, rounded up
_MOST_LINES_IN_A_ROW = 12  # A longer cell runs on in further rows, between which a page can end.


def as_latex(
    blocks: Iterable[Block | Picture], *, words: Collection[str] = (), prose: bool = False
) -> str:
    """`words` look like symbols and are not. Text is printed if `prose`, and else is a comment.

    A picture's name is that of its file.
    """
    parts, packages, gap = [], "booktabs", ""
    for block in blocks:
        if isinstance(block, Picture):
            packages = "booktabs,graphicx"
            parts.append(gap + _picture(block))
        elif isinstance(block, Table):
            if not any(map(any, block.rows)):
                continue
            parts.append(gap + "\n\n\\bigskip\n".join(_tabulars(block, words)))
        elif prose:
            parts.append(gap + _paragraph(block))
        else:
            pieces = block.text.splitlines() if block.style == "code" else [block.text]
            parts.append(_comment(pieces))
            continue
        is_heading = isinstance(block, Text) and block.style == "heading"
        gap = "" if is_heading else "\\bigskip\n"
    head = [rf"% Needs \usepackage{{{packages}}}."]
    if missing := stand_ins("".join(parts)):
        listed = ", ".join(f"[U+{ord(each):04X}] for {each}" for each in missing)
        head.append(_comment([f"pdflatex lacks some characters, so the text has {listed}."]))
    return "\n\n".join([*head, *parts]) + "\n"


def _comment(pieces: Sequence[str]) -> str:
    lines = [line for piece in pieces for line in textwrap.wrap(printable(piece), 96)]
    return "\n".join(f"% {line}" for line in lines)


def _paragraph(block: Text) -> str:
    if block.style == "heading":
        return rf"\subsection*{{\raggedright {typeset(block.text)}}}"
    if block.style == "code":
        lines = (rf"\mbox{{}}{escaped(line)}\par" for line in block.text.splitlines())
        return "\n".join([r"{\raggedright\ttfamily\footnotesize", *lines, "}"])
    return _ragged(block.text)


def _ragged(text: str) -> str:
    """A paragraph. TeX breaks its lines, but for words that are longer than one."""
    lines = Cell(" ".join(text.split())).lines(ROOM[""])
    return "{\\raggedright " + "\n".join(lines) + r"\par}"


def _picture(picture: Picture) -> str:
    """At its own size, or less if the page is too small for that."""
    limits = r"width=\ifdim\wd0>\linewidth\linewidth\else\the\wd0\fi,height=0.85\textheight"
    lines = [
        rf"{{\sbox0{{\includegraphics{{{picture.name}}}}}%",
        rf"\edef\bounds{{[{limits},keepaspectratio]}}%",
        rf"\noindent\expandafter\includegraphics\bounds{{{picture.name}}}\par}}\nopagebreak",
        _ragged(picture.caption),
    ]
    return "\n".join(lines)


def _tabulars(table: Table, words: Collection[str]) -> Iterator[str]:
    table = without_empty_columns(table)
    fitted, caption = layout(table, words), table.caption
    for widths in fitted.parts:
        sides = {place: "l" if place in table.words else "r" for place in widths}
        head, height = _head(table, widths, sides, words)
        for body in _bodies(table, widths, sides, words, _MOST_LINES - height):
            lines = [_ragged(caption) + r"\nopagebreak\smallskip"] if caption else []
            lines += [
                rf"\noindent{{{fitted.size}\setlength{{\tabcolsep}}{{{PADDING}em}}%",
                rf"\begin{{tabular}}{{@{{}}{''.join(sides.values())}@{{}}}}",
                *(r"\toprule", *head, r"\midrule", *body, r"\bottomrule"),
                r"\end{tabular}}",
            ]
            yield "\n".join(lines)
            caption = table.caption and f"{table.caption} (continued)"


def _head(
    table: Table, widths: Mapping[int, float], sides: Mapping[int, str], words: Collection[str]
) -> tuple[list[str], float]:
    """The header's source, and its height in lines."""
    names = {place: Cell(table.columns[place], words).lines(widths[place]) for place in widths}
    source = [_row(_stacked(names[place], sides[place], "b") for place in widths)]
    cells, rules, first, height = [], "", 1, 0.0
    spans = {place: span for span in table.spans for place in span.places}
    for span, run in groupby(widths, spans.get):
        under = [widths[place] + 2 * PADDING for place in run]
        last = first + len(under) - 1
        if span is None:
            cells += [""] * len(under)
        else:
            lines = Cell(span.title, words).lines(sum(under) - 2 * PADDING)
            side = "@{}" * (first == 1) + "c" + "@{}" * (last == len(widths))
            cells.append(rf"\multicolumn{{{len(under)}}}{{{side}}}{{{_stacked(lines, 'c', 'b')}}}")
            trim = "l" * (first > 1) + "r" * (last < len(widths))
            rules += rf"\cmidrule({trim}){{{first}-{last}}}"
            height = max(height, len(lines) + _RULE_LINES)
        first = last + 1
    above = [_row(cells), rules] if rules else []
    return [*above, *source], height + max(map(len, names.values()))


def _bodies(
    table: Table,
    widths: Mapping[int, float],
    sides: Mapping[int, str],
    words: Collection[str],
    most_lines: float,
) -> Iterator[list[str]]:
    """The rows' source, in parts that each fit a page. A group is divided only if it must be."""
    titles, count = table.group_titles, len(table.rows)
    starts = sorted({0, *table.groups, *titles, *([count - 1] if table.has_total else [])})
    room = sum(widths.values()) + 2 * PADDING * (len(widths) - 1)
    body: list[str] = []
    used = 0.0
    for start, end in zip(starts, [*starts[1:], count], strict=True):
        rows = [
            piece
            for row in table.rows[start:end]
            for piece in _pieces([Cell(row[at], words).lines(widths[at]) for at in widths])
        ]
        title = Cell(titles[start]).lines(max(room, ROOM[""] / 2)) if titles.get(start) else []
        lead = [_row([rf"\multicolumn{{{len(widths)}}}{{@{{}}l@{{}}}}{{{x}}}"]) for x in title]
        heights = [max(map(len, row)) for row in rows]
        needed = len(lead) + sum(heights)
        kept_together = needed if needed <= most_lines / 2 else len(lead) + heights[0]
        if body and used + _RULE_LINES + kept_together > most_lines:
            yield body
            body, used = [], 0.0
        used += _RULE_LINES * bool(body) + len(lead)
        body += [r"\midrule"] * bool(body) + lead
        for place, (row, height) in enumerate(zip(rows, heights, strict=True)):
            if place and used + height > most_lines:
                yield body
                body, used = [*lead], len(lead)
                if table.groups and row[0] == [""] and not any(x[0][0] for x in rows[1:place]):
                    row = [rows[0][0], *row[1:]]  # The group's name, which only its first row has.
            cells = zip(row, sides.values(), strict=True)
            body.append(_row(_stacked(lines, side, "t") for lines, side in cells))
            used += max(map(len, row))
    yield body


def _pieces(row: Sequence[list[str]]) -> Iterator[list[list[str]]]:
    for first in range(0, max(map(len, row)), _MOST_LINES_IN_A_ROW):
        pieces = (lines[first : first + _MOST_LINES_IN_A_ROW] or [""] for lines in row)
        yield [whole if piece == whole else piece for piece, whole in zip(pieces, row, strict=True)]


def _stacked(lines: Sequence[str], side: str, anchor: str) -> str:
    if len(lines) == 1:
        return lines[0]
    if isinstance(lines, Lines) and lines.width:  # The text stays whole, to be found and edited.
        flush = {"l": r"\raggedright", "r": r"\raggedleft", "c": r"\centering"}[side]
        text = rf"{flush}\strut {' '.join(lines)}\strut"
        return rf"\parbox[{anchor}]{{{lines.width + 0.005:.2f}em}}{{{text}}}"
    inner = r"\\".join(lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{inner}\end{{tabular}}"


def _row(cells: Iterable[str]) -> str:
    source = " & ".join(cells)
    # After a rule, booktabs would read a parenthesis as the rule's option.
    return "{}" * source.startswith("(") + source + r" \\"
