"""Opening what lotsim saved as JSON."""

import json
import math
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeGuard

from pydantic import TypeAdapter, ValidationError

from lotsim.errors import InputError
from lotsim.estimation.results import Operations
from lotsim.files import expanded
from lotsim.notes import Note, Weight
from lotsim.results.output import FORMAT
from lotsim.results.result import Origin, Record, Result
from lotsim.text import read_text

_LARGEST_FILE = 50 * 2**20  # bytes. The whole file is parsed in memory.
_OPERATIONS = {each.name for each in fields(Operations)} - {"measures"}
_MAY_BE_NAN = {"value", "stderr", "low", "high", "best", "mean", "variance_ratio"}


def is_saved(model: object) -> TypeGuard[str | Path]:
    """Whether a call's model names the file of a result."""
    return isinstance(model, str | Path) and Path(model).suffix.lower() == ".json"


def load(path: str | Path) -> Result:
    """Open a result of `simulate`, `exact` or `optimize`. Any call takes it as its model."""
    content = read_json(path)
    if content.get("kind") not in ("simulate", "exact", "optimize"):
        raise InputError(
            f"{path} is not a result of simulate, exact or optimize: its kind is "
            f"{content.get('kind')!r}."
        )
    for block in {"ledger", "risk", "operations", "search", "controls"} & set(content):
        content[block] = with_nans(content[block])
    if isinstance(operations := content.get("operations"), dict):
        scenario = content.get("scenario")
        lines = scenario.get("lines") if isinstance(scenario, dict) else None
        # A user's measure hides the built-in figure of its name.
        built_in = _OPERATIONS.difference(lines if isinstance(lines, dict) else ())
        own = [name for name in operations if name not in built_in]
        operations["measures"] = {name: operations.pop(name) for name in own}
    if content["kind"] != "exact":
        content.setdefault("control_variates", False)  # Version 0.1.0 had none.
    content["by_item"] = with_nans(content.get("items"))
    content["input_uncertainty"] = _with_infinities(content.get("inputs"))
    _restore_notes(content)
    try:
        record = TypeAdapter(Record).validate_python(content)
        exact = TypeAdapter(dict[str, float] | None).validate_python(content.get("exact"))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path} is damaged at {place}: {fault['msg']}.") from None
    policy = {k: tuple(x) if isinstance(x, list) else x for k, x in record.policy.items()}
    return Result(
        **vars(replace(record, policy=policy)),
        origin=Origin(file=expanded(path).absolute(), exact=exact),
    )


def _with_infinities(value: Any, key: str = "") -> Any:
    """In `inputs`, null is an interval without an end."""
    if isinstance(value, dict):
        return {name: _with_infinities(item, name) for name, item in value.items()}
    ends = {"low": -math.inf, "high": math.inf, "stderr": math.inf}
    return ends.get(key) if value is None else value


def _restore_notes(content: dict[str, Any]) -> None:
    """Give its notes, then its items', their kinds and weights again, while the details fit."""

    def restore(part: Any, details: Any) -> None:
        if isinstance(texts := part["notes"], list) and all(isinstance(x, str) for x in texts):
            pairs = zip(texts, details, strict=True)
            part["notes"] = [Note(k, str(x["kind"]), Weight[x["weight"].upper()]) for k, x in pairs]

    with suppress(LookupError, TypeError, ValueError, AttributeError):
        restore(content, content["note_details"])
        for name, details in content["item_note_details"].items():
            restore(content["by_item"][name], details)


def read_json(path: str | Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(expanded(path), limit_bytes=_LARGEST_FILE))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} cannot be read as JSON: {error}.") from None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise InputError(f"{path} was not written by lotsim: it has no format number.")
    if content["format"] != FORMAT:
        raise InputError(
            f"{path} has format {content['format']!r}, and this lotsim reads format {FORMAT}. "
            "Upgrade lotsim."
        )
    return content


def with_nans(value: Any, key: str = "") -> Any:
    """Undo what JSON did to figures that were not finite."""
    if isinstance(value, dict):
        return {name: with_nans(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [with_nans(item) for item in value]
    return math.nan if value is None and key in _MAY_BE_NAN else value
