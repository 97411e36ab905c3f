"""A whole search: a population explores, a polish refines, and a race picks the winner."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Literal, get_args

import numpy as np

from lotsim.sim.engine import Engine
from lotsim.sim.errors import InputError
from lotsim.sim.estimation.checks import check_choice, check_seed, whole_number
from lotsim.sim.estimation.replicate import Progress
from lotsim.sim.estimation.sampling import Sampling
from lotsim.sim.execution import Executor, Inline
from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.search.candidates import Candidate, best_of
from lotsim.sim.search.criteria import Constraint, Measure, parse_constraints, parse_objective
from lotsim.sim.search.effort import Effort, plan_effort, start_position
from lotsim.sim.search.genetic import Breeder, Operators, contractive, genetic
from lotsim.sim.search.outcome import Check, Generation, SearchOutcome
from lotsim.sim.search.polish import climb_hills, polished, smoothed
from lotsim.sim.search.selection import Contender, select, shortlist
from lotsim.sim.search.simulated import Build, SimulatedObjective
from lotsim.sim.search.space import Space
from lotsim.sim.search.swarm import swarm
from lotsim.sim.streams import Source, Streams

Method = Literal["ga", "cmga", "pso"]

MAX_POPULATION, MAX_GENERATIONS = 10_000, 100_000
# The parts of a budget that may be gone after the population and after the polish.
_EXPLORE_SHARE, _POLISH_SHARE = 0.6, 0.85
_NO_SELECTION = (
    "There was no final selection, so the policy may owe its lead to luck. A larger budget "
    "leaves room for one."
)


def search(
    build: Build,
    space: Space,
    *,
    method: Method = "ga",
    objective: str | Measure = "mean",
    constraints: Iterable[str | Constraint] = (),
    seed: int = 0,
    population: int = 50,
    generations: int = 50,
    crossover: float = 0.6,
    mutation: float = 0.2,
    operators: Operators | None = None,
    max_rejections: int = 20,
    search_reps: int | None = None,
    budget: int | None = None,
    polish: bool = True,
    start: Mapping[str, float] | None = None,
    sampling: Sampling = "stratified",
    engine: Engine = "compiled",
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> SearchOutcome:
    """The policy in `space` that maximises the simulated objective within the constraints.

    `build` turns a policy into a scenario; a policy for which it raises `InputError` is skipped.
    `operators` defaults to `blend` for `ga` and `classic` for `cmga`. `budget` caps the
    evaluations of all stages together. `start` joins the first population. `progress` is called
    with the steps done and their total. The result does not depend on the executor.
    """
    operators = operators or ("classic" if method == "cmga" else "blend")
    _check(method, operators, crossover, mutation)
    population = whole_number("population", population, 4, MAX_POPULATION)
    generations = whole_number("generations", generations, 0, MAX_GENERATIONS)
    max_rejections = whole_number("max_rejections", max_rejections, 1, MAX_GENERATIONS)
    limit = math.inf if budget is None else whole_number("budget", budget, population, 10**9)
    seed = check_seed(seed)
    rough = SimulatedObjective(
        build,
        space,
        reps=1,
        seed=seed,
        objective=parse_objective(objective),
        constraints=parse_constraints(constraints),
        sampling=sampling,
        engine=engine,
        executor=executor or Inline(),
    )
    first = start_position(start, space)
    effort = plan_effort(rough, search_reps, first)
    rough.reps, rough.task_reps = effort.rough, effort.task_reps
    report = progress or (lambda done, total: None)
    steps = generations + 3

    rng = np.random.default_rng(Streams(seed, "operators").key(Source.PARAMETERS))
    members = space.latin_hypercube(rng, population)
    if first is not None:
        members[0] = first
    rough.spent.budget = limit * (
        _EXPLORE_SHARE if polish else _POLISH_SHARE if effort.random else 1
    )

    def rate(positions: Floats) -> list[Candidate]:
        return rough.at(_on_grid(positions, effort.grid) if polish else positions)

    if not rate(members[:1])[0].figures:
        members[0] = effort.runnable
    breeder = Breeder(rng, operators, crossover, mutation)
    populations = {
        "ga": genetic(rate, members, breeder),
        "cmga": contractive(rate, members, breeder, max_rejections),
        "pso": swarm(rate, members, rng),
    }[method]
    history = []
    for generation in _generations(populations, generations, rough):
        history.append(generation)
        report(len(history), steps)
    notes = []
    if len(history) <= generations and rough.spent.left >= 1:
        notes.append(
            f"The contractive GA stopped at generation {len(history) - 1}: {max_rejections} "
            "populations in a row failed to raise the mean fitness."
        )

    rough.spent.budget = limit * (_POLISH_SHARE if effort.random else 1)
    origin = members[0].tolist()
    last, favourites = _refine(rough, effort, origin) if polish else (rough, [])
    report(steps - 1, steps)

    rough.spent.budget = limit
    contenders: list[Contender] = []
    if effort.random:
        # The starting policy always runs in the race, so a winner has had to beat it.
        finalists = shortlist(last.tried, [*favourites, *last.at([origin])])
        contenders, doubts = select(rough.redrawn("selection", effort.fine), finalists)
        notes += doubts if contenders else [_NO_SELECTION]
    report(steps, steps)
    return _outcome(last, contenders, method, history, effort, notes)


def _check(method: str, operators: str, crossover: float, mutation: float) -> None:
    check_choice("method", method, get_args(Method))
    check_choice("operators", operators, get_args(Operators))
    for name, chance in (("crossover", crossover), ("mutation", mutation)):
        if not 0 <= chance <= 1:
            raise InputError(f"{name} must be a probability from 0 to 1, not {chance!r}.")


def _on_grid(positions: Floats, steps: int) -> Floats:
    """The first member, which is the start or the best so far, is left where it is."""
    return np.vstack((positions[:1], (positions[1:] * steps).round() / steps))


def _generations(
    populations: Iterator[list[Candidate]], last: int, objective: SimulatedObjective
) -> Iterator[Generation]:
    spent = objective.spent
    for number, members in enumerate(populations):
        if not (best := objective.best).figures:
            raise spent.nothing_ran()
        values = [member.value for member in members if member.figures]
        mean = fmean(values) if values else math.nan
        yield Generation(
            number, best.value, mean, spent.evaluations, best.policy, not best.shortfall
        )
        if number == last or spent.left < 1:
            return


def _refine(
    rough: SimulatedObjective, effort: Effort, origin: list[float]
) -> tuple[SimulatedObjective, list[Candidate]]:
    """Climb each hill, then the highest again with more replications if there is noise.

    Returns the most precise objective that was used, and the policies that it favours.
    """
    tops = climb_hills(rough, effort.random)
    if not effort.random:
        return rough, tops
    fine = rough.redrawn("polish", effort.fine)
    again = fine.at(each.shares for each in shortlist(rough.tried, tops + rough.at([origin])))
    if not best_of(again).figures:
        return rough, tops
    # The highest top may touch a constraint's limit. On new streams it then falls on either side,
    # which says nothing about its hill.
    starts = [best_of(again), *(again[:1] if rough.constraints else ())]
    summits = {top.key: polished(fine, top) for top in starts if top.figures}
    best = best_of(summits.values())
    return fine, [*summits.values(), *smoothed(fine, best)]


def _outcome(
    last: SimulatedObjective,
    contenders: Sequence[Contender],
    method: str,
    history: Sequence[Generation],
    effort: Effort,
    notes: Sequence[str],
) -> SearchOutcome:
    if contenders:
        winner = contenders[0]
        policy, value, figures = winner.policy, winner.value, list(winner.figures)
    else:
        policy, (value, *figures) = last.best.policy, last.best.figures
    checks = tuple(
        Check(constraint, figure, constraint.slack(figure) >= 0)
        for constraint, figure in zip(last.constraints, figures, strict=True)
    )
    on_bounds = last.space.on_bounds(policy)
    findings = [
        f"{name} lies on its {side} bound, {policy[name]:.6g}. If that is not a real limit, a "
        "better policy may lie beyond it."
        for name, side in on_bounds.items()
    ]
    broken = [f"{each.value:.6g} for {each.constraint}" for each in checks if not each.met]
    if broken:
        findings.insert(
            0,
            f"No policy was found that meets the constraints. The nearest has {', '.join(broken)}.",
        )
    return SearchOutcome(
        policy=policy,
        value=value,
        feasible=not broken,
        checks=checks,
        on_bounds=on_bounds,
        objective=last.objective,
        method=method,
        history=tuple(history),
        contenders=tuple(contenders),
        search_reps=effort.rough,
        evaluations=last.spent.evaluations,
        replications=last.spent.replications,
        notes=(*findings, *notes),
    )
