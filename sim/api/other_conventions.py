"""The conventions that a paper may have followed in place of its file's, and runs under them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

from lotsim.api.cached_runs import CachedRuns
from lotsim.estimation.estimate import Estimate
from lotsim.fuzzy.corners import crisp_inputs, matching_corners, weightings
from lotsim.loading.case import Case
from lotsim.results.result import Result
from lotsim.scenario import Scenario
from lotsim.scenario.possibilities import Possibilities
from lotsim.scenario.scales import typical_cycle
from lotsim.scenario.switches import other_settings
from lotsim.scenario.workload import duration

# Two choices that are no fields. The space keeps them apart from any that is.
_FUZZY, _BASIS = "fuzzy rule", "time basis"


class Choice(NamedTuple):
    """One convention: a field or another matter, and its value."""

    matter: str
    value: Any


@dataclass(frozen=True)
class Candidate:
    """One or two conventions. `fields`, `fuzzy` and `basis` are as in an `Explanation`."""

    choices: tuple[Choice, ...]

    @property
    def fields(self) -> dict[str, Any]:
        return {name: x for name, x in self.choices if name not in (_FUZZY, _BASIS)}

    @property
    def fuzzy(self) -> str | None:
        return dict(self.choices).get(_FUZZY)

    @property
    def basis(self) -> str | None:
        return dict(self.choices).get(_BASIS)

    def extends(self, other: "Candidate") -> bool:
        return set(self.choices) > set(other.choices)

    def run(self, case: Case, runs: CachedRuns) -> Result:
        """The run of a case under the fields and the fuzzy rule."""
        case = runs.changed(case, self.fields)
        if not (self.fuzzy and case.fuzzy):
            return runs.simulated(case)
        rule, _, weights = self.fuzzy.partition(":")
        if rule == "inputs":
            return runs.simulated(runs.changed(case, crisp_inputs(case.fuzzy, weights)))
        if rule != "corners":
            whole = runs.simulated(case)
            return _with_means(whole, whole.fuzzy.means[rule])
        corners = [
            (weight, runs.simulated(runs.changed(case, point)).all_figures())
            for weight, point in matching_corners(case.fuzzy, weights)
        ]
        centre = runs.simulated(runs.changed(case, case.centres))
        names = (*centre.ledger, *centre.operations.measures)
        return _with_means(centre, {k: _in_step((w, x[k]) for w, x in corners) for k in names})

    def factor(self, result: Result) -> float:
        """What puts a figure of the ledger on this basis. It is 1 where there is no such basis."""
        return _factors(result).get(self.basis, 1.0) if self.basis else 1.0


def candidates(results: Sequence[Result]) -> list[Candidate]:
    """Each convention that could matter to one of these runs, and then each pair."""
    choices = dict.fromkeys(choice for result in results for choice in _choices(result))
    pairs = (pair for pair in combinations(choices, 2) if pair[0].matter != pair[1].matter)
    return [*(Candidate((each,)) for each in choices), *map(Candidate, pairs)]


def _choices(result: Result) -> Iterator[Choice]:
    case = result.case
    for scenario in _scenarios(result):
        for path, value in other_settings(Possibilities(scenario, has_items=bool(result.by_item))):
            if path not in case.model.symbols:  # A user's symbol hides a field of its name.
                yield Choice(path, value)
    if case.fuzzy:
        yield Choice(_FUZZY, "graded-mean")
        for rule in ("corners", "inputs"):
            yield from (Choice(_FUZZY, f"{rule}:{each}") for each in weightings(case.fuzzy))
    yield from (Choice(_BASIS, basis) for basis in _factors(result))


def _scenarios(result: Result) -> Iterable[Scenario]:
    return result.case.scenarios().values() if result.by_item else [result.scenario]


def _factors(result: Result) -> dict[str, float]:
    """By basis. Items have a cycle only if it is the same for all."""
    cycles = {
        typical_cycle(each) if each.policy.kind in ("cycle", "reorder_point") else None
        for each in _scenarios(result)
    }
    cycle = cycles.pop() if len(cycles) == 1 else None
    if result.is_rate:
        return {"per_cycle": cycle, "per_time": 1 / cycle} if cycle else {}
    if result.scenario.horizon.kind != "fixed":
        return {}
    length = duration(result.scenario)
    return {"per_time": 1 / length} | ({"per_cycle": cycle / length} if cycle else {})


def _in_step(terms: Iterable[tuple[float, Estimate]]) -> Estimate:
    """A weighted sum of runs on the same random numbers. Adding their errors errs wide."""
    scaled = ([weight * part for part in astuple(each)] for weight, each in terms)
    return Estimate(*map(sum, zip(*scaled, strict=True)))


def _with_means(result: Result, means: dict[str, Estimate]) -> Result:
    measures = {name: means[name] for name in result.operations.measures}
    return replace(
        result,
        ledger={line: means[line] for line in result.ledger},
        operations=replace(result.operations, measures=measures),
    )
