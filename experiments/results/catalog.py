"""What `list` finds."""

from typing import Any

from lotsim.experiments.results.output import Output
from lotsim.models.catalog import BUILT_IN


class Catalog(Output):
    def _content(self) -> dict[str, Any]:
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
