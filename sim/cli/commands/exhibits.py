"""Commands that make the figures with which a paper supports its optimum."""

from functools import partial
from typing import Annotated, Any

from cyclopts import Parameter

import lotsim
from lotsim.cli.app import OUTPUT, app, perform
from lotsim.cli.flags import ModelName, OutputFlags, Repeated, WholeNumber, pairs, takes
from lotsim.options import CaseOptions, Operators, RunOptions, SearchOptions


@app.command(sort_key=102)
@takes(CaseOptions, SearchOptions, RunOptions)
def surface(
    model: ModelName,
    /,
    *,
    over: Repeated = None,
    window: Repeated = None,
    points: WholeNumber = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Draw profit over one or two decisions, and give its Hessian at the best policy.

    Parameters
    ----------
    over
        A decision to vary. Give one or two; by default, the model's own.
    window
        NAME=LO:HI: The range to draw. By default, half the best value to each side. Repeatable.
    points
        Values on each axis: 25 by default, or 81 for a curve.
    """
    windows = dict(pairs("--window", window or (), "NAME=LO:HI"))
    flags |= {"over": over, "window": windows, "points": points}
    return perform(partial(lotsim.surface, model), output, flags)


@app.command(sort_key=104)
@takes(CaseOptions, RunOptions)
def methods(
    model: ModelName,
    /,
    *,
    method: Repeated = None,
    seeds: WholeNumber = None,
    population: WholeNumber = None,
    generations: WholeNumber = None,
    operators: Operators | None = None,
    crossover: float | None = None,
    mutation: float | None = None,
    max_rejections: WholeNumber = None,
    budget: str | None = None,
    objective: str | None = None,
    bounds: Repeated = None,
    constraints: Annotated[Repeated, Parameter(name="--constraint")] = None,
    search_reps: WholeNumber = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Compare GA, contractive GA and PSO from random populations, over seeds.

    Parameters
    ----------
    method
        ga, cmga or pso; all three by default. A GA may name its operators, as ga:differential.
        Repeatable.
    seeds
        Runs of each method; 10 by default.
    population
        Policies in each generation; 20 by default.
    generations
        Generations after the first; 50 by default.
    operators
        How both GAs breed. The default, classic, is roulette selection and arithmetic crossover.
    crossover
        The chance of crossover; 0.6 for classic operators.
    mutation
        The chance of mutation; 0.2 for classic operators.
    max_rejections
        Populations in a row that the contractive GA may reject; 20 by default.
    budget
        The most evaluations for each run, or replications as '200000 reps'.
    objective
        mean (the default), cvar:LEVEL, quantile:LEVEL or mean-sd:K. To minimise: drawdown,
        drawdown_quantile:LEVEL or p_ruin.
    bounds
        NAME=LO:HI: The range of a decision. Naming a parameter makes it a decision. Repeatable.
    constraints
        A limit, as 'p_loss<=0.01'. Repeatable.
    search_reps
        Replications for each member of a population.
    """
    flags |= {
        "methods": method,
        "seeds": seeds,
        "population": population,
        "generations": generations,
        "operators": operators,
        "crossover": crossover,
        "mutation": mutation,
        "max_rejections": max_rejections,
        "budget": budget,
        "objective": objective,
        "bounds": bounds,
        "constraints": constraints,
        "search_reps": search_reps,
    }
    return perform(partial(lotsim.compare_methods, model), output, flags)
