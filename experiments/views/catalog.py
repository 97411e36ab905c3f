"""The models that lotsim ships."""

from lotsim.experiments.results.catalog import Catalog
from lotsim.experiments.views.blocks import Block, Table
from lotsim.experiments.views.frames import Tables, frame
from lotsim.models.catalog import BUILT_IN


def view(_: Catalog) -> list[Block]:
    rows = [
        [model.name, model.title, ", ".join(decision.name for decision in model.decisions)]
        for model in BUILT_IN.values()
    ]
    return [Table(["Model", "system", "decisions"], rows, words=(0, 1, 2))]


def tables(catalog: Catalog) -> Tables:
    return {"models": lambda: frame(catalog.to_dict()["models"])}
