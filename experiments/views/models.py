"""Views of the models themselves."""

from typing import Any

from lotsim.experiments.views.blocks import Block, Table, Text, notes, settings_text, value_text
from lotsim.models.case import Case
from lotsim.models.catalog import BUILT_IN
from lotsim.models.noise import NOISE_FIELDS


def catalog_view() -> list[Block]:
    rows = [
        [model.name, model.title, ", ".join(decision.name for decision in model.decisions)]
        for model in BUILT_IN.values()
    ]
    return [Table(["Model", "system", "decisions"], rows, words=(0, 1, 2))]


def catalog_content() -> dict[str, Any]:
    models = [
        {
            "name": model.name,
            "title": model.title,
            "citation": model.citation,
            "decisions": [decision.name for decision in model.decisions],
            "presets": list(model.presets),
        }
        for model in BUILT_IN.values()
    ]
    return {"kind": "list", "models": models}


def case_view(case: Case) -> list[Block]:
    model, ranges = case.model, _ranges(case)
    unit = f" Time is in {model.time_unit}s." if model.time_unit else ""
    source = f"Source: {model.citation}. " if model.citation else ""
    decisions = [
        [
            d.name,
            value_text(case.values[d.name]),
            " to ".join(map(value_text, ranges.get(d.name, ()))),
            d.meaning,
        ]
        for d in model.decisions
    ]
    parameters = [
        [name, value_text(value), getattr(model.named.get(name), "meaning", "")]
        for name, value in case.parameters.items()
    ]
    blocks: list[Block] = [
        Text(f"{model.name}: {model.title}" if model.title else model.name, "heading"),
        Text(f"{source}Horizon {case.horizon}.{unit}"),
        Table(["--policy", "value", "searched", "meaning"], decisions, words=(0, 2, 3)),
        Table(["--set", "value", "meaning"], parameters, words=(0, 2)),
    ]
    for name, preset in model.presets.items():
        blocks.append(
            Text(f"--preset {name} ({preset.meaning}): {settings_text(preset.parameters)}")
        )
    noise = ", ".join(NOISE_FIELDS)
    blocks.append(Text(f"--set also adds randomness: {noise} and uncertain.NAME."))
    return blocks + notes(case.notes())


def case_content(case: Case) -> dict[str, Any]:
    model = case.model
    return {
        "kind": "show",
        "model": model.name,
        "title": model.title,
        "citation": model.citation,
        "time_unit": model.time_unit,
        "parameters": case.parameters,
        "policy": case.policy,
        "horizon": str(case.horizon),
        "bounds": _ranges(case),
        "meanings": {name: entry.meaning for name, entry in model.named.items()},
        "presets": model.presets,
        "notes": case.notes(),
    }


def _ranges(case: Case) -> dict[str, tuple[float, float]]:
    """Each decision's range, given the present values of those before it."""
    ranges: dict[str, tuple[float, float]] = {}
    for variable in case.space().variables:
        earlier = {name: case.values[name] for name in ranges}
        try:
            ranges[variable.name] = variable.limits(earlier)
        except ValueError:
            break
    return ranges
