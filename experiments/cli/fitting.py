"""A fit as the command line prints and saves it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lotsim.experiments.api.output import Output, Plots, Tables
from lotsim.experiments.fitting import LifetimeFit, SalesFit, fit
from lotsim.experiments.views.blocks import Block, Table, Text, notes, value_text
from lotsim.sim.files import write_text


@dataclass(frozen=True)
class FitOutput(Output):
    fit: LifetimeFit | SalesFit

    def view(self) -> list[Block]:
        table = self.fit.table
        rows = [[value_text(cell, 5) for cell in row] for row in table.to_numpy(object).tolist()]
        words = [i for i, name in enumerate(table) if table[name].dtype.kind not in "fi"]
        return [
            Text(self.fit.summary()),
            Table([name.replace("_", " ") for name in table], rows, words),
            *notes(self.fit.notes),
            Text(self._settings(), "code"),
        ]

    def _settings(self) -> str:
        return "\n".join(line for line in self.fit.fragment().splitlines() if line[:1] != "#")

    def _content(self) -> dict[str, Any]:
        return self.fit.to_dict()

    def _tables(self) -> Tables:
        return {"fit": lambda: self.fit.table}

    def _plots(self) -> Plots:
        return {"fit": self.fit.plot}

    def _write_toml(self, path: Path) -> None:
        write_text(path, self.fit.fragment())

    def _save_all(self, folder: Path) -> list[Path]:
        fragment = folder / ("horizon.toml" if isinstance(self.fit, LifetimeFit) else "demand.toml")
        self._write_toml(fragment)
        return [fragment, *super()._save_all(folder)]


def fit_file(file: str, **options: Any) -> FitOutput:
    return FitOutput(fit(file, **options))
