"""A user's closed form against the simulator, over a range of policies and parameters."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Unpack

import numpy as np

from lotsim.experiments.api.agreement import allowances
from lotsim.experiments.api.formula import Formula
from lotsim.experiments.api.optimize import Bounds
from lotsim.experiments.api.options import AnyModel, Options, read_options
from lotsim.experiments.results.cases import value_of
from lotsim.experiments.results.check import Check, Finding
from lotsim.models.case import Case
from lotsim.models.model import Parameter
from lotsim.sim.engine import Simulator
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.checks import check_positive, whole_number
from lotsim.sim.estimation.results import Estimates
from lotsim.sim.estimation.run import estimate
from lotsim.sim.scenario import Scenario
from lotsim.sim.search.space import Space
from lotsim.sim.streams import Source, Streams, active_sources

_REPS, _REPS_IF_CHEAP = 8192, 2**17
_MOST_DRAWS = 50  # for each point, since some cannot be run


def check(
    model: AnyModel,
    formula: Callable[..., Any] | str,
    *,
    points: int = 12,
    spread: float = 0.2,
    bounds: Bounds | None = None,
    tolerance: float = 1e-6,
    **options: Unpack[Options],
) -> Check:
    """Hold `formula`, a function or "FILE.py:FUNCTION", against the simulator.

    It takes parameters and decisions by name, or one object that holds them all, and returns
    profit or a dictionary of ledger lines. The first point is the case itself. The others draw the
    decisions within their bounds, and the parameters that the formula reads within `spread` of
    their values. `tolerance` is the relative error allowed beyond sampling error.
    """
    case, run = read_options(model, options, reps=_REPS)
    if options.get("reps") is None and active_sources(case.scenario) == (Source.HORIZON,):
        run = replace(run, reps=_REPS_IF_CHEAP)
    points = whole_number("points", points, 1, 10_000)
    tolerance = check_positive("tolerance", tolerance)
    if not 0 <= spread < 1:
        raise InputError(f"spread must be a share from 0 up to 1, such as 0.2, not {spread!r}.")
    closed_form = Formula(formula)
    lines = list(closed_form.ledger(case))
    space = case.space(_ranges(case, closed_form.names_read, spread) | {**(bounds or {})})
    cases = [case, *islice(_runnable_cases(case, space, run.seed, points), points - 1)]
    claims = [closed_form.ledger(each) for each in cases]

    findings = []
    with run.executor() as executor:
        jobs = enumerate(each.scenario for each in cases)
        simulated = executor.map(partial(_simulate, run.settings), jobs)
        for done, (each, claim, found) in enumerate(zip(cases, claims, simulated, strict=True), 1):
            allowed = allowances(found, sum(map(len, claims)), tolerance)
            point = {name: value_of(each, name) for name in space.names}
            for line, value in claim.items():
                agrees = abs(value - found.ledger[line].value) <= allowed[line]
                findings.append(
                    Finding(point, line, value, found.ledger[line], allowed[line], agrees)
                )
            run.report(done, len(cases))
    notes = []
    if len(cases) < points:
        notes.append(f"Only {len(cases)} of {points} points could be run. Narrow the bounds.")
    if lines == ["profit"] and not all(each.agrees for each in findings):
        notes.append("Return a dictionary of ledger lines to learn which line causes this.")
    return Check(case, run, closed_form.name, space.names, tuple(findings), tuple(notes))


def _ranges(case: Case, names: set[str], spread: float) -> dict[str, tuple[float, float]]:
    """A parameter that the formula never reads stays as it is, for it may be written into it."""
    ranges = {}
    for name, value in case.parameters.items():
        entry = case.model.named.get(name)
        is_number = isinstance(entry, Parameter) and entry.is_number and not entry.integer
        if name in names and is_number and value and spread:
            ranges[name] = (value - spread * abs(value), value + spread * abs(value))
    return ranges


def _runnable_cases(case: Case, space: Space, seed: int, points: int) -> Iterator[Case]:
    """Latin hypercubes over the space, less the points that cannot be run."""
    rng = np.random.default_rng(Streams(seed, "check").key(Source.PARAMETERS))
    for _ in range(_MOST_DRAWS):
        for shares in space.latin_hypercube(rng, max(points - 1, 1)):
            with suppress(InputError):
                drawn = case.with_values(space.point_at(shares))
                probe = Simulator(drawn.scenario).rows(Streams(seed), 0, np.array([0.5]))
                if math.isfinite(probe.sum()):
                    yield drawn


def _simulate(settings: dict[str, Any], job: tuple[int, Scenario]) -> Estimates:
    return estimate(job[1], purpose=f"check/{job[0]}", **settings)
