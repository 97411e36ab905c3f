"""The final choice among the best policies, on random numbers that the search has not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, product

import numpy as np
from scipy.special import stdtrit

from lotsim.sim.scenario.distributions import Floats
from lotsim.sim.search.candidates import Candidate, best_first, near_misses
from lotsim.sim.search.simulated import SimulatedObjective
from lotsim.sim.search.space import Point

# The batches that each contender has had by the end of a round, and how many may take part in it.
_ROUNDS = ((4, 32), (8, 8), (16, 5), (32, 3), (64, 2))
_SHORTLIST = 10
# A population can gather on a peak of noise, so the best policy this far along each axis is listed.
_DISTANCES = (0.02, 0.05, 0.12, 0.3)
# The best policy with each of these slacks is listed, since the noise in a slack is not yet known.
_ROOMS = (0.5, 0.25, 0.12, 0.06, 0.03, 0.015, 0.007, 0.003, 1e-3, 3e-4, 1e-4)
_DROP_CONFIDENCE = 0.99
_FEASIBLE_CONFIDENCE, _RESERVE_CONFIDENCE = 0.95, 0.995
_NEGLIGIBLE = 5e-5  # a gain below this share of the objective is not worth more replications


@dataclass(frozen=True)
class Contender:
    """A policy in the final selection. Its figures were used to choose, so they flatter it."""

    policy: Point
    value: float
    """The objective."""
    gap: float
    """How far that is below the winner's, on the random numbers that both had."""
    gap_stderr: float
    replications: int
    figures: tuple[float, ...]
    """What each constraint limits."""
    feasible: bool


@dataclass(eq=False)
class Entrant:
    """A policy and its evaluations so far, one for each batch."""

    candidate: Candidate
    batches: list[Candidate] = field(default_factory=list)

    @property
    def values(self) -> Floats:
        return np.array([batch.value for batch in self.batches])

    def shortfall(self, confidence: float = 0.5, batches: int | None = None) -> float:
        """The most by which it breaks the constraints, at a confidence reached in some batches."""
        slacks = np.array([batch.slacks for batch in self.batches])
        least = slacks.mean(axis=0) - _margin(slacks, confidence, batches)
        return float(-least[least < 0].sum())

    def standing(self, batches: int | None = None) -> tuple[bool, float, float]:
        """Greater is better. Being surely feasible counts first, since the others may not be."""
        sure = not self.shortfall(_FEASIBLE_CONFIDENCE, batches)
        return sure, -self.shortfall(), float(self.values.mean())

    def may_beat(self, leader: "Entrant") -> bool:
        if self.shortfall(1 - _DROP_CONFIDENCE):
            return self.shortfall(1 - _DROP_CONFIDENCE) < leader.shortfall()
        gains = self.values - leader.values
        hope = gains.mean() + _margin(gains, _DROP_CONFIDENCE)
        return bool(hope > _NEGLIGIBLE * abs(leader.values.mean()) or leader.shortfall())

    def against(self, winner: "Entrant", reps: int) -> Contender:
        gaps = winner.values[: len(self.batches)] - self.values
        value, *figures = np.mean([batch.figures for batch in self.batches], axis=0).tolist()
        return Contender(
            policy=self.candidate.policy,
            value=value,
            gap=float(gaps.mean()),
            gap_stderr=float(gaps.std(ddof=1) / math.sqrt(len(gaps))),
            replications=reps * len(gaps),
            figures=tuple(figures),
            feasible=not self.shortfall(),
        )


