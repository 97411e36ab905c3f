"""Past lifetimes, some still running, give a distribution of the horizon."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lotsim.experiments.fitting.durations import from_dates, from_durations, still_running
from lotsim.experiments.fitting.grids import open_grids
from lotsim.experiments.fitting.layouts import chosen_columns, find_layout
from lotsim.experiments.fitting.results import FORMAT, as_json, fragment, in_words
from lotsim.experiments.fitting.survival import (
    FAMILIES,
    Candidate,
    Flags,
    fit_family,
    kaplan_meier,
    survival,
)
from lotsim.experiments.fitting.tables import read_table
from lotsim.experiments.fitting.wording import check_choice
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.estimate import Estimate
from lotsim.sim.scenario import AnyLaw
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_LIFETIMES = 5
MIN_ENDED = 3
MAX_LIFETIMES = 100_000


@dataclass(frozen=True, eq=False)
class LifetimeFit:
    """A horizon distribution fitted to lifetimes."""

    source: str
    time_unit: str
    horizon: AnyLaw
    """The chosen distribution."""
    parameters: dict[str, Estimate]
    mean: Estimate
    """The mean lifetime under the chosen distribution."""
    table: pd.DataFrame = field(repr=False)
    """The candidates, best first: family, horizon, mean, log_likelihood, aicc, delta_aicc,
    weight (Akaike's) and largest_gap (from the Kaplan-Meier curve)."""
    data: pd.DataFrame = field(repr=False)
    """The lifetimes as they were read: duration and ended."""
    notes: tuple[str, ...]

    def summary(self) -> str:
        running = int((~self.data["ended"]).sum())
        return (
            f"{len(self.data):,} lifetimes in {self.source}, {running:,} still running. "
            f"Horizon: {self.horizon.kind}. Mean in {self.time_unit}s: {in_words(self.mean)}."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": "lifetimes",
            "source": self.source,
            "time_unit": self.time_unit,
            "lifetimes": len(self.data),
            "running": int((~self.data["ended"]).sum()),
            "horizon": self.horizon.model_dump(),
            "parameters": {name: as_json(each) for name, each in self.parameters.items()},
            "mean": as_json(self.mean),
            "candidates": self.table.to_dict("records"),
            "notes": list(self.notes),
        }

    def fragment(self) -> str:
        """TOML with a `[horizon]` table, to paste into a scenario file or to include."""
        estimates = "; ".join(f"{name} {in_words(each)}" for name, each in self.parameters.items())
        ranking = ", ".join(f"{r.family} {r.delta_aicc:.1f}" for r in self.table.itertuples())
        comments = [self.summary(), f"Estimates: {estimates}.", f"AICc above the best: {ranking}."]
        fields = self.horizon.model_dump()
        return fragment([*comments, *self.notes], self.time_unit, "horizon", fields)

    def plot(self) -> "Figure":
        """The candidates against the Kaplan-Meier curve."""
        from lotsim.experiments.plots.fits import plot_lifetimes

        return plot_lifetimes(self)


def fit_lifetimes(
    source: str | Path | pd.DataFrame,
    *,
    time_unit: str | None = None,
    family: str | None = None,
    as_of: str | date | None = None,
    duration_column: str | None = None,
    start_column: str | None = None,
    end_column: str | None = None,
    status_column: str | None = None,
    running_value: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifetimeFit:
    """Fit each horizon family by maximum likelihood, and choose `family` or the lowest AICc.

    `source` is a CSV file, an xlsx file or a DataFrame, of durations or of start and end dates.
    Results are in `time_unit`: by default days for dates, and the header's unit for durations.
    `as_of` is the date on which lifetimes without an end date were still running.
    The other options settle what a file leaves open; an error names the one that is needed.
    """
    check_choice("--family", family, FAMILIES)
    named = chosen_columns(
        duration=duration_column, start=start_column, end=end_column, status=status_column
    )
    grids = open_grids(source, encoding=encoding, sheet=sheet)
    table = read_table(find_layout(grids, "lifetimes", named), MAX_LIFETIMES)
    status = table.columns.get("status")
    if running_value is not None and status is None:
        raise InputError("--running-value needs a status column. Name it with --status-column.")
    running = still_running(status, running_value) if status else None
    if "duration" in table.columns:
        times, ended, unit = from_durations(table, running, time_unit, decimal)
        if as_of is not None:
            table.notes.append("--as-of was not used, since durations were read and not dates.")
    else:
        times, ended, unit = from_dates(table, running, time_unit, date_order, as_of)
    _check_enough(table.name, times, ended)

    candidates = {name: fit_family(name, times, ended) for name in FAMILIES}
    comparison = _compare(candidates, times, ended)
    chosen = candidates[family or comparison["family"].iloc[0]]
    return LifetimeFit(
        source=table.name,
        time_unit=unit,
        horizon=chosen.law,
        parameters=chosen.parameters,
        mean=chosen.mean,
        table=comparison,
        data=pd.DataFrame({"duration": times, "ended": ended}),
        notes=tuple(map(printable, [*table.notes, *_cautions(chosen, comparison, times, ended)])),
    )


def _check_enough(name: str, times: Floats, ended: Flags) -> None:
    if not ended.any():
        raise InputError(
            f"{name}: all {len(times):,} lifetimes are still running, so nothing shows how they "
            f"end. A fit needs at least {MIN_ENDED} that have ended."
        )
    if len(times) < MIN_LIFETIMES or ended.sum() < MIN_ENDED:
        raise InputError(
            f"{name} has too few lifetimes: {len(times):,}, of which {ended.sum()} ended. "
            f"A fit needs at least {MIN_LIFETIMES}, of which {MIN_ENDED} ended."
        )
    if np.ptp(times[ended]) <= 1e-6 * times[ended][0]:
        raise InputError(
            f"{name}: every ended lifetime is {times[ended][0]:g}, so there is no spread to fit. "
            f"Use --horizon fixed:{times[ended][0]:g}."
        )


def _compare(candidates: dict[str, Candidate], times: Floats, ended: Flags) -> pd.DataFrame:
    steps, after = kaplan_meier(times, ended)
    before = np.append(1, after[:-1])
    least = min(each.aicc for each in candidates.values())
    table = pd.DataFrame(
        {
            "family": name,
            "horizon": str(each.law),
            "mean": each.mean.value,
            "log_likelihood": each.log_likelihood,
            "aicc": each.aicc,
            "delta_aicc": each.aicc - least,
            "weight": np.exp((least - each.aicc) / 2),
            "largest_gap": np.abs(survival(each.law, steps) - np.array([before, after])).max(),
        }
        for name, each in candidates.items()
    )
    table["weight"] /= table["weight"].sum()
    return table.sort_values("aicc", kind="stable", ignore_index=True)


def _cautions(chosen: Candidate, table: pd.DataFrame, times: Floats, ended: Flags) -> list[str]:
    name, ends = chosen.law.kind, int(ended.sum())
    rivals = table["family"][(table["aicc"] < chosen.aicc + 2) & (table["family"] != name)]
    gap = table.set_index("family")["largest_gap"][name]
    unseen = float(survival(chosen.law, times.max(keepdims=True))[0])
    cautions = []
    if len(rivals):
        cautions.append(
            f"The data do not favour {name} clearly over {', '.join(rivals)}. "
            "See whether your decision changes with --family."
        )
    if ends < 20:
        cautions.append(f"Warning: only {ends} lifetimes have ended, so the intervals are rough.")
    if unseen > 0.2:
        cautions.append(
            f"Warning: the fit puts {unseen:.0%} of lifetimes beyond the longest one seen, so "
            "its mean rests on the family's shape and not on data."
        )
    if gap > max(0.05, 1.36 / np.sqrt(ends)):  # Kolmogorov's 5% point, lenient after a fit.
        cautions.append(
            f"Warning: the fit strays {gap:.0%} from the Kaplan-Meier curve. The lifetimes may "
            "be of several kinds, or coarsely rounded."
        )
    if chosen.at_edge:
        cautions.append(f"Warning: the best {name} lies at the family's edge, and has no interval.")
    return cautions
