"""A horizon fitted to lifetimes, and demand fitted to sales."""

import json
import math
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim.estimation.estimate import Estimate
from lotsim.files import expanded
from lotsim.notes import Note, Weight
from lotsim.results.output import Output
from lotsim.scenario import AnyLaw, Demand, Empirical
from lotsim.scenario.document import SCENARIO_FORMAT, FitEntry
from lotsim.scenario.toml_writer import fit_section
from lotsim.text import printable

if TYPE_CHECKING:
    import pandas as pd


def source_files(source: object) -> tuple[Path, ...]:
    is_file = isinstance(source, str | os.PathLike)
    return (expanded(os.fspath(source)).absolute(),) if is_file else ()  # type: ignore[call-overload]


def to_significant_digits(figure: float, digits: int = 6) -> float:
    """Six digits are more than any fit supports, and still readable in a scenario file."""
    return float(f"{figure:.{digits}g}")


def estimate_text(estimate: Estimate) -> str:
    value, low, high = (
        f"{to_significant_digits(x, 4):,.10g}"
        for x in (estimate.value, estimate.low, estimate.high)
    )
    return f"{value} (95%: {low} to {high})" if math.isfinite(estimate.high) else value


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Output):
    """What the two kinds of fit share."""

    source: str
    """The name of the file or table."""
    time_unit: str
    """The unit of every time and rate in the fit."""
    notes: tuple[Note, ...]
    files: tuple[Path, ...] = field(default=(), repr=False)
    plausible: FitEntry | None = field(default=None, repr=False)
    """The other values that the records allow, as the fragment states them under `inputs`."""

    @property
    def inputs(self) -> tuple[Path, ...]:
        return self.files

    def _fragment(self, summary: Sequence[str], table: str, fields: Mapping[str, Any]) -> str:
        """A scenario file that sets one table. Its notes and `inputs` reach later results."""
        comments = [*summary, *(note for note in self.notes if note.weight is Weight.REMARK)]
        lines = [f"# {line}" for text in comments for line in textwrap.wrap(printable(text), 96)]
        lines += [f"format = {SCENARIO_FORMAT}", f'time_unit = "{self.time_unit}"']
        head = f"Warning from the fit of {table} to {self.source}: "
        warnings = [
            json.dumps(head + printable(note).removeprefix("Warning: "), ensure_ascii=False)
            for note in self.notes
            if note.weight > Weight.REMARK
        ]
        if warnings:
            lines += ["notes = [", *(f"    {text}," for text in warnings), "]"]
        if self.plausible:
            lines += fit_section(table, self.plausible.model_dump())
        return "\n".join([*lines, "", f"[{table}]", *_settings(fields), ""])


@dataclass(frozen=True, eq=False, kw_only=True)
class LifetimeFit(Fit):
    """What `lotsim.fit` returns for lifetimes: a distribution for the horizon."""

    horizon: AnyLaw
    """The chosen distribution."""
    parameters: dict[str, Estimate]
    """Its maximum-likelihood estimates."""
    mean: Estimate
    """The mean lifetime under the chosen distribution."""
    candidates: "pd.DataFrame" = field(repr=False)
    """Best first: family, horizon, mean, log_likelihood, aicc, delta_aicc, weight (Akaike's) and
    largest_gap (from the Kaplan-Meier curve)."""
    data: "pd.DataFrame" = field(repr=False)
    """The lifetimes as they were read: duration and ended."""

    @property
    def running(self) -> int:
        """How many lifetimes have not ended: the right-censored ones."""
        return int((~self.data["ended"]).sum())

    def summary(self) -> str:
        """The main findings, in a sentence or two."""
        return (
            f"{len(self.data):,} lifetimes in {self.source}, {self.running:,} still running. "
            f"Horizon: {self.horizon.kind}. Mean in {self.time_unit}s: {estimate_text(self.mean)}."
        )

    def fragment(self) -> str:
        """TOML with a `[horizon]` table, to paste into a scenario file or to include."""
        estimates = "; ".join(
            f"{name} {estimate_text(each)}" for name, each in self.parameters.items()
        )
        ranking = ", ".join(f"{r.family} {r.delta_aicc:.1f}" for r in self.candidates.itertuples())
        remarks = [self.summary(), f"Estimates: {estimates}.", f"AICc above the best: {ranking}."]
        return self._fragment(remarks, "horizon", self.horizon.model_dump())

    def _content(self) -> dict[str, Any]:
        return {
            "kind": "lifetimes",
            "source": self.source,
            "time_unit": self.time_unit,
            "lifetimes": len(self.data),
            "running": self.running,
            "horizon": self.horizon.model_dump(),
            "parameters": self.parameters,
            "mean": self.mean,
            "candidates": self.candidates.to_dict("records"),
            "notes": self.notes,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class SalesFit(Fit):
    """What `lotsim.fit` returns for dated sales: a model of demand."""

    first_day: date
    last_day: date
    rate: Estimate
    """Units per unit time."""
    customers: Estimate | None
    """Orders per unit time. None if the rows are totals."""
    order_size: Empirical | None
    """The distribution of the units in one order. None if the rows are totals."""
    settings: dict[str, Any] = field(repr=False)
    """The fields of a scenario's `[demand]`."""
    data: "pd.DataFrame" = field(repr=False)
    """The window by day (or week, or month): date, days, rows, units, and the units expected."""

    @property
    def demand(self) -> Demand:
        """The scenario component. It has its `rate` even where `per_period` replaces that."""
        stated = Demand.from_data(self.settings)
        return stated.model_copy(update={"rate": stated.base_rate})

    def summary(self) -> str:
        """The main findings, in a sentence or two."""
        text = f"Sales in {self.source}. Units per {self.time_unit}: {estimate_text(self.rate)}."
        if self.customers and self.order_size:
            text += (
                f" Customers per {self.time_unit}: {estimate_text(self.customers)}."
                f" Mean order size: {self.order_size.expectation:.4g}."
            )
        return text

    def fragment(self) -> str:
        """TOML with a `[demand]` table, to paste into a scenario file or to include."""
        return self._fragment([self.summary()], "demand", self.settings)

    def _content(self) -> dict[str, Any]:
        return {
            "kind": "sales",
            "source": self.source,
            "time_unit": self.time_unit,
            "first_day": self.first_day.isoformat(),
            "last_day": self.last_day.isoformat(),
            "rate": self.rate,
            "customers": self.customers,
            "mean_order_size": self.order_size.expectation if self.order_size else None,
            "demand": {"rate": self.demand.rate} | self.settings,
            "notes": self.notes,
        }


def _settings(fields: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Dotted keys, so that lines added below still belong to the table. Long lists are wrapped."""
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _settings(value, f"{prefix}{name}.")
        else:
            line = re.sub(r"\.0\b", "", f"{prefix}{name} = {json.dumps(value)}")
            yield from textwrap.wrap(line, 98, subsequent_indent="    ", break_on_hyphens=False)
