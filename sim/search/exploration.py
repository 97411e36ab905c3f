"""The first stage: a population explores the whole range, until it has settled on one hill."""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

import numpy as np
from numpy.random import Generator

from lotsim.array_types import Floats
from lotsim.notes import Note, Weight
from lotsim.search.candidates import Candidate, Position, best_first, fitness
from lotsim.search.effort import SearchEffort
from lotsim.search.genetic import Breeder, contractive, genetic
from lotsim.search.objective import SimulatedObjective
from lotsim.search.outcome import Generation
from lotsim.search.settings import Settings
from lotsim.search.swarm import swarm

# At these spans nothing is left to explore: with a local search to follow, and without one.
_COLLAPSED, _COLLAPSED_ALONE = 2e-3, 1e-7
_NOISE_TEST_INTERVAL = 3  # generations; each test costs half of one
# Below this correlation between two samples, noise has as much say in the ranking as merit.
_RELIABLE = 0.5
# Shares of the way from the best leader to the furthest, in a ratio of 1.5. They meet ripples that
# are too fine for midpoints to show, as in a range that is far wider than it need be.
_TRANSECT = 1.5 ** np.arange(-10.0, 0)
_FIRST_SHARE = 1 / 3  # the most of a small budget that goes to random policies
_MOST_DRAWS = (
    100  # for one member of a random population; enough if a twentieth of policies can run
)
_SHORT_SEARCH = 50  # generations; a caller who allows fewer does not expect the GA to settle
_UNSETTLED = Note(
    "The population was still spread over several hills at its last generation, so a better policy "
    "may exist. Search again with more generations, or with another seed.",
    "unsettled",
)


