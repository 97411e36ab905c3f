"""Mean profit against risk: the policies that no other beats on both."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from lotsim.array_types import Floats
from lotsim.errors import InputError
from lotsim.estimation.checks import MAX_REPS, check_seed, whole_number
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.replicate import Progress
from lotsim.estimation.results import Estimates
from lotsim.estimation.run import DEFAULT_REPS, estimate
from lotsim.execution import Executor, Inline
from lotsim.layout import CASH_RISKS
from lotsim.options import Engine, Sampling
from lotsim.search.candidates import Candidate, best_first, best_of
from lotsim.search.constraints import Constraint, parse_constraints
from lotsim.search.effort import plan_effort
from lotsim.search.figures import CHANCES, Measure, parse_measure
from lotsim.search.findings import overturned
from lotsim.search.holdout import HoldoutEstimates
from lotsim.search.objective import SimulatedObjective, describe
from lotsim.search.pattern import pattern_search
from lotsim.search.refinement import climb_on_one_sample
from lotsim.search.rounding import shortened
from lotsim.search.run import start_position
from lotsim.search.settings import Settings
from lotsim.search.space import DIGITS, Point, Space
from lotsim.search.trials import Build, ScenarioTrial, as_trial
from lotsim.streams import Source, Streams

RISKS = ("cvar", "sd", "quantile", "p_loss", "downside_deviation", *CASH_RISKS)
_HIGHER_IS_SAFER = ("cvar", "quantile")
_MAX_POINTS = 200
_MIN_STEP = 1e-3  # as a share of a range; near a smooth top it loses a millionth
# A trade-off is reported if the front's ends differ in risk by this share of profit's standard
# deviation, or of the risk itself if that is a chance or a drawdown. Less would change no choice.
_WORTHWHILE = 0.02
_BATCHES, _SURE = 8, 3.0  # and by this many standard errors, from as many paired batches


@dataclass(frozen=True)
class FrontierPoint:
    policy: Point
    mean: Estimate
    risk: Estimate


@dataclass(frozen=True)
class FrontierOutcome:
    risk: Measure
    points: tuple[FrontierPoint, ...]
    """From the best mean to the least risk, estimated on shared streams that chose none of them."""
    trade_off: bool
    """False if giving up mean profit buys no safety worth having. There is then one point."""
    feasible: bool
    """Whether every point meets the constraints, in the search and on its final estimate."""
    evaluations: int
    replications: int
    notes: tuple[str, ...]


def search_frontier(
    build: Build,
    space: Space,
    *,
    risk: str | Measure = "cvar",
    constraints: Iterable[str | Constraint] = (),
    seed: int = 0,
    points: int = 9,
    population: int = 40,
    generations: int = 20,
    search_reps: int | None = None,
    reps: int = DEFAULT_REPS,
    start: Mapping[str, float] | None = None,
    sampling: Sampling = "stratified",
    engine: Engine = "compiled",
    control_variates: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> FrontierOutcome:
    """Search by NSGA-II, keep at most `points` policies, and estimate each from `reps` runs."""
    measure = parse_measure(str(risk), "risk", RISKS)
    points = whole_number("points", points, 2, _MAX_POINTS)
    settings = Settings.checked(
        len(space.variables),
        population=population,
        generations=generations,
        search_reps=search_reps,
    )
    population, generations = settings.population, settings.generations
    reps = whole_number("reps", reps, 2, MAX_REPS)
    coarse = SimulatedObjective(
        build,
        space,
        reps=1,
        seed=check_seed(seed),
        constraints=parse_constraints(constraints),
        watched=(measure, Measure("sd")),
        sampling=sampling,
        engine=engine,
        control_variates=control_variates,
        executor=executor or Inline(),
        purpose="frontier/search",
    )
    effort = plan_effort(coarse, settings, start_position(coarse, start))
    coarse.reps = effort.coarse if search_reps else max(effort.coarse, effort.fine // 4)
    coarse.task_reps, coarse.digits = effort.task_reps, DIGITS if effort.is_random else 0
    steps = generations + 2 + points

    def report(done: int) -> None:
        if progress:
            progress(done, steps)

    coarse.at([effort.runnable])
    _evolve(coarse, population, generations, report)
    if not coarse.best.figures:
        raise coarse.spent.nothing_ran()
    climb_on_one_sample(coarse, effort)
    fine = coarse.redrawn("frontier/polish", effort.fine)
    # More than are wanted, since the larger sample will show some to be beaten.
    leaders = _spread(_front(coarse), 3 * points, measure) or [coarse.best]

    def estimated(candidate: Candidate, purpose: str = "estimate") -> HoldoutEstimates:
        trial = as_trial(build(candidate.policy))
        single = trial if isinstance(trial, ScenarioTrial) else ScenarioTrial(trial.scenarios[0])

        @cache
        def estimates(level: float) -> Estimates:
            result = estimate(
                single.scenario,
                reps=reps,
                seed=seed,
                sampling=sampling,
                level=level,
                engine=engine,
                purpose=purpose,
                control_variates=control_variates,
                executor=executor,
            )
            coarse.spent.replications += result.reps
            return result

        return HoldoutEstimates(single, lambda level: estimates(level or measure.level))

    fine, best = _climbed_with_margins(fine, leaders, partial(estimated, purpose="frontier/margin"))
    if not effort.is_random:
        best = shortened(fine, best)
    front = _spread(_front(fine), points, measure)
    objection = _why_no_trade_off(fine, front, effort.is_random) if front else _nearest(best)
    report(generations + 2)

    chosen = [best] if objection else front
    holdouts, results = list(map(estimated, chosen)), []
    for holdout in holdouts:
        results.append(holdout.estimates(None))
        report(generations + 2 + len(results))
    kept, failures = _judged(holdouts, fine.constraints) if front else ([], [])
    found, notes = [], [*failures, *([objection] if objection else [])]
    for number in kept or range(len(chosen)):
        result = results[number]
        figure = result.figures[measure.name]
        found.append(FrontierPoint(chosen[number].policy, result.ledger["profit"], figure))
        notes += result.warnings
        notes += chain.from_iterable(map(holdouts[number].tail_warnings, fine.constraints))
    report(steps)
    if not objection:
        notes += _out_of_order(found, measure)
        notes += [
            f"At the safest policy {name} lies on its {side} bound, so the front may go on."
            for name, side in space.on_bounds(found[-1].policy).items()
        ]
    return FrontierOutcome(
        risk=measure,
        points=tuple(found),
        trade_off=not objection,
        feasible=bool(kept),
        evaluations=coarse.spent.evaluations,
        replications=coarse.spent.replications,
        notes=tuple(dict.fromkeys(notes)),
    )


def _climbed_with_margins(
    fine: SimulatedObjective,
    leaders: Sequence[Candidate],
    holdout: Callable[[Candidate], HoldoutEstimates],
) -> tuple[SimulatedObjective, Candidate]:
    """The best mean, and the objective that found it: with margins for noise, if they fit."""
    positions = [each.position for each in leaders]
    ran, margins = best_first(fine.at(positions)), []
    for place, constraint in enumerate(fine.constraints if ran else ()):
        nearest = ran[int(np.argmin([abs(each.slacks[place]) for each in ran]))]
        verdict = holdout(nearest).verdict(constraint)
        bias = nearest.slacks[place] - verdict.slack
        # Two estimates differ by sqrt(2) times the error of one.
        margins.append(verdict.stderr and max(bias + _SURE * math.sqrt(2) * verdict.stderr, 0))
    if any(margins):
        tightened = replace(fine, margins=tuple(margins))
        if not (
            best := pattern_search(tightened, best_of(tightened.at(positions)), _MIN_STEP)
        ).shortfall:
            return tightened, best
    return fine, pattern_search(fine, best_of(fine.at(positions)), _MIN_STEP)


def _judged(
    holdouts: Sequence[HoldoutEstimates], constraints: Sequence[Constraint]
) -> tuple[list[int], list[str]]:
    """The places of the policies whose final estimates meet the constraints, and any notes."""
    broken = [[x for x in map(each.verdict, constraints) if not x.holds] for each in holdouts]
    if not (kept := [number for number, verdicts in enumerate(broken) if not verdicts]):
        return [], [overturned(verdict) for verdict in broken[0]]
    names = dict.fromkeys(str(verdict.constraint) for verdicts in broken for verdict in verdicts)
    note = (
        f"Left out: {len(holdouts) - len(kept)} of the {len(holdouts)} policies found, for missing "
        f"{' or '.join(names)} on fresh random numbers."
    )
    return kept, [note] if names else []


def _evolve(
    objective: SimulatedObjective, population: int, generations: int, report: Callable[[int], None]
) -> None:
    """Run NSGA-II. The objective remembers all that it tries."""
    try:
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.core.problem import Problem
    except ImportError:
        raise InputError(
            "frontier needs pymoo: install lotsim with its extra, lotsim[frontier]."
        ) from None

    class MeanAndRisk(Problem):  # type: ignore[misc]
        def _evaluate(self, positions: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            members = objective.at(positions)
            out["F"] = -np.array(
                [_mean_and_safety(member, objective.watched[0]) for member in members]
            )
            out["G"] = np.array([min(member.shortfall, 1e100) for member in members])

    axes = len(objective.space.variables)
    algorithm = NSGA2(pop_size=population)
    algorithm.setup(
        MeanAndRisk(n_var=axes, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0),
        termination=("n_gen", generations + 1),
        seed=Streams(objective.seed, "operators").key(Source.PARAMETERS) % 2**32,
    )
    for generation in range(generations + 1):
        if algorithm.has_next():
            algorithm.next()
        report(generation + 1)


def _mean_and_safety(candidate: Candidate, risk: Measure) -> tuple[float, float]:
    """Greater is better in both."""
    if not candidate.figures:
        return 0.0, 0.0
    return candidate.value, candidate.figures[-2] * _safer_sign(risk)


def _safer_sign(risk: Measure) -> int:
    return 1 if risk.name in _HIGHER_IS_SAFER else -1


def _front(objective: SimulatedObjective) -> list[Candidate]:
    """The feasible policies that are safer than every one with a better mean."""
    front, safest = [], -math.inf
    for candidate in best_first(objective.tried):
        safety = _mean_and_safety(candidate, objective.watched[0])[1]
        if not candidate.shortfall and safety > safest + 1e-9 * abs(safety):
            front.append(candidate)
            safest = safety
    return front


def _spread(front: list[Candidate], count: int, risk: Measure) -> list[Candidate]:
    """Both ends, and points evenly spaced along the curve between them."""
    if len(front) <= count:
        return front
    merits = np.array([_mean_and_safety(candidate, risk) for candidate in front])
    strides = np.diff(merits, axis=0, prepend=merits[:1]) / (np.ptp(merits, axis=0) + 1e-300)
    along = np.hypot(*strides.T).cumsum()
    nearest = abs(along - np.linspace(0, along[-1], count)[:, None]).argmin(axis=1)
    return [front[index] for index in np.unique(nearest)]


def _why_no_trade_off(
    objective: SimulatedObjective, front: Sequence[Candidate], is_random: bool
) -> str:
    """Empty if the ends of the front really differ. They are compared on new streams."""
    if not is_random:
        return "There is no trade-off: nothing in this scenario is random, so there is no risk."
    risk, richest, safest = objective.watched[0], front[0], front[-1]
    changes = [
        np.subtract(_mean_and_safety(safe, risk), _mean_and_safety(rich, risk))
        for rich, safe in objective.batches([richest.position, safest.position], range(_BATCHES))
    ]
    loss, gain = np.mean(changes, axis=0) * (-1, 1)
    error = np.std(changes, axis=0, ddof=1)[1] / math.sqrt(_BATCHES)
    scale = richest.figures[-2 if risk.name in (*CHANCES, *CASH_RISKS) else -1]
    if gain > max(_WORTHWHILE * scale, _SURE * error):
        return ""
    if richest is safest or gain <= 0:
        return (
            f"There is no real trade-off: no policy found has a better {risk} than the best mean's."
        )
    return (
        f"There is no real trade-off: the safest policy found, {describe(safest.policy)}, improves "
        f"{risk} by only {gain:.3g} (standard error {error:.2g}) and changes the mean by "
        f"{-loss:.3g}."
    )


def _out_of_order(found: Sequence[FrontierPoint], risk: Measure) -> list[str]:
    merits = [(point.mean.value, point.risk.value * _safer_sign(risk)) for point in found]
    beaten = sum(any(m > mean and s > safety for m, s in merits) for mean, safety in merits)
    if not beaten:
        return []
    return [
        f"On fresh random numbers another point beats {beaten} of these {len(found)} on both "
        "counts: neighbours differ by less than the noise. More replications would separate them."
    ]


def _nearest(candidate: Candidate) -> str:
    return (
        f"No policy was found that meets the constraints. {describe(candidate.policy)} is nearest."
    )
