"""A model as a plain function of its policy, for optimisers and tools that are not lotsim's."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from lotsim.api.input_uncertainty import left_out_notes
from lotsim.api.optimize import check_ruin
from lotsim.api.options import AnyModel, read_options
from lotsim.api.problems import problem_of
from lotsim.api.problems.fuzzy import FuzzyProblem
from lotsim.array_types import Floats
from lotsim.errors import InfeasibleError, InputError, unknown_name
from lotsim.execution import Inline
from lotsim.formulas import Formula
from lotsim.fuzzy.numbers import Convention
from lotsim.loading.bounds import schedule_decision
from lotsim.loading.case import Case
from lotsim.loading.names import by_name, is_a_row
from lotsim.notes import Note, ranked
from lotsim.options import Bounds, Options
from lotsim.results.run import Run
from lotsim.scenario import Scenario
from lotsim.search.candidates import Candidate
from lotsim.search.figures import Measure, parse_objective
from lotsim.search.objective import SimulatedObjective, describe
from lotsim.search.space import Point, Space, Variable
from lotsim.search.trials import SharedSample, Trial
from lotsim.signatures import names_its_options
from lotsim.streams import active_sources

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Judgements. So many corners of the ranges, and as many inner points, show how far a bound that
# depends on other inputs can reach, and whether any policy can be run.
_PROBES = 32
_TASKS_PER_WORKER = 4  # enough to even out the load, and few enough to be cheap to hand over
_ROUNDING = 1e-9  # as a share of a bound: an optimiser may overstep one by so much


@names_its_options
def objective(
    model: AnyModel,
    objective: str | None = None,
    *,
    bounds: Bounds | None = None,
    constraints: Iterable[str] | None = None,
    minimize: bool = False,
    vectorized: bool = False,
    enforce_constraints: bool = True,
    refused: float | None = None,
    **options: Unpack[Options],
) -> "Objective":
    """The simulated worth of a policy as a plain function, on common random numbers.

    `objective`, `bounds` and `constraints` are those of `optimize`. More of the function is better,
    or with `minimize` less, as scipy needs. So it gives profit and minus a drawdown, or with
    `minimize` minus profit and the drawdown itself. A batch has a policy in each row, or with
    `vectorized` in each column, as scipy's option of that name passes it.

    A policy that cannot be run gets the value `refused`, by default the worst infinity. So does
    one that breaks a constraint, unless `enforce_constraints` is off.

    >>> profit = objective("credit-epq", reps=256)
    >>> profit.names, profit([3.0]) > profit([5.0])
    (('T',), True)
    """
    if options.get("level") is not None:
        raise InputError("Give the level with the objective, as in objective='cvar:0.1'.")
    if options.get("progress"):
        raise InputError("An objective reports no progress: the optimiser that calls it does.")
    if refused is not None and not isinstance(refused, int | float):
        raise InputError(f"refused must be a number, not {refused!r}.")
    case, run = read_options(model, options)
    asked = [constraints] if isinstance(constraints, str) else list(constraints or ())
    sign = -1 if minimize else 1
    return Objective(
        _Policies(case, run.unwatched(), objective, by_name("bounds", bounds), asked),
        sign,
        -sign * math.inf if refused is None else float(refused),
        vectorized,
        enforce_constraints,
    )


class Objective:
    """What `lotsim.objective` returns. Called, it gives a float for one policy, or an array.

    A policy is its values in the order of `names`, or a mapping by name. A batch is a 2-D array,
    a list of policies or a DataFrame.
    """

    names: tuple[str, ...]
    """The inputs: any parameters that were given bounds, then the decisions."""
    bounds: list[tuple[float, float]]
    """Of each input. Where its range depends on other inputs, the widest that was found."""
    integrality: list[bool]
    """Whether each input is a whole number. Such an input is rounded."""
    start: Floats
    """The model's own policy, moved within the bounds; or another, if that cannot be run."""
    constraints: tuple[str, ...]
    """The file's, then the caller's."""
    notes: tuple[Note, ...]
    """What a reader of its values should know about the model."""

    def __init__(
        self, policies: "_Policies", sign: int, refused: float, vectorized: bool, enforce: bool
    ) -> None:
        self._policies, self._sign, self._refused = policies, sign, refused
        self._vectorized, self._enforce = vectorized, enforce
        self.names, self.bounds = policies.space.names, policies.box
        self.integrality = [variable.integer for variable in policies.space.variables]
        self.start = np.array([policies.start[name] for name in self.names], dtype=float)
        self.constraints = tuple(map(str, policies.problem.constraints))
        self.notes = ranked((*policies.case.notes(), *left_out_notes(policies.case)))

    @overload
    def __call__(self, policies: Mapping[str, float] | Sequence[float] | float) -> float: ...
    @overload
    def __call__(self, policies: Any) -> Any: ...
    def __call__(self, policies: Any) -> Any:
        points, is_batch = self._read(policies)
        values = [
            self._refused if self._fault(each) else self._sign * each.value
            for each in self._policies.evaluate(points)
        ]
        return np.array(values, dtype=float) if is_batch else float(values[0])

    def slacks(self, policies: Any) -> Floats:
        """The room left under each constraint: negative if it is broken, and -inf if refused.

        It is a share of the limit, where that is a number. A batch gives a row for each policy,
        or with `vectorized` a column.
        """
        points, is_batch = self._read(policies)
        found = np.full((len(points), len(self.constraints)), -math.inf)
        for row, each in zip(found, self._policies.evaluate(points), strict=True):
            row[:] = each.slacks if each.figures else row
        return np.asarray((found.T if self._vectorized else found) if is_batch else found[0])

    def policy(self, values: "ArrayLike | Mapping[str, float]") -> dict[str, float]:
        """One policy by name, with its whole numbers rounded, as it is simulated."""
        points, is_batch = self._read(values)
        if is_batch:
            raise InputError("Give one policy here, not a batch.")
        return points[0]

    def why_refused(self, values: "ArrayLike | Mapping[str, float]") -> str:
        """Why one policy gets the value `refused`. Empty if it does not."""
        return self._fault(self._policies.evaluate([self.policy(values)])[0])

    def __repr__(self) -> str:
        ranges = zip(self.names, self.bounds, strict=True)
        inputs = ", ".join(f"{name}={low:g}:{high:g}" for name, (low, high) in ranges)
        limits = "".join(f", {each}" for each in self.constraints)
        figure = ("-" * (self._sign < 0) + self._policies.figure).removeprefix("--")
        return f"Objective({figure} of {self._policies.case.name}, {inputs}{limits})"

    def _fault(self, candidate: Candidate) -> str:
        if candidate.figures and self._enforce:
            slacks = zip(self.constraints, candidate.slacks, strict=True)
            return " ".join(f"It breaks {text}." for text, slack in slacks if slack < 0)
        return candidate.refusal

    def _read(self, given: Any) -> tuple[list[Point], bool]:
        """The policies, and whether they came as a batch."""
        is_by_name = True
        if isinstance(given, Mapping) or is_a_row(given):
            given = self._in_order(dict(given))
        elif hasattr(given, "columns"):
            self._in_order(dict.fromkeys(given.columns))
            given = given[list(self.names)]
        elif isinstance(given, list | tuple) and any(isinstance(x, Mapping) for x in given):
            given = [self._in_order(x) if isinstance(x, Mapping) else x for x in given]
        else:
            is_by_name = False
        try:
            values = np.atleast_1d(np.asarray(given, dtype=float))
        except (TypeError, ValueError) as error:
            raise InputError(f"A policy must be numbers for {self._listed}: {error}.") from None
        rows = values.T if self._vectorized and not is_by_name else values
        if rows.ndim > 2 or rows.shape[-1] != len(self.names):
            count = len(self.names)
            batch = f"({count}, N)" if self._vectorized else f"(N, {count})"
            hint = " For a policy in each column, pass vectorized=True to lotsim.objective."
            raise InputError(
                f"The inputs are {self._listed}, so a policy has the shape ({count},) and a batch "
                f"{batch}, not {values.shape}." + hint * (rows.ndim == 2 and not self._vectorized)
            )
        return [self._point(row) for row in np.atleast_2d(rows).tolist()], rows.ndim == 2

    @property
    def _listed(self) -> str:
        return ", ".join(self.names)

    def _in_order(self, policy: Mapping[str, Any]) -> list[Any]:
        for name in policy.keys() - set(self.names):
            raise unknown_name("input", str(name), self.names)
        if missing := [name for name in self.names if name not in policy]:
            raise InputError(f"The policy has no {missing[0]}. The inputs are {self._listed}.")
        return [policy[name] for name in self.names]

    def _point(self, row: list[float]) -> Point:
        return {
            name: round(value) if is_whole and math.isfinite(value) else value
            for name, is_whole, value in zip(self.names, self.integrality, row, strict=True)
        }


