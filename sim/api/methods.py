"""Search methods against each other, over seeds."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any, Unpack

from lotsim.api.exhibits import crisp_objective
from lotsim.api.input_uncertainty import left_out_notes
from lotsim.api.optimize import read_search_options
from lotsim.api.options import AnyModel, given_options
from lotsim.api.problems.base import Problem
from lotsim.errors import InputError
from lotsim.estimation.checks import whole_number
from lotsim.estimation.results import Estimates
from lotsim.estimation.totals import estimate_parts
from lotsim.loading.bounds import schedule_decision
from lotsim.loading.case import Case
from lotsim.notes import Note, Weight, ranked
from lotsim.options import Bounds, Operators, Options
from lotsim.results.methods import MethodComparison, MethodRun
from lotsim.results.sense import direction
from lotsim.search.effort import SearchEffort, plan_effort
from lotsim.search.objective import SimulatedObjective
from lotsim.search.progress_curves import progress_curve
from lotsim.search.settings import Settings
from lotsim.search.space import Space
from lotsim.signatures import names_its_options

_MOST_SEEDS = 10_000


@names_its_options
def compare_methods(
    model: AnyModel,
    methods: str | Iterable[str] = ("ga", "cmga", "pso"),
    *,
    seeds: int = 10,
    population: int = 20,
    generations: int = 50,
    operators: Operators | None = None,
    crossover: float | None = None,
    mutation: float | None = None,
    max_rejections: int | None = None,
    budget: int | str | None = None,
    objective: str = "mean",
    bounds: Bounds | None = None,
    constraints: Iterable[str] = (),
    search_reps: int | None = None,
    **options: Unpack[Options],
) -> MethodComparison:
    """Run GA, contractive GA and PSO from random populations, once for each of `seeds` seeds.

    As in the papers, `operators` are "classic" by default, no run is given a starting policy, and
    none is refined. A method may name its own operators, as "ga:differential". `budget` limits
    each run. The other keywords are those of `optimize`.

    Returns a `MethodComparison`, whose `curves` hold every generation of every run.

    >>> found = compare_methods("staged-decay-eoq", seeds=2, generations=3)
    >>> list(found.table["method"])
    ['ga', 'cmga', 'pso']
    """
    goal = {"objective": objective, "bounds": bounds, "constraints": constraints}
    case, run, asked = read_search_options(model, given_options(options, Options) | goal)
    if schedule_decision(case):
        raise InputError("No population searches a schedule's times, so use optimize for them.")
    problem, simulated = crisp_objective(case, run, asked, "The comparison of methods")
    seeds = whole_number("seeds", seeds, 1, _MOST_SEEDS)
    shared = {
        "population": population,
        "generations": generations,
        "budget": budget,
        "search_reps": search_reps,
        "operators": operators,
        "crossover": crossover,
        "mutation": mutation,
        "max_rejections": max_rejections,
    }
    settings, unused = _read_methods(methods, len(simulated.space.names), shared)
    effort = plan_effort(simulated, next(iter(settings.values())))
    one_run = partial(_run, case, problem, simulated, effort, run.settings)
    tasks = list(product(settings.items(), range(seeds)))
    runs: list[MethodRun] = []
    with run.executor() as executor:
        for found in executor.map(one_run, tasks):
            runs.append(found)
            run.report(len(runs), len(tasks))
    goal_name = str(simulated.objective).removeprefix("-")
    best = max(runs, key=lambda each: (each.feasible, direction(goal_name) * each.value.value))
    notes = [*unused, *_notes(runs, best, simulated.space), *left_out_notes(case)]
    if options.get("policy"):
        text = "No run starts from the policy given. It can only stretch a default range."
        notes.append(Note(text, "unused"))
    return MethodComparison(
        case=case,
        run=run,
        objective=goal_name,
        runs=tuple(runs),
        search_reps=effort.coarse,
        ranges={x.name: x.limits(best.policy) for x in simulated.space.variables},
        options={"seeds": seeds, **{k: x for k, x in shared.items() if x is not None}, **asked},
        notes=ranked((*notes, *case.with_values(best.policy).notes())),
    )


def _read_methods(
    methods: str | Iterable[str], decisions: int, shared: Mapping[str, Any]
) -> tuple[dict[str, Settings], list[Note]]:
    """Each method's settings, by its name, and a note on any setting that none of them uses."""
    texts = [methods] if isinstance(methods, str) else list(map(str, methods))
    names = [name.strip() for text in texts for name in text.split(",")]
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name each method once, as ga, cmga and pso; got {names}.")
    settings, used = {}, set[str]()
    for name in names:
        method, _, own = name.partition(":")
        if own and method == "pso":
            raise InputError(f"A particle swarm has no operators: write pso, not {name}.")
        operators = own or shared["operators"] or "classic"
        keywords: dict[str, Any] = {**shared, "method": method, "operators": operators}
        settings[name] = Settings.checked(decisions, **keywords)
        if method != "pso":
            used |= {"crossover", "mutation"} | (set() if own else {"operators"})
        used |= {"max_rejections"} if method == "cmga" else set()
    idle = sorted({"operators", "crossover", "mutation", "max_rejections"} - used)
    texts = [f"{x} has no effect with {', '.join(names)}." for x in idle if shared[x] is not None]
    return settings, [Note(text, "unused") for text in texts]


def _run(
    case: Case,
    problem: Problem,
    objective: SimulatedObjective,
    effort: SearchEffort,
    final: Mapping[str, Any],
    task: tuple[tuple[str, Settings], int],
) -> MethodRun:
    """One search, and its last policy on the `final` sample. This is what a worker runs."""
    (name, settings), seed = task
    curve = progress_curve(objective, effort, settings, seed)
    if objective.objective.is_negated:
        curve = [replace(each, best=0 - each.best, mean=0 - each.mean) for each in curve]
    policy = curve[-1].policy

    @cache
    def at_level(level: float | None) -> Estimates:
        how = {**final, "level": level or final["level"]}
        return estimate_parts(case.with_values(policy).scenarios(), keep_rows=False, **how)

    holdout = problem.holdout(policy, at_level)
    verdicts = map(holdout.verdict, problem.constraints)
    feasible = curve[-1].feasible and all(each.holds or each.is_in_doubt for each in verdicts)
    value = holdout.named(f"risk.{objective.objective}")
    return MethodRun(name, seed, policy, value, feasible, curve[-1].evaluations, tuple(curve))


def _notes(runs: Sequence[MethodRun], best: MethodRun, space: Space) -> Iterator[Note]:
    if failed := Counter(each.method for each in runs if not each.feasible):
        counts = ", ".join(f"{count} of {method}" for method, count in failed.items())
        weight = Weight.ALARM if failed.total() == len(runs) else Weight.CAUTION
        text = f"Runs that end on a policy that breaks a constraint are left out: {counts}."
        yield Note(text, "infeasible_runs", weight)
    for name, side in space.on_bounds(best.policy).items():
        text = (
            f"In the best run, {name} lies on its {side} bound. Ranges are not widened here, so "
            "if that is not a real limit, give wider bounds."
        )
        yield Note(text, "on_bound")
