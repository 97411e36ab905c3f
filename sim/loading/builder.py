"""From the values of a case's symbols to its `Scenario`.

A builder holds all that stays the same while only numbers change, so a search makes just one.
"""

from collections.abc import Mapping
from typing import Any

from lotsim.errors import InputError
from lotsim.formulas import Formula
from lotsim.loading.derived import DerivedCache, in_dependency_order, with_dependents, with_derived
from lotsim.loading.model import Model
from lotsim.loading.parts import is_part_setting
from lotsim.loading.settings import NOISE_FIELDS, UNCERTAIN
from lotsim.loading.template import ScenarioTemplate, with_choices_made, words_in
from lotsim.loading.uncertainty import with_draws
from lotsim.notes import Note, Weight
from lotsim.scenario import Scenario
from lotsim.scenario.fields import with_changes


class ScenarioBuilder:
    """A model's fields with the user's laid over them, and the formulas of its symbols."""

    def __init__(
        self,
        model: Model,
        symbols: Mapping[str, Any],
        settings: Mapping[str, Any],
        horizon: object = None,
    ) -> None:
        self.overrides = {
            NOISE_FIELDS.get(name, name): value
            for name, value in settings.items()
            if not (name.startswith(UNCERTAIN) or is_part_setting(model, name))
        }
        """The dotted fields that the settings lay over the model's."""
        self._short_names = {NOISE_FIELDS[name]: name for name in settings if name in NOISE_FIELDS}
        words = {p.name: symbols[p.name] for p in model.parameters if p.choices}
        self.fields = with_choices_made(model.fields, words) | (
            {} if horizon is None else {"horizon": horizon}
        )
        setters = {str(d.field): Formula.of_name(d.name) for d in model.decisions if d.sets_field}
        self.template = ScenarioTemplate(
            with_changes(self.fields, setters | self.overrides), model.symbols
        )
        self._refuse_overridden_decisions(model)

        self.derived = {name: each for name, each in symbols.items() if isinstance(each, Formula)}
        """The parameters that follow from other symbols, each after those that it uses."""
        starts = {d.name: d.default for d in model.decisions if isinstance(d.default, Formula)}
        self.formulas = in_dependency_order(self.derived | starts)
        """Those, and the decisions that follow from others until they are chosen."""
        self.derived = {name: each for name, each in self.formulas.items() if name not in starts}
        self.policy_symbols = with_dependents((d.name for d in model.decisions), self.derived)
        """The decisions, and all that follows from them."""
        per_item = (name for name, entry in model.named.items() if entry.per_item)
        self.item_symbols = frozenset(with_dependents(per_item, self.derived))
        """The symbols in which items may differ."""
        self._last: DerivedCache = {}

        drawn = {p.name: p.uncertain for p in model.parameters} | {
            name.removeprefix(UNCERTAIN): spec
            for name, spec in settings.items()
            if name.startswith(UNCERTAIN)
        }
        set_by_user = [
            name.removeprefix(UNCERTAIN) for name in settings if name.startswith(UNCERTAIN)
        ]
        order = [*(name for name in drawn if name not in set_by_user), *set_by_user]
        self.draws = {name: drawn[name] for name in order if drawn[name] is not None}
        """The distribution of each uncertain parameter or field."""
        self._idle_draws = self._draws_of_replaced_horizon(model) if horizon is not None else []
        own = with_dependents((p.name for p in model.parameters if p.per_item), self.derived)
        self._shared_draws = set(model.symbols) - own if model.items or model.is_an_item else set()

    def values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """`given`, and all that follows from it."""
        return with_derived(given, self.formulas, self._last)

    def scenario(self, values: Mapping[str, Any]) -> Scenario:
        try:
            scenario = self.template.scenario(values)
            draws = {name: x for name, x in self.draws.items() if name not in self._idle_draws}
            if not draws:
                return scenario
            return with_draws(
                scenario, draws, self.template, values, self.derived, self._shared_draws
            )
        except InputError as error:
            raise type(error)(self.template.reworded(str(error), self._short_names)) from None

    def draw_notes(self, values: Mapping[str, Any]) -> list[Note]:
        idle = [
            Note(
                f"{UNCERTAIN}{name} has no effect: {name} sets only the model's own horizon, and "
                f"'{self.template.horizon(values)}' replaces that.",
                "unused_field",
                Weight.CAUTION,
            )
            for name in self._idle_draws
        ]
        return idle + [
            Note(
                f"Setting {path} changes only the plan: its real value is drawn from "
                f"{draw.distribution}. Set {UNCERTAIN}{path} to change that.",
                "setting_overridden_by_draw",
                Weight.CAUTION,
            )
            for draw in self.template.scenario(values).uncertain
            for path in draw.fields
            if path in self.overrides and path not in self.draws
        ]

    def unused_symbols(self, model: Model) -> list[str]:
        """The symbols that nothing uses, which is usually a slip."""
        formulas = (
            *(field.formula for field in self.template.formula_fields),
            *self.formulas.values(),
        )
        used = {name for formula in formulas for name in formula.names}
        used |= words_in([model.fields, model.constraints, model.document.get("requires")])
        used |= {name for decision in model.decisions for name in decision.bound_by}
        used |= {p.name for p in model.parameters if p.per_item or p.name in self.policy_symbols}
        return [name for name in model.symbols if name not in used]

    def _draws_of_replaced_horizon(self, model: Model) -> list[str]:
        used = {name for field in self.template.formula_fields for name in field.formula.names}
        own = words_in(model.fields.get("horizon"))
        reached = {name: with_dependents([name], self.derived) for name in self.draws}
        return [name for name, names in reached.items() if names & own and not names & used]

    def _refuse_overridden_decisions(self, model: Model) -> None:
        for decision in model.decisions:
            path = decision.field
            if path in self.overrides and not any(
                field.path == path and decision.name in field.formula.names
                for field in self.template.formula_fields
            ):
                raise InputError(
                    f"{path} is set by the decision {decision.name}. Use --policy "
                    f"{decision.name}=VALUE or --bounds {decision.name}=LO:HI, or give a formula "
                    f"that uses {decision.name}."
                )