def shortlist(tried: Sequence[Candidate], favourites: Sequence[Candidate]) -> list[Candidate]:
    """The favourites, the best of the rest, and those that noise may have hidden.

    Noise may have put a policy across a limit, or behind the luck of another region.
    """
    ranked = best_first(tried)
    chosen = [*best_first(favourites), *ranked[:1], *near_misses(ranked)]
    feasible = [each for each in ranked if not each.shortfall]
    for constraint, room in product(range(len(ranked[0].slacks)), _ROOMS):
        chosen += islice((each for each in feasible if each.slacks[constraint] >= room), 1)
    chosen += ranked[:_SHORTLIST]
    for distance, (axis, best) in product(_DISTANCES, enumerate(ranked[0].shares)):
        chosen += islice((each for each in ranked if abs(each.shares[axis] - best) >= distance), 1)
    return list({each.key: each for each in chosen}.values())


def select(
    objective: SimulatedObjective, candidates: Sequence[Candidate]
) -> tuple[list[Contender], list[str]]:
    """Race the candidates in shared batches, dropping those that fall behind.

    Returns the contenders, the winner first, and what remains in doubt. There are none if the
    budget does not reach to a first round.
    """
    entrants = racing = [Entrant(candidate) for candidate in candidates]
    done = 0
    for batches, places in _ROUNDS:
        affordable = int(
            min(places + bool(objective.constraints), objective.spent.left / (batches - done))
        )
        if affordable < min(2, len(racing)):
            break
        racing = racing[:affordable]
        for results in objective.batches([each.candidate for each in racing], range(done, batches)):
            for entrant, result in zip(racing, results, strict=True):
                entrant.batches.append(result)
        done = batches
        racing = _survivors([entrant for entrant in racing if _ran(entrant)])
        if len(racing) < 2 and not any(_in_doubt(entrant) for entrant in racing):
            break
    if not done or not racing:
        return [], []
    winner = racing[0]
    rest = [
        each.against(winner, objective.reps)
        for each in entrants
        if _ran(each) and each is not winner and len(each.batches) <= len(winner.batches)
    ]
    rest.sort(key=lambda contender: (not contender.feasible, contender.gap))
    return [winner.against(winner, objective.reps), *rest], _doubts(winner, racing[1:])


def _survivors(racing: list[Entrant]) -> list[Entrant]:
    """The leader, a reserve, then those who could still win, the most promising first.

    The reserve is there in case the leader turns out to break a constraint after all.
    """
    if not racing:
        return []
    leader = max(racing, key=Entrant.standing)
    reserve = max(racing, key=lambda each: (-each.shortfall(_RESERVE_CONFIDENCE), each.standing()))
    rivals = [entrant for entrant in racing if entrant.may_beat(leader)]
    rivals.sort(key=lambda each: each.standing(_ROUNDS[-1][0]), reverse=True)
    return list(dict.fromkeys([leader, reserve, *rivals]))


def _doubts(winner: Entrant, others: list[Entrant]) -> list[str]:
    notes = []
    rivals = [other for other in others if other.may_beat(winner)]
    if rivals and not winner.shortfall():
        gains = np.array([rival.values - winner.values for rival in rivals]).T
        most = (gains.mean(axis=0) + _margin(gains, _DROP_CONFIDENCE)).max()
        notes.append(
            f"The last contenders were too close to separate: a runner-up may be better by up to "
            f"{most:.2g}. More replications in the search would narrow this."
        )
    if _in_doubt(winner):
        notes.append(
            "The policy is within sampling error of a constraint's limit, and may lie on either "
            "side of it."
        )
    return notes


def _ran(entrant: Entrant) -> bool:
    return bool(entrant.batches) and all(batch.figures for batch in entrant.batches)


def _in_doubt(entrant: Entrant) -> bool:
    pessimistic = entrant.shortfall(_FEASIBLE_CONFIDENCE)
    return bool(pessimistic) and not entrant.shortfall(1 - _FEASIBLE_CONFIDENCE)


def _margin(samples: Floats, confidence: float, batches: int | None = None) -> Floats:
    """The one-sided Student margin of each column's mean, now or after more batches."""
    count = batches or len(samples)
    spread = (samples - samples[0]).std(axis=0, ddof=1)  # exactly 0 for a constant
    return np.asarray(stdtrit(count - 1, confidence) * spread / math.sqrt(count))
