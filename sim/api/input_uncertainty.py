"""Carrying the error of a case's fits into its results."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.plausible import PlausibleRuns, plausible_interval, signal_share
from lotsim.estimation.totals import executor_for
from lotsim.execution import Executor
from lotsim.loading.case import Case, resolve
from lotsim.loading.fits import DRAWS, FittedFields
from lotsim.notes import Note, Weight, ranked
from lotsim.results.input_uncertainty import InputUncertainty, range_text
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.sense import Sense
from lotsim.scenario import Scenario
from lotsim.streams import Source, active_sources

# Each half of a draw's replications is this fraction of the run's, so that all draws together cost
# about four runs. The limits are judgements: fewer miss the horizon's shape, and more add nothing.
_HALF_OF_RUN, _LEAST_HALF, _MOST_HALF = 1 / 64, 8, 2048
_ONE_PATH_HALF = 128  # where only the horizon is random, one walk serves all the replications
_MOSTLY_SIGNAL = 0.5  # below this share of the variance between draws, the interval is rough

_FIT_TAKEN_AS_TRUE = Note(
    "These figures take the fitted values as true. simulate and compare also give the interval "
    "that the records allow.",
    "inputs_left_out",
    Weight.REMARK,
)
_AT_CENTRES = Note(
    "The interval that the records allow is found with the fuzzy parameters at their centres, and "
    "laid around the signed distance.",
    "inputs_at_centres",
    Weight.REMARK,
)
_ROUGH = Note(
    "The records' effect on the mean is too small to measure well with these replications, so "
    "its interval is rough. More replications will sharpen it.",
    "inputs_rough",
    Weight.REMARK,
)


@dataclass(frozen=True)
class Shifts:
    """How far each plausible draw moves profit and the fill rate, in each half of its runs."""

    profit: Floats
    fill_rate: Floats | None
    records: tuple[str, ...]
    reps: int
    refusals: tuple[str, ...]

    def around(self, profit: float, fill_rate: float | None = None) -> InputUncertainty:
        service = None
        if fill_rate is not None and self.fill_rate is not None:
            found = plausible_interval(fill_rate, self.fill_rate)
            service = replace(found, low=max(found.low, 0.0), high=min(found.high, 1.0))
        return InputUncertainty(
            profit=plausible_interval(profit, self.profit),
            fill_rate=service,
            records=self.records,
            draws=DRAWS,
            refused=int(np.isnan(self.profit[:, 0]).sum()),
            reps=self.reps,
        )

    def notes(self, simulated: Estimate, sense: Sense) -> Iterator[Note]:
        found = self.around(simulated.value)
        allowed = sense.shown(found.profit)
        if self.refusals:
            yield self._refusal_note(found, sense)
        if not math.isfinite(allowed.half_width):
            return
        text = f"The {found.source} allow a mean {sense.word} from {range_text(allowed)} (95%)."
        if allowed.half_width > simulated.half_width:
            more = " That outweighs simulation error: only more records will narrow it."
            yield Note(text + more * bool(simulated.half_width), "inputs_dominate")
        else:
            yield Note(text, "inputs_interval", Weight.REMARK)
        if signal_share(self.profit) < _MOSTLY_SIGNAL:
            yield _ROUGH

    def _refusal_note(self, found: InputUncertainty, sense: Sense) -> Note:
        effect = "The interval is widened for them."
        if not math.isfinite(found.profit.half_width):
            effect = f"So the records set no bounds on mean {sense.word}."
            if len(ran := self.profit[~np.isnan(self.profit[:, 0])]):
                rest = sense.shown(plausible_interval(found.profit.value, ran))
                effect += f" The others give {range_text(rest)}."
        return Note(
            f"Of {DRAWS} values that the {found.source} allow, {found.refused} cannot be "
            f"run. {effect} The first was refused so: {self.refusals[0]}",
            "inputs_refused",
        )


def left_out_notes(case: Case) -> list[Note]:
    """For a result that gives no interval for the case's fits."""
    return [_FIT_TAKEN_AS_TRUE] if case.model.fits else []


def with_input_uncertainty(result: Result, executor: Executor | None = None) -> Result:
    """The result with the intervals that its fits allow. An exact one needs no executor."""
    return with_shifts(result, shifts_of(result, executor))


