"""What all results share: their JSON, and their text, tables, plots and files."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast

from lotsim.notes import as_note
from lotsim.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT = 1


class Output(ABC):
    """What every result can do. It prints as its command does, and shows tables in a notebook.

    A subclass is a dataclass that defines `_content`, and has an entry in `lotsim.show.kinds`.
    """

    def __init_subclass__(cls) -> None:
        # A dataclass would otherwise generate a repr of thousands of characters.
        cls.__repr__ = Output.__str__  # type: ignore[assignment, method-assign]

    @abstractmethod
    def _content(self) -> dict[str, Any]:
        """The keys of the JSON object, after `format` and `version`."""

    def _fields(self, *left_out: str) -> dict[str, Any]:
        names = (each.name for each in fields(cast(Any, self)) if each.repr)
        return {name: getattr(self, name) for name in names if name not in left_out}

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files that this result came from. `save` never writes over one."""
        case = getattr(self, "case", None)
        return tuple(case.model.files) if case else ()

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that `--json` prints. A number that is not finite is None."""
        content: dict[str, Any] = {"format": FORMAT, "version": __version__}
        for key, value in plain(self._content()).items():
            content[key] = value
            if key == "notes":
                content |= {"notes": list(map(str, value)), "note_details": note_details(value)}
        return content

    @property
    def table(self) -> "pd.DataFrame":
        """The main table, as a DataFrame."""
        return _presenter().table(self)

    def plot(self, name: str | None = None, ax: "Axes | Sequence[Axes] | None" = None) -> "Figure":
        """The main plot, or the one named, on a new pyplot figure or on `ax`.

        A plot of several panels takes that many axes, or divides the space of one.
        """
        return _presenter().plot(self, name, ax)

    def save(
        self,
        path: str | Path,
        *,
        columns: str | Sequence[str] | None = None,
        plot: str | None = None,
        width: str | None = None,
        plot_format: str | None = None,
    ) -> list[Path]:
        """Write one file, or everything into a folder, and return the paths written.

        A file's name ends in .json, .csv, .parquet, .xlsx, .tex, .png, .svg, .pdf or .toml. A name
        without an ending, or one that ends in a slash, is a folder.

        `columns` chooses a table's columns and their order, and `plot` names the plot. `width` lays
        plots out for print: column, page, or as 85mm or 3.3in. `plot_format` is that of a folder's
        plots: png, svg or pdf. A choice that has no effect on this kind of file is refused.
        """
        choices = {"columns": columns, "plot": plot, "width": width, "plot_format": plot_format}
        return _presenter().save(self, path, **choices)

    def __str__(self) -> str:
        return _presenter().text(self)

    def _repr_html_(self) -> str:
        return _presenter().html(self)


class Presenter(Protocol):
    """All that results ask of the layers above them."""

    def text(self, result: Output) -> str: ...
    def html(self, result: Output) -> str: ...
    def table(self, result: Output) -> "pd.DataFrame": ...
    def save(self, result: Output, path: str | Path, **choices: Any) -> list[Path]: ...
    def plot(
        self, result: Output, name: str | None, ax: "Axes | Sequence[Axes] | None"
    ) -> "Figure": ...


def _presenter() -> Presenter:
    """Found by name at first use, as pandas finds its plotting backend."""
    return cast(Presenter, import_module("lotsim.show"))


def plain(value: Any) -> Any:
    """As JSON can hold it. A number that is not finite becomes null."""
    if is_dataclass(value):
        value = {f.name: getattr(value, f.name) for f in fields(value) if f.repr}
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.item() if hasattr(value, "item") else value


def note_details(notes: Sequence[str]) -> list[dict[str, str]]:
    """The kind and weight of each note, of which JSON would keep only the text."""
    return [{"kind": x.kind, "weight": x.weight.name.lower()} for x in map(as_note, notes)]


def as_json(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"
