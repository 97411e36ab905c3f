"""What every result can do: print itself, and turn into JSON, tables, plots and files."""

import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim import __version__
from lotsim.experiments.views.blocks import Block
from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.files import write_table, write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT = 1
Tables = dict[str, Callable[[], "pd.DataFrame"]]
Plots = dict[str, Callable[[], "Figure"]]

_TABLE_ENDINGS, _PLOT_ENDINGS = (".csv", ".parquet"), (".png", ".svg", ".pdf")
_ENDINGS = (".json", ".toml", *_TABLE_ENDINGS, *_PLOT_ENDINGS)


class Output(ABC):
    @abstractmethod
    def _content(self) -> dict[str, Any]:
        """The keys of the JSON object, after `format` and `version`."""

    @abstractmethod
    def view(self) -> list[Block]:
        """What a reader is shown."""

    @abstractmethod
    def _tables(self) -> Tables:
        """By name, the main one first."""

    def _plots(self) -> Plots:
        return {}

    @property
    def table(self) -> "pd.DataFrame":
        """The main table."""
        return next(iter(self._tables().values()))()

    def plot(self, name: str | None = None) -> "Figure":
        """The main plot, or the one named."""
        plots = self._plots()
        if not plots:
            raise InputError("This result has no plot. Save it as .json or .csv, or in a folder.")
        if name is not None and name not in plots:
            raise unknown_name("plot", name, plots)
        return plots[name or next(iter(plots))]()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"format": FORMAT, "version": __version__, **plain(self._content())}

    def save(self, path: str | Path) -> list[Path]:
        """Write a file of the kind that its ending names, or everything into a folder."""
        ending, target = ending_of(path), Path(path)
        if ending == ".json":
            write_json(target, self.to_dict())
        elif ending == ".toml":
            self._write_toml(target)
        elif ending in _TABLE_ENDINGS:
            write_table(target, self._table_for_a_file())
        elif ending in _PLOT_ENDINGS:
            _write_plot(target, self.plot())
        else:
            return self._save_all(target)
        return [target]

    def _write_toml(self, path: Path) -> None:
        raise InputError(f"Cannot write {path}: only show and fit write TOML.")

    def _table_for_a_file(self) -> "pd.DataFrame":
        return self.table

    def _save_all(self, folder: Path) -> list[Path]:
        write_json(folder / "result.json", self.to_dict())
        written = [folder / "result.json"]
        for name, table in self._tables().items():
            written.append(folder / f"{name}.csv")
            write_table(written[-1], table())
        for name, plot in self._plots().items():
            written.append(folder / f"{name}.png")
            _write_plot(written[-1], plot())
        return written

    def __str__(self) -> str:
        from lotsim.experiments.views.terminal import as_text

        return as_text(self.view())

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))


def ending_of(path: str | Path) -> str:
    """A file's ending, or nothing for a folder. Refuses a place that cannot be written."""
    target, ending = Path(path), Path(path).suffix.lower()
    if os.path.isdir(target) or str(path).endswith(("/", os.sep)) or not ending[1:].isalpha():
        ending = ""
    if ending and ending not in _ENDINGS:
        raise InputError(
            f"Cannot write {path}: the name must end in {', '.join(_ENDINGS)}; a folder's in /."
        )
    folder = target.absolute().parent if ending else target.absolute()
    nearest = next(place for place in (folder, *folder.parents) if os.path.exists(place))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {path}: {nearest} is not a folder that can be written to.")
    return ending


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


def as_json(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_text(path, as_json(content))


def frame(records: Iterable[Mapping[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(records))


def beside(names: Mapping[str, Any], columns: Mapping[str, Any]) -> dict[str, Any]:
    """One record: a user's names, then our columns. A name that is also a column gains a `_`."""
    return {f"{k}_" if k in columns else k: value for k, value in names.items()} | {**columns}


def _write_plot(path: Path, figure: "Figure") -> None:
    from lotsim.experiments.plots.style import save_figure

    save_figure(figure, path)
