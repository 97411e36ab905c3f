"""Whether a machine finds the time to rework its defective units."""

import numpy as np

from lotsim.array_types import Floats
from lotsim.columns import Column
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.layout import layout_of
from lotsim.notes import Note
from lotsim.scenario import Fixed, Law, Scenario, Schedule
from lotsim.scenario.drawn_horizon import other_draws
from lotsim.scenario.scales import typical, typical_cycle
from lotsim.scenario.settling import drifting_field, follows_the_calendar
from lotsim.scenario.workload import duration
from lotsim.streams import Streams

_CYCLES = 128  # enough to show a queue that grows by a hundredth of a cycle's defects
_SAMPLES = 2048  # points on the path: 16 for each of those cycles
_DRAWS = 32  # of uncertain parameters; a problem in rarer draws than this may be missed
_NOTICEABLE_LOSS = 0.01  # as a share of demand; a smaller one would print as 0% or 1%
_INSTANT_REWORK = 1000  # times the machine's rate, which stands in for an infinite rate
_RENEWALS = 32  # the breakdowns that the run should see
_REPEATS = 4  # a season is followed this often, and the path's last two quarters are compared
_ROUNDING = 1e-9  # growth under this share of the queue is rounding error


def rework_warnings(scenario: Scenario) -> tuple[Note, ...]:
    """Judged on a deterministic run, which allows for decay, lost sales and any formula."""
    if not (scenario.defects and scenario.defects.rework_rate):
        return ()
    end, cycle = _run_length(scenario), typical_cycle(scenario)
    times = np.linspace(0, end, _SAMPLES + 1)[1:]
    try:
        steady = _deterministic(scenario, end)
        queues, lost = _simulate_queue(steady, times)
        _, lost_anyway = _simulate_queue(_with_instant_rework(steady), times[-1:])
    except InputError:  # Such a run may go further than the real one, and meet a limit.
        return ()
    # A stable queue returns to the same minimum, to within one sampling step's change.
    width = min(max(_SAMPLES // _REPEATS, int(_SAMPLES * cycle / end)), _SAMPLES // 2)
    earlier, later = queues[:, -2 * width : -width], queues[:, -width:]
    growth = later.min(axis=1) - earlier.min(axis=1)
    grows = growth > np.abs(np.diff(later)).max(axis=1) + _ROUNDING * queues.max(axis=1, initial=1)
    # With lost sales the plan makes less instead, so the queue stays short.
    shortfall = lost - lost_anyway
    is_behind = grows | (shortfall > _NOTICEABLE_LOSS)
    if not is_behind.any():
        return ()
    where = "" if is_behind.all() else f"in about {is_behind.mean():.0%} of the draws "
    outcome = (
        f"about {shortfall[is_behind].mean():.0%} of demand is lost while defective units wait"
    )
    if grows.any():
        outcome = (
            f"defective units pile up, by about {growth[grows].mean() / times[width - 1]:.3g} per "
            "unit time. Their holding cost keeps growing, so these figures depend on how long the "
            "business runs"
        )
    return (
        Note(
            f"Rework cannot keep up: {where}the machine has too little time between runs, so "
            f"{outcome}. Raise defects.rework_rate or supply.rate.",
            "rework_behind",
        ),
    )


def _run_length(scenario: Scenario) -> float:
    """How long to simulate: to the horizon under a trend, and several seasons otherwise."""
    cycle, supply = typical_cycle(scenario), scenario.supply
    if isinstance(scenario.policy, Schedule):
        return duration(scenario)
    if scenario.demand_drifts or drifting_field(scenario):
        return max(duration(scenario), 2 * cycle)
    end = _CYCLES * cycle
    if supply.time_to_failure and supply.repair_time:
        renewal = supply.time_to_failure.expectation + supply.repair_time.expectation
        end = max(end, min(_RENEWALS * renewal, _CYCLES * end))
    is_seasonal = follows_the_calendar(scenario) or scenario.demand.pattern
    return max(end, _REPEATS * duration(scenario)) if is_seasonal else end


def _deterministic(scenario: Scenario, end: float) -> Scenario:
    """The scenario with each random input at its mean, and a measure `made` of its output."""
    means = {
        f"supply.{name}": Fixed(value=law.expectation)
        for name, law in vars(scenario.supply).items()
        if isinstance(law, Law)
    }
    draws = [
        draw.model_copy(update={"fields": fields})
        for draw in other_draws(scenario)
        if (fields := {k: v for k, v in draw.fields.items() if not k.startswith("lines.")})
    ]
    return Scenario.from_data(vars(scenario)).with_fields(
        means
        | {"horizon": end, "lifetimes": "fluid", "uncertain": draws}
        | {"demand.arrivals": "fluid", "demand.per_period": None, "demand.order_size": 1}
        | {"demand.rate": scenario.demand.base_rate, "opening_orders": ()}
        | {"lines": {"made": {"kind": "measure", "per_unit_supplied": 1}}}
    )


def _with_instant_rework(steady: Scenario) -> Scenario:
    field = "defects.rework_rate"
    # Emptied draws stay in the list, so the others keep their random streams.
    draws = [
        draw.model_copy(update={"fields": {k: v for k, v in draw.fields.items() if k != field}})
        for draw in steady.uncertain
    ]
    instant = steady.with_fields({field: _INSTANT_REWORK * typical(steady, steady.supply.rate)})
    return instant.model_copy(update={"uncertain": tuple(draws)})


def _simulate_queue(steady: Scenario, times: Floats) -> tuple[Floats, Floats]:
    """By draw: the defective units at each time, and the share of all demand that is lost."""
    every_draw = np.tile(times, (_DRAWS if steady.uncertain else 1, 1))
    paths = Simulator(steady).paths(Streams(0), 0, every_draw)
    made = paths[:, :, layout_of(steady).names.index("made")]
    lost, demanded = paths[:, -1, Column.LOST], paths[:, -1, Column.DEMANDED]
    return made - paths[:, :, Column.SUPPLIED], lost / np.where(demanded > 0, demanded, 1)
