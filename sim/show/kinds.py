"""How each kind of result is shown. `MODULES` names up to three modules for it, which define:

| module | function | gives |
|---|---|---|
| `views` | `view` | the blocks that a terminal or a notebook shows |
| | `tables` | DataFrames, by name |
| | `table_for_a_file`, optional | what a lone CSV holds, if not the first of those |
| | `paper_view`, optional | the blocks for LaTeX, if not those of `view` |
| | `documents`, optional | fragments of a scenario file, by file name |
| | `toml`, optional | a whole scenario file |
| `plots` | `plots` | figures, by name |
| `report` | `page` | report.html |

Each function takes the result. The table holds names, and modules load at first use, so that
printing never waits for matplotlib, nor `lotsim list` for numba.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from lotsim.errors import InputError, unknown_name
from lotsim.results.output import Output
from lotsim.results.records import Tables
from lotsim.show.views.blocks import Block, with_alarms_first

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from lotsim.show.plots.style import Plots


class Modules(NamedTuple):
    """Names within `lotsim.show`."""

    views: str
    plots: str | None = None
    report: str | None = None


MODULES = {
    "Audit": Modules("views.audit"),
    "Backtest": Modules("views.backtest", "plots.backtest"),
    "Catalog": Modules("views.catalog"),
    "Check": Modules("views.check"),
    "Comparison": Modules("views.compare", "plots.compare"),
    "Description": Modules("views.description"),
    "Fit": Modules("views.fits", "plots.fits"),
    "Frontier": Modules("views.frontier", "plots.frontier"),
    "InformationValue": Modules("views.evpi", "plots.evpi"),
    "MethodComparison": Modules("views.methods", "plots.methods"),
    "Result": Modules("views.result", "plots.result"),
    "Study": Modules("views.study", "plots.study", "report.study"),
    "Surface": Modules("views.surface", "plots.surface"),
    "Sweep": Modules("views.sweep", "plots.sweep"),
    "Trace": Modules("views.trace", "plots.trace"),
    "Validation": Modules("views.validate"),
    "Variance": Modules("views.variance", "plots.variance"),
}
"""By the class of the result. A subclass without an entry is shown as its parent is."""


def modules_for(kind: type[Output]) -> Modules:
    for each in kind.__mro__:
        if each.__name__ in MODULES:
            return MODULES[each.__name__]
    raise TypeError(f"{kind.__name__} needs an entry in lotsim.show.kinds.MODULES.")


class Presentation:
    """A result with the functions that show it."""

    def __init__(self, result: Output) -> None:
        self._result, self._modules = result, modules_for(type(result))

    def view(self, **options: Any) -> list[Block]:
        return with_alarms_first(self._ask(self._modules.views, "view", **options))

    def paper_view(self) -> list[Block]:
        return self._ask(self._modules.views, "paper_view") or self.view()

    def tables(self) -> Tables:
        return dict(self._ask(self._modules.views, "tables"))

    def main_table(self) -> "pd.DataFrame":
        return next(iter(self.tables().values()))()

    def table_for_a_file(self) -> "pd.DataFrame":
        table = self._ask(self._modules.views, "table_for_a_file")
        return self.main_table() if table is None else table

    def documents(self) -> dict[str, str]:
        return self._ask(self._modules.views, "documents") or {}

    def toml(self) -> str | None:
        return self._ask(self._modules.views, "toml") or None

    def plots(self) -> "Plots":
        return self._ask(self._modules.plots, "plots") or {}

    def plot(self, name: str | None = None) -> Callable[[], "Figure"]:
        plots = self.plots()
        if not plots:
            raise InputError("This result has no plot. Save it as .json or .csv, or in a folder.")
        if name is not None and name not in plots:
            raise unknown_name("plot", str(name), plots)
        return plots[name or next(iter(plots))]

    def page(self, pictures: Mapping[str, bytes]) -> str | None:
        return self._ask(self._modules.report, "page", pictures=pictures) or None

    def _ask(self, module: str | None, function: str, **options: Any) -> Any:
        """The function's answer, or None if this kind has no such function."""
        found = getattr(import_module(f"lotsim.show.{module}"), function, None) if module else None
        return found(self._result, **options) if found else None