def shifts_of(result: Result, executor: Executor | None) -> Shifts | None:
    """None if the case has no fit, or has changed all that was fitted."""
    case = result.case
    if not case.model.fits:
        return None
    if executor is None:
        return _exact_shifts(case, result.profit.value)
    return simulated_shifts(case.model.fits, list(case.scenarios().values()), result.run, executor)


def with_shifts(result: Result, shifts: Shifts | None) -> Result:
    case = result.case
    if not case.model.fits:
        return result
    notes = [note for note in result.notes if note.kind != _FIT_TAKEN_AS_TRUE.kind]
    notes += stale_notes(case.model.fits, list(case.scenarios().values()))
    if shifts is None:
        return replace(result, notes=ranked(notes))
    notes += [*shifts.notes(result.profit, result.sense), *[_AT_CENTRES] * bool(case.fuzzy)]
    fill_rate = result.operations.fill_rate.value if result.operations else None
    found = shifts.around(result.profit.value, fill_rate)
    return replace(result, input_uncertainty=found, notes=ranked(notes))


def difference(gap: float, later: Shifts | None, first: Shifts | None) -> InputUncertainty | None:
    """Of one case's mean profit less another's. A fit that both use has the same draws in both."""
    if not (both := [each for each in (later, first) if each]):
        return None
    moves = (later.profit if later else 0) - (first.profit if first else 0)
    records = tuple(dict.fromkeys(name for each in both for name in each.records))
    return Shifts(np.asarray(moves), None, records, max(x.reps for x in both), ()).around(gap)


def stale_notes(fits: Mapping[str, FittedFields], parts: Sequence[Scenario]) -> Iterator[Note]:
    for fit in fits.values():
        for path in fit.fitted:
            if not all(held := [fit.holds(path, part) for part in parts]):
                yield Note(
                    f"{path} is no longer as it was fitted to the {fit.records}"
                    f"{', in some items' * any(held)}, so no interval allows for its error.",
                    "inputs_stale",
                )


def simulated_shifts(
    fits: Mapping[str, FittedFields], parts: Sequence[Scenario], run: Run, executor: Executor
) -> Shifts | None:
    records, draws = _draws(fits, parts)
    if not records:
        return None
    sources = set().union(*map(active_sources, parts))
    has_processes = any(part.own for part in parts)
    half = min(max(round(run.reps * _HALF_OF_RUN), _LEAST_HALF), _MOST_HALF)
    is_noisy = bool(sources - {Source.HORIZON}) or has_processes
    if not is_noisy and not sources:
        half = 1
    elif not is_noisy and run.engine == "compiled":
        half = max(half, _ONE_PATH_HALF)
    runs = PlausibleRuns(parts, half, run.seed, run.engine, run.control_variates)
    base = runs.figures([{} for _ in parts])
    found = list(executor_for(executor, is_noisy).map(runs.attempt, draws))
    moves = np.array([base * math.nan if isinstance(x, str) else x - base for x in found])
    refusals = tuple(each for each in found if isinstance(each, str))
    return Shifts(moves[:, 0], moves[:, 1], records, 2 * half, refusals)


def _exact_shifts(case: Case, profit: float) -> Shifts | None:
    """Only a built-in model has an exact value, and only its horizon can be a fit."""
    records, draws = _draws(case.model.fits, [case.scenario])
    if not records:
        return None
    case, moves, refusals = case.with_values(case.policy), np.full((DRAWS, 2), math.nan), []
    for place, (changes,) in enumerate(draws):
        try:
            moves[place] = resolve(case, horizon=changes["horizon"]).exact()["profit"] - profit
        except InputError as error:
            refusals.append(str(error))
    return Shifts(moves, None, records, 0, tuple(refusals))


def _draws(
    fits: Mapping[str, FittedFields], parts: Sequence[Scenario]
) -> tuple[tuple[str, ...], list[list[dict[str, Any]]]]:
    """The records of the fits that still hold, and for each draw the changes to each part."""
    records, draws = [], [[dict[str, Any]() for _ in parts] for _ in range(DRAWS)]
    for fit in fits.values():
        for path in fit.fitted:
            if not (places := [i for i, part in enumerate(parts) if fit.holds(path, part)]):
                continue
            records.append(fit.records)
            for changes, value in zip(draws, fit.draws(path, parts[places[0]]), strict=True):
                for place in places:
                    changes[place][path] = value
    return tuple(dict.fromkeys(records)), draws
