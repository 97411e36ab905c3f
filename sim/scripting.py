"""For a study script of your own: its flags and files, its tables and plots, and the papers'."""

import argparse
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lotsim.api.output import PLOT_FORMATS, ending_of, inches_of
from lotsim.errors import InputError
from lotsim.files import protecting, write_table, write_text
from lotsim.loading.published import PAPERS, published_rows
from lotsim.options import RunOptions, options_in
from lotsim.results.output import Output
from lotsim.results.wording import settings_text
from lotsim.show.document import Document, Plot
from lotsim.show.kinds import Presentation
from lotsim.show.plots import style
from lotsim.show.views.blocks import Shade, Span, Table, Text
from lotsim.show.views.frames import as_table, with_named_index
from lotsim.show.views.latex import as_latex

if TYPE_CHECKING:  # matplotlib is left for the plots to load, which cope with any MPLBACKEND.
    from matplotlib.figure import Figure

__all__ = [
    "PAPERS",
    "Document",
    "Findings",
    "Plot",
    "Shade",
    "Span",
    "Table",
    "Text",
    "add_run_flags",
    "as_table",
    "published_rows",
    "run_script",
    "save_table",
    "settings_text",
    "style",
]

Findings = dict[str, "pd.DataFrame | Figure | Output | Document"]
"""Tables, figures, results and documents, by file name. The first table or result is printed."""

_RUN_FLAGS = ("seed", "workers", "scheduler")
_TABLE_FORMATS = ("csv", "parquet", "xlsx", "tex")


def run_script(study: Callable[..., Findings]) -> None:
    """Call `study` with whether `--quick` was given, and save what it finds under `--out`.

    The script has a flag for each further parameter of `study` that is named `model`, `seed`,
    `workers` or `scheduler`. `models` takes a list, from a repeated `--model`. `**run` takes the
    last three, to pass on to lotsim's calls. A flag that is not given leaves its default alone.
    """
    parser = argparse.ArgumentParser(description=sys.modules[study.__module__].__doc__)
    parser.add_argument("--out", type=Path, default="results", metavar="DIR", help="a folder")
    parser.add_argument("--quick", action="store_true", help="a small run, to see that it works")
    names = _add_study_flags(parser, study)
    parser.add_argument(
        "--table-format", choices=_TABLE_FORMATS, action="append", help="repeatable; csv by default"
    )
    parser.add_argument("--plot-format", choices=PLOT_FORMATS, help="png by default")
    parser.add_argument("--width", help="of plots in print: column, page, or as 85mm or 3.3in")
    options = parser.parse_args()
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    try:
        ending_of(f"{options.out}/")
        if options.width is not None:
            inches_of(options.width)
        with protecting():
            findings = study(options.quick, **given)
            _print_first(findings)
            used = {flag for name, x in findings.items() for flag in _save(name, x, options)}
    except InputError as error:
        parser.error(str(error))
    print(f"Wrote {', '.join(findings)} to {options.out}.", file=sys.stderr)
    for flag in ("table_format", "plot_format", "width"):
        if getattr(options, flag) and flag not in used:
            parser.error(f"--{flag.replace('_', '-')} applies to nothing that this script finds.")


def add_run_flags(parser: argparse.ArgumentParser, names: Sequence[str] = _RUN_FLAGS) -> None:
    """Add `--seed`, `--workers` and `--scheduler` to your own parser. Each defaults to None."""
    for name in names:
        kind = str if name == "scheduler" else int
        parser.add_argument(f"--{name}", type=kind, help=options_in(RunOptions)[name].meaning)


def _add_study_flags(parser: argparse.ArgumentParser, study: Callable[..., Findings]) -> list[str]:
    """Returns the keywords that the flags give."""
    _, *rest = inspect.signature(study).parameters.values()
    own = {each.name: each for each in rest}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in rest)
    models = [name for name in ("model", "models") if name in own][:1]
    for name in models:
        parser.add_argument(
            "--model",
            dest=name,
            metavar="MODEL",
            action="append" if name == "models" else _Once,
            required=own[name].default is inspect.Parameter.empty,
            help="A name from lotsim list, or a file." + " Repeatable." * (name == "models"),
        )
    add_run_flags(parser, run := [name for name in _RUN_FLAGS if takes_any or name in own])
    return [*models, *run]


class _Once(argparse.Action):
    """argparse would keep the last of several models, and drop the others without a word."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"This script takes one {flag}.")
        setattr(namespace, self.dest, value)


def _print_first(findings: Mapping[str, object]) -> None:
    tables = [each for each in findings.values() if isinstance(each, pd.DataFrame)]
    if tables:
        print(_flat(tables[0]).to_string(index=False, float_format="{:.6g}".format))
    elif results := [each for each in findings.values() if isinstance(each, Output)]:
        print(results[0])


def _save(name: str, finding: Any, options: argparse.Namespace) -> set[str]:
    """Returns the flags that had an effect."""
    folder, width, formats = options.out, options.width, options.table_format or ["csv"]
    if isinstance(finding, pd.DataFrame):
        for kind in formats:
            save_table(finding, folder / f"{name}.{kind}")
        return {"table_format"}
    if isinstance(finding, Document):
        finding.save(folder / f"{name}.html")
        has_plots = len(finding.save(folder / f"{name}.tex", width=width)) > 1
        return {"width"} if has_plots else set()
    if isinstance(finding, Output):
        plots = {"width": width, "plot_format": options.plot_format}
        plots = plots if Presentation(finding).plots() else {}
        finding.save(f"{folder / name}/", **plots)
        for kind in (kind for kind in formats if kind != "csv"):
            finding.save(folder / f"{name}.{kind}")
        return {"table_format", *plots}
    if not hasattr(finding, "savefig"):
        raise InputError(
            f"The finding {name!r} is a {type(finding).__name__}. It must be a DataFrame, a "
            "figure, a result or a Document."
        )
    style.save_figure(finding, folder / f"{name}.{options.plot_format or 'png'}", width=width)
    return {"plot_format", "width"}


def save_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write a DataFrame as .csv, .parquet, .xlsx or .tex. An index is kept if it has a name."""
    ending = Path(path).suffix.lower()
    if ending[1:] not in _TABLE_FORMATS:
        endings = ", ".join(f".{kind}" for kind in _TABLE_FORMATS)
        raise InputError(f"Cannot write a table to {path}: the name must end in {endings}.")
    if ending == ".tex":
        write_text(path, as_latex([as_table(table)]))
    elif ending == ".xlsx":
        from lotsim.show.workbook import write_workbook

        write_workbook(path, {Path(path).stem: _flat(table)})
    else:
        write_table(path, _flat(table))


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """With a named index as columns, and with one level of headers."""
    table = with_named_index(table)
    if table.columns.nlevels == 1:
        return table
    return table.set_axis([" ".join(map(str, label)).strip() for label in table.columns], axis=1)
