"""Blocks on a terminal. Users' text is never read as markup or as a control sequence."""

import io
import textwrap
from collections.abc import Iterable
from typing import TextIO

import rich.table
import rich.text
from rich import box
from rich.console import Console

from lotsim.experiments.views.blocks import Block, Table, Text, without_empty_columns
from lotsim.sim.text import printable

_PROSE_WIDTH = 100
_STYLES = {"plain": "", "heading": "bold", "note": "yellow"}


def show(blocks: Iterable[Block], stream: TextIO) -> None:
    # In a file or a pipe, a table takes the width that it needs.
    width = None if stream.isatty() else 1000
    console = Console(file=stream, width=width, force_jupyter=False, highlight=False)
    previous: Block | None = None
    with console.capture() as captured:
        for block in blocks:
            follows_heading = isinstance(previous, Text) and previous.style == "heading"
            if previous is not None and not (follows_heading and isinstance(block, Text)):
                console.print()
            console.print(_text(block, console.width) if isinstance(block, Text) else _table(block))
            previous = block
    stream.writelines(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def as_text(blocks: Iterable[Block]) -> str:
    stream = io.StringIO()
    show(blocks, stream)
    return stream.getvalue().rstrip()


def _text(block: Text, width: int) -> rich.text.Text:
    if block.style == "code":
        return rich.text.Text("\n".join(map(printable, block.text.splitlines())))
    text = printable(f"Note: {block.text}" if block.style == "note" else block.text)
    lines = textwrap.fill(text, min(width, _PROSE_WIDTH), break_on_hyphens=False)
    return rich.text.Text(lines, _STYLES[block.style])


def _table(block: Table) -> rich.table.Table:
    block = without_empty_columns(block)
    table = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, name in enumerate(block.columns):
        side: rich.console.JustifyMethod = "left" if place in block.words else "right"
        table.add_column(rich.text.Text(printable(name)), justify=side, overflow="fold")
    for count, row in enumerate(block.rows, 1):
        style = "bold" if block.has_total and count == len(block.rows) else ""
        table.add_row(*(rich.text.Text(printable(cell)) for cell in row), style=style)
    return table
