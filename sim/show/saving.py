"""A result as one file, or as a folder of all its files."""

import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim.api.output import (
    PLOT_ENDINGS,
    TABLE_ENDINGS,
    Choices,
    column_names,
    ending_of,
    inches_of,
)
from lotsim.errors import InputError
from lotsim.files import check_writable, expanded, protecting, unprotected, write_table, write_text
from lotsim.results.output import Output, as_json
from lotsim.results.records import frame
from lotsim.show.choosing import chosen_blocks, chosen_frame
from lotsim.show.folders import Content, write_folder
from lotsim.show.kinds import MODULES, Presentation, modules_for
from lotsim.show.views.blocks import Text
from lotsim.show.views.latex import as_latex
from lotsim.text import read_text

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_FRAGMENT = 2**20  # bytes
_FRAGMENT_KEYS = {"format", "time_unit", "notes", "inputs"}


def save(result: Output, path: str | Path, **options: Any) -> list[Path]:
    shown, target, choices = Presentation(result), expanded(path), Choices(**options)
    with protecting(result.inputs):
        ending = ending_of(path)
        choices.check(ending)
        names = [] if choices.columns is None else column_names(choices.columns)
        if not ending:
            return write_folder(target, dict(_all_files(result, shown, choices)))
        if ending == ".json":
            write_text(target, as_json(result.to_dict()))
        elif ending == ".toml":
            write_text(target, shown.toml() or _fragment_for(target, shown))
        elif ending == ".tex":
            blocks = chosen_blocks(shown, names) if names else shown.paper_view()
            write_text(target, as_latex(blocks, words=_not_symbols(result)))
        elif ending == ".xlsx":
            from lotsim.show.workbook import write_workbook

            write_workbook(target, _sheets(shown, names))
        elif ending in TABLE_ENDINGS:
            write_table(target, chosen_frame(shown, names) if names else shown.table_for_a_file())
        elif ending in PLOT_ENDINGS:
            from lotsim.show.plots.style import save_figure

            save_figure(shown.plot(choices.plot)(), target, width=choices.width)
    return [target]


def _not_symbols(result: Output) -> set[str]:
    """Names that only look like symbols: an item such as A1, or a fitted family such as gamma."""
    case = getattr(getattr(result, "best", result), "case", None)
    if case is None:
        return {"gamma", "delta AICc"} if modules_for(type(result)) == MODULES["Fit"] else set()
    return set(case.model.items.names if case.model.items else ())


def _sheets(shown: Presentation, names: Sequence[str]) -> dict[str, "pd.DataFrame"]:
    if names:
        sheets = {"table": chosen_frame(shown, names)}
    else:
        sheets = {name: table() for name, table in shown.tables().items()}
        lone = shown.table_for_a_file()  # A folder leaves out the rows of a very long run.
        if not any(list(lone.columns) == list(each.columns) for each in sheets.values()):
            sheets["rows"] = lone
    texts = (block for block in shown.view() if isinstance(block, Text))
    notes = frame({"kind": x.style.replace("plain", "text"), "text": str(x.text)} for x in texts)
    return sheets | {"notes": notes}


def _all_files(
    result: Output, shown: Presentation, choices: Choices
) -> Iterator[tuple[str, Content]]:
    """Each file's name and content. The one to open first comes first."""
    tables = {f"{name}.csv": table() for name, table in shown.tables().items()}
    kind = choices.plot_format or "png"
    inches = None if choices.width is None else inches_of(choices.width)
    if (choices.plot_format or inches) and not shown.plots():
        raise InputError("This result has no plot, so a width or a plot format has no effect.")
    pictures, plots = {}, {}
    for name, plot in shown.plots().items():
        from lotsim.show.plots.style import figure_bytes

        figure = plot()
        pictures[name] = plots[name] = figure_bytes(figure, "png")  # A report's are for the screen.
        if kind != "png" or inches:
            plots[name] = figure_bytes(figure, kind, inches)
    if page := shown.page(pictures):
        yield "report.html", page
    yield from shown.documents().items()
    yield "result.json", as_json(result.to_dict())
    yield from tables.items()
    yield from ((f"{name}.{kind}", content) for name, content in plots.items())


def _fragment_for(target: Path, shown: Presentation) -> str:
    """A fragment replaces an earlier one of its kind, and never a file that holds more."""
    fragment = next(iter(shown.documents().values()), None)
    if fragment is None:
        raise InputError(f"Cannot write {target}: only show and fit write TOML.")
    if check_writable(target).exists():
        try:
            with unprotected():
                held = tomllib.loads(read_text(target, limit_bytes=_LARGEST_FRAGMENT))
            more = ", ".join(sorted(held.keys() - tomllib.loads(fragment).keys() - _FRAGMENT_KEYS))
        except (InputError, tomllib.TOMLDecodeError, RecursionError):
            more = "something that is not a fragment"
        if more:
            raise InputError(
                f"Cannot write a fragment over {target}: it holds {more}, which would be lost. "
                "Save the fragment under another name, and list that in the scenario's include."
            )
    return fragment
