"""What `show` says of a model."""

from dataclasses import dataclass
from typing import Any

from lotsim.experiments.results.output import Output
from lotsim.models.case import Case


@dataclass(frozen=True)
class Description(Output):
    case: Case

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Each decision's range, given the present values of those before it."""
        ranges: dict[str, tuple[float, float]] = {}
        for variable in self.case.space().variables:
            earlier = {name: self.case.values[name] for name in ranges}
            try:
                ranges[variable.name] = variable.limits(earlier)
            except ValueError:
                break
        return ranges

    def _content(self) -> dict[str, Any]:
        case, model = self.case, self.case.model
        return {
            "kind": "show",
            "model": model.name,
            "title": model.title,
            "citation": model.citation,
            "time_unit": model.time_unit,
            "parameters": case.parameters,
            "policy": case.policy,
            "horizon": str(case.horizon),
            "bounds": self.ranges,
            "meanings": {name: entry.meaning for name, entry in model.named.items()},
            "presets": model.presets,
            "notes": case.notes(),
        }
