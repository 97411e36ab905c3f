"""The built-in models."""

from collections.abc import Mapping
from types import MappingProxyType

from lotsim.models.model import Model, load_model

_FOLDERS = (
    "learning_epq",
    "credit_epq",
    "part_payment_epq",
    "staged_decay_eoq",
    "two_warehouse",
    "reorder_point",
    "periodic_review",
)
_MODELS = [load_model(f"lotsim.models.{folder}") for folder in _FOLDERS]

BUILT_IN: Mapping[str, Model] = MappingProxyType({model.name: model for model in _MODELS})