class _Policies:
    """A case's policies: their ranges, and their figures on the run's random numbers."""

    def __init__(
        self,
        case: Case,
        run: Run,
        figure: str | None,
        bounds: Mapping[str, Any],
        constraints: Sequence[str],
    ) -> None:
        convention = None
        if case.fuzzy:
            convention = Convention() if figure is None else Convention.read(figure)
        self._measure = Measure() if convention else parse_objective(figure or "mean")
        self.case, self._run, self.figure = case, run, str(convention or self._measure)
        if name := schedule_decision(case.nominal):
            raise InputError(
                f"{name} is a schedule, whose number of times is itself a decision, so it has no "
                "fixed list of inputs. Use optimize, or make each time a decision of its own."
            )
        self.problem = problem_of(case, constraints, convention)
        check_ruin(case, figure, self.problem.constraints)
        variables, start = self.problem.inputs(bounds)
        self.space = Space(variables)
        probes = _probes(self.space)
        with suppress(InputError):
            probes.insert(0, self.space.inside(start))
        self.start = self._first_that_runs(probes)
        self.box = [_reach(variable, probes) for variable in variables]
        with run.executor():  # Bad workers are refused now, and not at the first batch.
            pass

    def evaluate(self, policies: Sequence[Point]) -> list[Candidate]:
        run = self._run
        with run.executor() if len(policies) > 1 else nullcontext(Inline()) as executor:
            group = math.ceil(len(policies) / (_TASKS_PER_WORKER * executor.workers))
            # A new one for each call, since it remembers every policy that it has seen.
            simulated = SimulatedObjective(
                self._trial,
                self.space,
                run.reps,
                run.seed,
                self._measure,
                self.problem.constraints,
                sampling=run.sampling,
                engine=run.engine,
                control_variates=run.control_variates,
                executor=executor,
                task_reps=group * run.reps,
            )
            return simulated.of(policies)

    def _trial(self, policy: Mapping[str, float]) -> Trial:
        earlier: Point = {}
        for variable in self.space.variables:
            value, (low, high) = policy[variable.name], variable.real_limits(earlier)
            if not low - _ROUNDING * abs(low) <= value <= high + _ROUNDING * abs(high):
                raise InfeasibleError(
                    f"{variable.name} = {value:g} is outside its bounds, {low:g} to {high:g}."
                )
            earlier[variable.name] = value
        if isinstance(self.problem, FuzzyProblem):
            return _OnceIfCertain(self.problem.defuzzified(policy, self._run))
        return _OnceIfCertain(self.problem.trial(policy))

    def _first_that_runs(self, probes: Sequence[Point]) -> Point:
        """A fault of the request, such as a misspelt constraint, would refuse every policy."""
        first = ""
        for policy in probes:
            (found,) = self.evaluate([policy])
            if found.figures:
                return policy
            first = first or f"; at {describe(policy, 6)}: {found.refusal}"
        raise InfeasibleError(f"No policy tried within the bounds can be run{first or '.'}")


@dataclass(frozen=True)
class _OnceIfCertain:
    """Where nothing is random, one replication tells all."""

    trial: Trial

    @property
    def scenarios(self) -> Sequence[Scenario]:
        return self.trial.scenarios

    def figures(self, formulas: Sequence[Formula], sample: SharedSample) -> Sequence[float]:
        is_random = any(map(active_sources, self.scenarios))
        return self.trial.figures(formulas, sample if is_random else replace(sample, reps=1))


def _probes(space: Space) -> list[Point]:
    """Policies all over the ranges: inner ones, then corners."""
    size = len(space.variables)
    corners = [*islice(product((0.0, 1.0), repeat=size), _PROBES), (1.0,) * size]
    rng, found = np.random.default_rng(0), []
    if size > math.log2(_PROBES):
        corners[1:-1] = rng.integers(0, 2, (_PROBES, size)).tolist()
    for position in (*space.latin_hypercube(rng, _PROBES), *corners):
        with suppress(InputError):
            found.append(space.point_at(position))
    return found


def _reach(variable: Variable, probes: Sequence[Point]) -> tuple[float, float]:
    lows, highs = zip(*map(variable.limits, probes), strict=True)
    return min(lows), max(highs)