def explore(
    objective: SimulatedObjective,
    effort: SearchEffort,
    settings: Settings,
    rng: Generator,
    start: Position | None,
    report: Callable[[int], None],
) -> tuple[list[Generation], list[Note]]:
    """Each generation's summary, and why the last was the last. `objective` keeps what it tried."""
    positions = _first_population(objective, effort, settings, rng, start)
    history: list[Generation] = []
    first_spread = 0.0
    for number, members in enumerate(populations(objective, settings, rng, positions)):
        if not objective.best.figures:
            raise objective.spent.nothing_ran()
        leaders = best_first(members)[: len(members) // 2]
        first_spread = first_spread or _value_spread(leaders)
        is_settled = 0 < number < settings.generations and (
            _span(leaders) <= (_COLLAPSED if settings.polish else _COLLAPSED_ALONE)
            or (effort.is_random and _ranking_is_noise(objective, leaders, number))
            or (settings.polish and _on_one_hill(objective, leaders, first_spread))
        )
        history.append(summary(number, members, objective))
        report(len(history))
        if is_settled or (number < settings.generations and not objective.can_afford(1)):
            return history, []
        if number == settings.generations:
            return history, [_UNSETTLED] if settings.polish and number >= _SHORT_SEARCH else []
    text = (
        f"The contractive GA stopped at generation {len(history) - 1}: {settings.max_rejections} "
        "populations in a row failed to raise the mean fitness."
    )
    return history, [Note(text, "stalled", Weight.REMARK)]


def _first_population(
    objective: SimulatedObjective,
    effort: SearchEffort,
    settings: Settings,
    rng: Generator,
    start: Position | None,
) -> Floats:
    """The best members of a Latin hypercube, to which the starting policy is added."""
    if settings.random_start and start is None:
        return random_population(objective, effort, settings.population, rng)
    # In one decision, noise hides the narrowest hills that the whole sample would meet.
    wanted = settings.first_sample / (2 if effort.is_random and len(effort.runnable) == 1 else 1)
    size = int(max(settings.population, min(wanted, objective.affordable * _FIRST_SHARE)))
    positions = objective.space.latin_hypercube(rng, size)
    if start is not None:
        positions[0] = start
    if not objective.at(positions[:1])[0].figures:
        positions[0] = effort.runnable
    best = np.argsort(-fitness(objective.at(positions)), kind="stable")[: settings.population]
    return positions[np.sort(best)]


def random_population(
    objective: SimulatedObjective, effort: SearchEffort, size: int, rng: Generator
) -> Floats:
    """Uniform in the unit cube. A member that is refused before it is run is drawn again."""

    def member() -> Position:
        draws = (rng.random(len(effort.runnable)) for _ in range(_MOST_DRAWS))
        return next((each for each in draws if objective.trial_at(each)), effort.runnable)

    return np.array([member() for _ in range(size)])


def populations(
    objective: SimulatedObjective, settings: Settings, rng: Generator, positions: Floats
) -> Iterator[list[Candidate]]:
    """The method's generations, from the first. Only the contractive GA ever runs out."""
    if settings.method == "pso":
        return swarm(objective.at, positions, rng)
    breeder = Breeder(rng, settings.operators, settings.crossover, settings.mutation)
    if settings.method == "cmga":
        return contractive(objective.at, positions, breeder, settings.max_rejections)
    return genetic(objective.at, positions, breeder)


def summary(number: int, members: Sequence[Candidate], objective: SimulatedObjective) -> Generation:
    values, best = [member.value for member in members if member.figures], objective.best
    mean, done = fmean(values) if values else math.nan, objective.spent.evaluations
    return Generation(number, best.value, mean, done, best.policy, not best.shortfall)


def _span(members: Sequence[Candidate]) -> float:
    """The greatest share of any range that lies between the members."""
    if len(members) < 2:
        return math.inf
    return float(np.ptp([member.position for member in members], axis=0).max())


def _value_spread(members: Sequence[Candidate]) -> float:
    values = [member.value for member in members]
    return max(values) - min(values) if values else 0.0


def _on_one_hill(
    objective: SimulatedObjective, leaders: Sequence[Candidate], first_spread: float
) -> bool:
    """Whether the leaders have gathered, with no valley between the best and any other.

    This is the hill-valley test of Ursem (1999), on midpoints. Values count as well as positions,
    since a population never gathers along a decision that makes no difference.
    """
    if len(leaders) < 2:
        return False
    # An iteration of the pattern search costs about half the square of the number of decisions, so
    # with more of them the population goes further. Near a smooth top, values span the square.
    gathered = 1 / (4 + len(objective.space.variables) ** 2)
    if _span(leaders) > gathered and _value_spread(leaders) > gathered**2 * first_spread:
        return False
    # One decision's hills are left to the refinement, which climbs several and may scan the line.
    if len(objective.space.variables) == 1:
        return True
    best, *others = leaders
    ways = np.subtract([each.position for each in others], best.position)
    midpoints = objective.at(best.position + ways / 2)
    if any(middle.rank < each.rank for middle, each in zip(midpoints, others, strict=True)):
        return False
    if objective.reps > 1:  # A sample's mean is always jagged on a fine scale.
        return True
    longest = ways[abs(ways).max(axis=1).argmax()]
    ranks = [each.rank for each in objective.at(best.position + np.outer(_TRANSECT, longest))]
    return not any(ranks[i] < min(max(ranks[:i]), max(ranks[i:])) for i in range(1, len(ranks)))


def _ranking_is_noise(
    objective: SimulatedObjective, leaders: Sequence[Candidate], number: int
) -> bool:
    """Whether new random numbers put the leaders in another order (Hansen et al., 2009)."""
    distinct = list({each.key: each for each in leaders}.values())
    if number % _NOISE_TEST_INTERVAL or not 2 < len(distinct) <= objective.affordable:
        return False
    (again,) = objective.batches([each.position for each in distinct], range(number, number + 1))
    order = sorted(range(len(again)), key=lambda index: again[index].rank, reverse=True)
    return bool(np.corrcoef(order, range(len(order)))[0, 1] < _RELIABLE)
