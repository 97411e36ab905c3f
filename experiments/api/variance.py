"""Where the variance comes from."""

from dataclasses import asdict, dataclass
from typing import Any, Unpack

from lotsim.experiments.api.options import AnyModel, ProcessOptions, Run, read_options
from lotsim.experiments.api.output import Output, Plots, Tables, frame
from lotsim.experiments.api.result import describe
from lotsim.experiments.views.blocks import Block
from lotsim.models.case import Case
from lotsim.sim.estimation import sobol
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.estimation.sobol import SourceShare


@dataclass(frozen=True)
class Variance(Output):
    case: Case
    run: Run
    line: str
    sd: Estimate
    shares: dict[str, SourceShare]
    """Sobol's first-order and total index of each source of randomness."""
    notes: tuple[str, ...]

    def view(self) -> list[Block]:
        from lotsim.experiments.views.analyses import variance_view

        return variance_view(self)

    def _content(self) -> dict[str, Any]:
        settings = self.run.settings | {"sampling": "plain"}
        found = {"line": self.line, "sd": self.sd, "shares": self.shares, "notes": self.notes}
        return {"kind": "variance", **describe(self.case), **settings, **found}

    def _tables(self) -> Tables:
        records = [
            {"source": source, "index": index, **figure}
            for source, share in self.shares.items()
            for index, figure in asdict(share).items()
        ]
        return {"variance": lambda: frame(records)}

    def _plots(self) -> Plots:
        from lotsim.experiments.plots.analyses import plot_variance

        return {"variance": lambda: plot_variance(self)} if self.shares else {}


def variance_shares(
    model: AnyModel, *, line: str = "profit", **options: Unpack[ProcessOptions]
) -> Variance:
    """The share of a line's variance due to the horizon and to each other source."""
    case, run = read_options(model, options, ProcessOptions)
    with run.executor() as executor:
        found = sobol.variance_shares(
            case.scenario,
            line=line,
            reps=run.reps,
            seed=run.seed,
            engine=run.engine,
            processes=run.processes,
            executor=executor,
            progress=run.progress,
        )
    return Variance(case, run, line, found.sd, found.shares, found.warnings)
