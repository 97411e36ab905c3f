"""Past lifetimes, some still running, give a distribution of the horizon."""

from typing import Any

import numpy as np
import pandas as pd

from lotsim.array_types import Floats, Mask
from lotsim.errors import InputError
from lotsim.fitting.durations import LifetimeReading, read_lifetimes
from lotsim.fitting.options import options_of
from lotsim.fitting.plausible_lifetimes import plausible_horizons
from lotsim.fitting.survival import FAMILIES, FamilyFit, fit_family, kaplan_meier, survival
from lotsim.notes import NoteList
from lotsim.results.fits import LifetimeFit, source_files
from lotsim.scenario.document import FitEntry
from lotsim.tables import DataTable, TableSource
from lotsim.tables.wording import check_optional_choice
from lotsim.text import printable

MIN_LIFETIMES = 5
MIN_ENDED = 3
_NO_SPREAD = 1e-6  # relative; lifetimes this close are equal
_AICC_TIE = 2  # within 2, a model has substantial support (Burnham and Anderson, 2002)
_FEW_ENDED = 20  # below this, intervals from the observed information are rough
_MAX_EXTRAPOLATED = 0.2  # share of the fitted distribution beyond the longest lifetime seen
_KOLMOGOROV_5_PERCENT = 1.36  # over sqrt(n); lenient when the parameters were fitted
_MIN_DISTANCE = 0.05  # so that a large sample does not warn of a trivial misfit


def fit_lifetimes(source: TableSource, *, family: str | None = None, **options: Any) -> LifetimeFit:
    """Fit each horizon family by maximum likelihood, and choose `family` or the lowest AICc.

    `source` is a CSV file, an xlsx file or a DataFrame, of durations or of start and end dates.
    Results are in `time_unit`: by default days for dates, and the header's unit for durations.
    `help(lotsim.fit)` lists the options for reading the file.
    """
    reading = options_of(LifetimeReading, options, "lifetimes", ["family"])
    return lifetimes_in(reading.table(source), source, reading, family)


def lifetimes_in(
    table: DataTable, source: TableSource, reading: LifetimeReading, family: str | None
) -> LifetimeFit:
    check_optional_choice("--family", family, FAMILIES)
    times, ended, unit = read_lifetimes(table, reading)
    _check_enough(table.name, times, ended)

    candidates = {name: fit_family(name, times, ended) for name in FAMILIES}
    comparison = _compare(candidates, times, ended)
    chosen = candidates[family or comparison["family"].iloc[0]]
    # Unless the user knows the family, that too is uncertain.
    shares = {family: 1.0} if family else dict(comparison[["family", "weight"]].to_numpy())
    plausible = FitEntry(
        records=printable(f"{len(times):,} lifetimes in {table.name}"),
        fitted={"horizon": str(chosen.law)},
        plausible={"horizon": plausible_horizons(candidates, shares, times, ended)},
    )
    return LifetimeFit(
        source=table.name,
        time_unit=unit,
        horizon=chosen.law,
        parameters=chosen.parameters,
        mean=chosen.mean,
        candidates=comparison,
        plausible=plausible,
        files=source_files(source),
        data=pd.DataFrame({"duration": times, "ended": ended}),
        notes=tuple(map(printable, [*table.notes, *_fit_notes(chosen, comparison, times, ended)])),
    )


def _check_enough(name: str, times: Floats, ended: Mask) -> None:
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
    if np.ptp(times[ended]) <= _NO_SPREAD * times[ended][0]:
        raise InputError(
            f"{name}: every ended lifetime is {times[ended][0]:g}, so there is no spread to fit. "
            f"Use --horizon fixed:{times[ended][0]:g}."
        )


def _compare(candidates: dict[str, FamilyFit], times: Floats, ended: Mask) -> pd.DataFrame:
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


def _fit_notes(chosen: FamilyFit, table: pd.DataFrame, times: Floats, ended: Mask) -> NoteList:
    name, ends = chosen.law.kind, int(ended.sum())
    rivals = table["family"][(table["aicc"] < chosen.aicc + _AICC_TIE) & (table["family"] != name)]
    gap = table.set_index("family")["largest_gap"][name]
    unseen = float(survival(chosen.law, times.max(keepdims=True))[0])
    notes = NoteList()
    if len(rivals):
        notes.remark(
            "family_unclear",
            f"The data do not favour {name} clearly over {', '.join(rivals)}. "
            "See whether your decision changes with --family.",
        )
    if ends < _FEW_ENDED:
        notes.caution(
            "few_observations",
            f"Warning: only {ends} lifetimes have ended, so the intervals are rough.",
        )
    if unseen > _MAX_EXTRAPOLATED:
        notes.caution(
            "extrapolated",
            f"Warning: the fit puts {unseen:.0%} of lifetimes beyond the longest one seen, so "
            "its mean rests on the family's shape and not on data.",
        )
    if gap > max(_MIN_DISTANCE, _KOLMOGOROV_5_PERCENT / np.sqrt(ends)):
        notes.caution(
            "poor_fit",
            f"Warning: the fit strays {gap:.0%} from the Kaplan-Meier curve. The lifetimes may "
            "be of several kinds, or coarsely rounded.",
        )
    if chosen.at_edge:
        notes.caution(
            "boundary_estimate",
            f"Warning: the best {name} lies at the family's edge, and has no interval.",
        )
    return notes
