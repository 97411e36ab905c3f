"""The reference page lists every field of the schema, with its limits and default."""

import json
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

from lotsim.sim.scenario import Law
from lotsim.sim.scenario.base import Component
from lotsim.sim.scenario.document import ScenarioFile
from lotsim.sim.scenario.schema import limits_of, tables_in

PAGE = Path(__file__).parents[3] / "docs" / "reference" / "scenario-files.md"
SIGNS = {"gt": ">", "ge": "≥", "le": "≤"}


def components(table=ScenarioFile):
    found = [table]
    for info in table.model_fields.values():
        found += [inner for each in tables_in(info.annotation) for inner in components(each)]
    return list(dict.fromkeys(found))


def allowed(info):
    annotation, tables = info.annotation, tables_in(info.annotation)
    if get_origin(annotation) is Literal:
        return ", ".join(f"`{json.dumps(choice)}`" for choice in get_args(annotation))
    if tables:
        word = "distribution" if issubclass(tables[0], Law) else "table"
        return f"list of {word}s" if get_origin(annotation) is tuple else word
    limits = sorted(limits_of(info).items())
    words = {"dict": "table", "bool": "switch", "int": "whole number", "float": "number"}
    word = next(
        (words[kind] for kind in words if re.search(rf"\b{kind}\b", str(annotation))), "text"
    )
    word = ", ".join([word, *(f"{SIGNS[sign]} {limit:g}" for sign, limit in limits)])
    if str in get_args(annotation) and float in get_args(annotation):
        return "number or name"
    return f"list: {word}" if "tuple" in str(annotation) else word


def default(name, info):
    if info.is_required() or name == "format" or (name == "kind" and not info.description):
        return "required"
    if isinstance(info.default, Law):
        return f'`"{info.default}"`'
    if isinstance(info.default, Component) or info.default in (None, (), {}, ""):
        return ""
    return f"`{json.dumps(info.default)}`"


def rows(table):
    return [
        [f"`{name}`", allowed(info), default(name, info)]
        for name, info in table.model_fields.items()
    ]


@pytest.mark.parametrize("table", components(), ids=lambda table: table.__name__)
def test_the_page_matches_the_schema(table):
    section = PAGE.read_text(encoding="utf-8").split(f"<!-- {table.__name__} -->\n")[1]
    lines = section.strip().split("\n\n")[0].splitlines()[2:]
    listed = [[cell.strip() for cell in line.split("|")[1:4]] for line in lines]
    assert sorted(listed) == sorted(rows(table))
