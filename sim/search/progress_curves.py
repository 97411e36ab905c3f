"""One run of a population method as papers make it: from a random population, to the end."""

from dataclasses import replace
from itertools import islice

import numpy as np

from lotsim.search.effort import SearchEffort
from lotsim.search.exploration import populations, random_population, summary
from lotsim.search.objective import SimulatedObjective, Spent
from lotsim.search.outcome import Generation
from lotsim.search.settings import Settings
from lotsim.search.space import DIGITS
from lotsim.streams import Source, Streams


def progress_curve(
    objective: SimulatedObjective, effort: SearchEffort, settings: Settings, seed: int
) -> list[Generation]:
    """Each generation, until the last or the end of the budget.

    `seed` settles the first population, whatever the method, and the operators' chances. The
    sample is the objective's own, so the curves of all seeds can be set beside each other.
    """
    objective = replace(
        objective.within(objective.space),
        reps=effort.coarse,
        task_reps=effort.task_reps,
        digits=DIGITS if effort.is_random else 0,
        spent=Spent(settings.budget),
    )
    objective.spent.allow(1)
    key = Streams(objective.seed, f"operators/{seed}").key(Source.PARAMETERS)
    rng = np.random.default_rng(key)
    first = random_population(objective, effort, settings.population, rng)
    curve: list[Generation] = []
    for members in islice(populations(objective, settings, rng, first), settings.generations + 1):
        if not objective.best.figures:
            raise objective.spent.nothing_ran()
        curve.append(summary(len(curve), members, objective))
        if not objective.affordable:
            break
    if objective.spent.evaluations > curve[-1].evaluations:
        # The contractive GA gave up. Its rejected populations cost work, and may hold its best.
        curve.append(summary(len(curve), members, objective))
    return curve
