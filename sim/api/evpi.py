"""The expected value of perfect information: what it is worth to learn before deciding."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Unpack

import numpy as np

from lotsim.api.assumptions import draw_of
from lotsim.api.estimates import estimate_case, quick_reps
from lotsim.api.law_points import (
    SCRAMBLES,
    LawPoints,
    independent_sum,
    interpolant,
    knots_of,
    law_points,
)
from lotsim.api.optimize import best_policy, read_search_options
from lotsim.api.options import AnyModel
from lotsim.api.problems import problem_of
from lotsim.api.problems.rivals import under
from lotsim.api.variations import check_name
from lotsim.errors import InputError
from lotsim.estimation.checks import whole_number
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import Figure
from lotsim.estimation.sums import weighted_sum
from lotsim.estimation.totals import estimate_parts, executor_for
from lotsim.execution import Executor, Inline
from lotsim.loading.case import Case, resolve
from lotsim.loading.derived import with_dependents
from lotsim.loading.settings import UNCERTAIN
from lotsim.notes import Note, Weight, ranked
from lotsim.options import OptimizeOptions
from lotsim.results.cases import value_of
from lotsim.results.evpi import InformationValue, Learned
from lotsim.results.result import Result
from lotsim.results.run import Run
from lotsim.results.wording import settings_text
from lotsim.scenario import Empirical, Fixed, Law, Scenario
from lotsim.scenario.drawn_horizon import drawn_horizon, overall_horizon
from lotsim.search.figures import is_simulated, measure_named
from lotsim.signatures import names_its_options
from lotsim.streams import Source, active_sources

HORIZON = "horizon"
# Each point takes a search, which is far slower where something else is random. Judgements.
_POINTS, _NOISY_POINTS, _MOST_POINTS = 64, 32, 10_000
_POINTS_PER_KNOT = 3  # so a third of the points place the control variate
_FEWEST_POINTS = 2 * SCRAMBLES

# What the searches at the points may find, and how the note on it goes on.
_FINDINGS = {
    "on_bound": "the best policy lies on a bound. If that is no real limit, the value is higher.",
    "unbounded": "the best policy lies on a bound that was widened in vain. Give bounds.",
    "cut_short": "the budget ran out, so the value may be higher.",
    "nominal_plan": "no plan can be made for what is learned, so only the decisions follow it.",
}


@names_its_options
def evpi(
    model: AnyModel,
    about: str | Iterable[str] = (),
    *,
    points: int | None = None,
    **options: Unpack[OptimizeOptions],
) -> InformationValue:
    """The gain in mean profit from choosing the policy after learning `about`.

    `about` names uncertain parameters or fields, or "horizon". All other randomness stays. The best
    policy is searched for at each of their values, or at a sample of `points` values if they have
    more. The other keywords are those of `optimize`, and apply to each search.

    Returns an `InformationValue`, with the `evpi`, the `uninformed` best result and the `points`.

    >>> found = evpi("learning-epq", "C1", set={"uncertain.C1": "empirical:values=0.2/1.8"})
    >>> len(found.points), found.evpi.low > 0
    (2, True)
    """
    case, run, asked = read_search_options(model, options)
    names = [about] if isinstance(about, str) else list(about or ())
    laws = _laws(case, [str(name).removeprefix(UNCERTAIN) for name in names])
    _check_search(case, laws, asked)
    if points is not None:
        points = whole_number("points", points, _FEWEST_POINTS, _MOST_POINTS)
    with run.executor() as executor:
        before = best_policy(case, run.unwatched(), asked, executor)
        if before.search.has_failed:
            raise InputError("No policy was found that meets the constraints, as optimize shows.")
        task = _Task(before.case, replace(run.unwatched(), scheduler=None), asked)
        is_noisy = task.is_noisy({name: law.expectation for name, law in laws.items()})
        most = points or (_NOISY_POINTS if is_noisy else _POINTS)
        design = law_points(list(laws.values()), most, run.seed)
        knots = np.empty(0)
        if design.rule == "stratified" and HORIZON in laws and not is_noisy:
            knots = knots_of(laws[HORIZON], most // _POINTS_PER_KNOT)
            design = law_points([laws[HORIZON]], most - len(knots), run.seed, may_enumerate=False)
        weighted = [*zip(design.values.tolist(), design.weights.tolist(), strict=True)]
        weighted += [([knot], 0.0) for knot in knots.tolist()]
        work = [(i, dict(zip(laws, x, strict=True)), w) for i, (x, w) in enumerate(weighted)]
        replies = []
        for reply in executor_for(executor, is_noisy).map(task.reply, work):
            replies.append(reply)
            run.report(len(replies), len(work))
        learned = [each.learned for each in replies]
        value = design.mean([each.gain for each in learned if each.weight])
        if len(knots) > 1 and value.stderr:
            smoothed = _less_the_teeth(before, laws[HORIZON], design, learned, executor)
            value = min(value, smoothed, key=lambda each: each.half_width)
    return InformationValue(
        case,
        run,
        {name: str(law) for name, law in laws.items()},
        value.at_least(0),
        before,
        design.rule,
        tuple(sorted(learned, key=lambda each: tuple(each.values.values()))),
        ranked((*_notes(replies, asked), *before.notes)),
    )


def _less_the_teeth(
    before: Result, law: Law, design: LawPoints, learned: Sequence[Learned], executor: Executor
) -> Estimate:
    """The mean informed profit less the mean uninformed one, each found in its own best way.

    The uninformed profit jumps at every order, which a few horizons average badly and a long run
    well. The informed one is smooth, so a curve through the knots is a control variate for it.
    """
    knots, heights = np.array(
        [(each.values[HORIZON], each.profit.value) for each in learned if not each.weight]
    ).T
    curve, mean = interpolant(law, knots, heights, design.values[:, 0])
    informed = design.mean(
        [Estimate.exact(x.profit.value - y + mean) for x, y in zip(learned, curve, strict=False)]
    )
    run = before.run.unwatched()
    run = replace(run, reps=max(run.reps, quick_reps([before.case], run)))
    found = estimate_case(before.case, run, executor, keep_rows=False, purpose="evpi/uninformed")
    return independent_sum([(1, informed), (-1, found.ledger["profit"])])


def _laws(case: Case, names: Sequence[str]) -> dict[str, Law]:
    if case.fuzzy:
        raise InputError(
            f"evpi averages over chances, and the fuzzy {min(case.fuzzy)} has none. Fix it with "
            "--set, or make it uncertain."
        )
    scenario = case.example_scenario()
    if not names:
        known = [*case.builder.draws, *[HORIZON] * _varies(overall_horizon(scenario))]
        offer = f" This case offers {', '.join(known)}." if known else ""
        raise InputError(f"Name what is learned, with --about NAME or --about horizon.{offer}")
    for name in _horizon_draws(case) if HORIZON in names else ():
        if name in names:
            raise InputError(
                f"Once the horizon is known, {name} tells nothing more. Ask about one of them."
            )
    return {name: _law(case, scenario, name) for name in names}


def _horizon_draws(case: Case) -> list[str]:
    """The uncertain parameters of the horizon, which no longer matter once it is learned."""
    scenario = case.example_scenario()
    if not (drawn := drawn_horizon(scenario)):
        return []
    draws = [scenario.uncertain[place] for place in drawn.laws]
    names = [each.name or next(iter(each.fields)) for each in draws]
    ask = f"Ask about {' and '.join(names)} instead."
    if not drawn.is_alone:
        raise InputError(
            "The horizon shares an uncertain parameter with other fields, so it would tell "
            f"something of those too, which evpi cannot value. {ask}"
        )
    fields, reached = (
        case.builder.template.formula_fields,
        with_dependents(names, case.builder.derived),
    )
    planned = {name for x in fields if x.path.startswith("policy.") for name in x.formula.names}
    if isinstance(scenario.horizon, Fixed) and not planned.isdisjoint(reached):
        raise InputError(f"The plan is made for the horizon's parameter, and must follow it. {ask}")
    if not all(name in case.builder.draws for name in names):
        raise InputError(
            f"To learn the horizon, state its draws as {UNCERTAIN}NAME, not in the uncertain list."
        )
    return names


def _varies(law: object) -> bool:
    return isinstance(law, Law) and not isinstance(law, Fixed)


def _law(case: Case, scenario: Scenario, name: str) -> Law:
    if name == HORIZON:
        if not _varies(law := overall_horizon(scenario)):
            raise InputError(
                f"The horizon, {law}, is not random, so there is nothing to learn. Give it a "
                "distribution, as in --horizon exponential:mean=20."
            )
        assert isinstance(law, Law)
        return law
    check_name(case, UNCERTAIN + name)
    draw = draw_of(scenario, name)
    if draw is None or not _varies(draw.distribution):
        raise InputError(
            f"{name} is not uncertain, so there is nothing to learn. Give it a distribution, as "
            f"in --set {UNCERTAIN}{name}=uniform:low=1,high=2."
        )
    if case.model.items and not draw.shared:
        raise InputError(
            f"Each item draws its own {name}. Value it for one item at a time, as with --set "
            f"item={case.model.items.names[0]}."
        )
    if name in case.builder.policy_symbols:
        raise InputError(f"{name} follows from the decisions, so it cannot be learned before them.")
    return draw.distribution


def _check_search(case: Case, laws: Mapping[str, Law], asked: Mapping[str, Any]) -> None:
    if str(objective := asked.get("objective", "mean")).strip().lower() != "mean":
        raise InputError(
            f"evpi is a gain in mean profit. The best {objective} at each value does not add up "
            f"to the best {objective} overall, so leave the objective out."
        )
    if clashes := laws.keys() & (asked.get("bounds") or {}).keys():
        raise InputError(f"{min(clashes)} is learned, so it cannot have bounds and be decided too.")
    scenario, symbols = case.example_scenario(), case.nominal.values
    for constraint in problem_of(case, asked.get("constraints", ())).constraints:
        for name in constraint.names - symbols.keys():
            if measure_named(name) or is_simulated(name, scenario):
                raise InputError(
                    f"evpi cannot keep {constraint}: it limits {name} over all that may be "
                    "learned, and to ask it at each value would be a stricter problem. Limit the "
                    "decisions or the lot instead, or put a cost on it."
                )


class _Reply(NamedTuple):
    learned: Learned
    findings: frozenset[str]


@dataclass(frozen=True)
class _Task:
    """All that a worker needs to reply to any values."""

    uninformed: Case
    """At its best policy."""
    run: Run
    asked: Mapping[str, Any]

    def is_noisy(self, values: Mapping[str, float]) -> bool:
        """Whether anything is still random once values are learned."""
        return any(map(active_sources, self._with_nominal_plan(values).scenarios().values()))

    def reply(self, point: tuple[int, dict[str, float], float]) -> _Reply:
        """Search, choose between the winner and the old policy, and value that choice.

        Each step has its own random numbers. So luck in choosing is not counted as gain, and a
        poor search loses nothing, since information can always be ignored.
        """
        number, values, weight = point
        with under(settings_text(values)):
            case, findings = self._replanned(values), set[str]()
            if case is None:
                case, findings = self._with_nominal_plan(values), {"nominal_plan"}
            problem = problem_of(case, self.asked.get("constraints", ()))
            policy, outcome = problem.solve(self.run, self.asked, Inline())
            case = case.with_values(policy)
            old, new = self._old_scenarios(values), case.scenarios()
            choice, value = (f"evpi/{step}/{number}" for step in ("choice", "value"))
            gain = self._profit(new, choice, values).estimate.value
            gain -= self._profit(old, choice, values).estimate.value
            before = after = self._profit(old, value, values)
            if outcome.feasible and gain > 0:
                after, policy = self._profit(new, value, values), case.policy | policy
                findings |= {note.kind for note in outcome.notes}
            else:
                policy = self.uninformed.policy | {k: self._old(k) for k in policy}
                findings |= {note.kind for note in outcome.notes} & {"cut_short"}
        gained = weighted_sum([(1, after), (-1, before)]).estimate
        learned = Learned(values, weight, policy, after.estimate, before.estimate, gained)
        return _Reply(learned, frozenset(findings))

    def _old(self, name: str) -> Any:
        return value_of(self.uninformed, name)

    def _drawn_as(self, values: Mapping[str, float]) -> Case:
        """The draws come out at these values, and the plan is still made for the nominal ones."""
        fixed = {UNCERTAIN + k: str(Fixed(value=x)) for k, x in values.items() if k != HORIZON}
        if HORIZON in values:
            fixed |= {UNCERTAIN + name: "none" for name in _horizon_draws(self.uninformed)}
        return self.uninformed.with_values(fixed)

    def _with_nominal_plan(self, values: Mapping[str, float]) -> Case:
        case = self._drawn_as(values)
        return resolve(case, horizon=values[HORIZON]) if HORIZON in values else case

    def _replanned(self, values: Mapping[str, float]) -> Case | None:
        """With the values as the nominal ones. None if refused, or if another law would move."""
        drawn = self._with_nominal_plan(values)
        with suppress(InputError):
            case = resolve(drawn, set={k: x for k, x in values.items() if k != HORIZON})
            problem_of(case).inputs(self.asked.get("bounds") or {})
            if _all_laws(case) == _all_laws(drawn):
                return case
        return None

    def _old_scenarios(self, values: Mapping[str, float]) -> dict[str, Scenario]:
        """A law of one value ends the run there, where a fixed horizon would be planned for."""
        scenarios = self._drawn_as(values).scenarios()
        if HORIZON not in values:
            return scenarios
        horizon = Empirical(values=(values[HORIZON],))
        return {name: each.with_fields({"horizon": horizon}) for name, each in scenarios.items()}

    def _profit(
        self, scenarios: Mapping[str, Scenario], purpose: str, values: Mapping[str, float]
    ) -> Figure:
        settings = self.run.settings | {"purpose": purpose}
        if HORIZON in values:  # Nothing is left to stratify, and both runs need the same batches.
            settings["sampling"] = "plain"
            if all(set(active_sources(x)) <= {Source.HORIZON} for x in scenarios.values()):
                settings["reps"] = 2
        return estimate_parts(scenarios, False, **settings).means["profit"]


def _all_laws(case: Case) -> list[Law]:
    return [draw.distribution for draw in case.example_scenario().uncertain]


def _notes(replies: Sequence[_Reply], asked: Mapping[str, Any]) -> Iterator[Note]:
    for kind, rest in _FINDINGS.items():
        if count := sum(kind in each.findings for each in replies):
            yield Note(f"At {count:,} of the {len(replies):,} values, {rest}", f"informed_{kind}")
    if "budget" in asked:
        text = f"The budget was that of each of the {len(replies) + 1:,} searches."
        yield Note(text, "budget_of_each_search", Weight.REMARK)
