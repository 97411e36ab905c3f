"""A case as a scenario file."""

from contextlib import suppress
from itertools import product

from lotsim.models.case import Case, symbols_by_field
from lotsim.models.model import Bound, Decision
from lotsim.sim.errors import InfeasibleError
from lotsim.sim.scenario.document import DecisionRange, ScenarioFile
from lotsim.sim.scenario.toml_writer import to_toml

# The first variable moves the ranges of all the others, so it gets the fine grid.
_FINE = [step / 256 for step in range(257)]
_COARSE = (0, 0.5, 1)


def case_to_toml(case: Case) -> str:
    """A commented file that reads back to an equal scenario."""
    model = case.model
    written = [decision for decision in model.decisions if decision.field]
    decisions = {decision.name: _as_range(case, decision) for decision in written}
    remarks = [
        f"{decision.name} is left out: it sets no field of its own."
        for decision in model.decisions
        if decision not in written
    ]
    if derived := [decision.name for decision in written if _has_formula(decision)]:
        remarks.append(
            f"In {model.name}, formulas bound {' and '.join(derived)}. A file cannot hold "
            "formulas, so these ranges span all that they allow at the present values. They do "
            "not follow other values, so a search here may go beyond the model's own bounds."
        )
    labels = {"name": case.name, "description": model.title, "time_unit": model.time_unit}
    file = ScenarioFile.from_data(vars(case.scenario) | labels | {"decisions": decisions})
    return to_toml(file, symbols_by_field(model) if model.package else {}, remarks)


def _has_formula(decision: Decision) -> bool:
    return any(map(callable, (decision.low, decision.high, decision.at_least, decision.at_most)))


def _as_range(case: Case, decision: Decision) -> DecisionRange:
    reached = _values_reached(case, decision.name) if _has_formula(decision) else []

    def end(searched: Bound, limit: Bound, is_high: bool) -> float | str:
        if callable(searched) or callable(limit):
            return max(reached) if is_high else min(reached)
        if isinstance(searched, str) or isinstance(limit, str):
            return searched if isinstance(searched, str) else limit
        return min(searched, limit) if is_high else max(searched, limit)

    return DecisionRange(
        field=str(decision.field),
        low=end(decision.low, decision.at_least, is_high=False),
        high=end(decision.high, decision.at_most, is_high=True),
        integer=decision.integer,
    )


def _values_reached(case: Case, name: str) -> list[float]:
    """What a decision takes on a grid over the search space."""
    space = case.space()
    values = []
    for shares in product(_FINE, *[_COARSE] * (len(space.variables) - 1)):
        with suppress(InfeasibleError):
            values.append(case.with_values(space.point_at(shares)).values[name])
    return values or [case.values[name]]
