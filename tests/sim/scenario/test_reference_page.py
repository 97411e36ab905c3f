"""The reference pages list every field of the schema, with its limits and default."""

import json
import math
import re
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import pytest

from lotsim.scenario import Law, Scenario
from lotsim.scenario.base import Component
from lotsim.scenario.document import Heading
from lotsim.scenario.rates import Varies, running_names
from lotsim.scenario.schema import dotted_fields, holder_of, limits_of, tables_in

REFERENCE = Path(__file__).parents[3] / "docs" / "reference"
PAGES = [
    REFERENCE / name
    for name in ("scenario-files.md", "formulas.md", "fields.md", "distributions.md")
]
SIGNS = {"gt": ">", "ge": "≥", "le": "≤"}
WORDS = {"float": "number", "int": "whole number", "bool": "switch", "str": "text"}


def components(table):
    found = [table]
    for info in table.model_fields.values():
        found += [inner for each in tables_in(info.annotation) for inner in components(each)]
    return list(dict.fromkeys(found))


def allowed(info):
    annotation, tables = info.annotation, tables_in(info.annotation)
    holder = holder_of(annotation)
    if get_origin(annotation) is Literal:
        return ", ".join(f"`{json.dumps(choice)}`" for choice in get_args(annotation))
    if holder is dict or annotation is Any:
        return "table" if holder else "see meaning"
    if tables:
        word = "distribution" if issubclass(tables[0], Law) else "table"
        return f"list of {word}s" if holder else word
    word = next(WORDS[kind] for kind in WORDS if re.search(rf"\b{kind}\b", str(annotation)))
    word = "rate" if any(isinstance(each, Varies) for each in info.metadata) else word
    limits = sorted(limits_of(info).items())
    word = ", ".join([word, *(f"{SIGNS[sign]} {limit:g}" for sign, limit in limits)])
    return f"list: {word}" if holder else word


def default(name, info):
    if info.is_required() or name == "format" or (name == "kind" and not info.description):
        return "required"
    if isinstance(info.default, Law):
        return f'`"{info.default}"`'
    unstated = (None, (), {}, "", math.inf, -math.inf)
    if isinstance(info.default, Component) or info.default in unstated:
        return ""
    return f"`{json.dumps(info.default)}`"


def rows(table):
    return [
        [f"`{name}`", allowed(info), default(name, info)]
        for name, info in table.model_fields.items()
    ]


def table_after(mark):
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    lines = text.split(f"<!-- {mark} -->\n")[1].strip().split("\n\n")[0].splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


@pytest.mark.parametrize(
    "table", components(Heading) + components(Scenario), ids=lambda table: table.__name__
)
def test_the_pages_match_the_schema(table):
    assert sorted(row[:3] for row in table_after(table.__name__)) == sorted(rows(table))
    for name, *_, meaning in table_after(table.__name__):
        if description := table.model_fields[name.strip("`")].description:
            assert meaning.replace("`", "") == " ".join(description.split())


def test_the_running_names_are_those_that_each_field_takes():
    listed = {
        field: {"t", "age", "cycle", *re.findall(r"`(\w+)`", names)}
        for fields, names in table_after("running names")
        for field in re.findall(r"`([\w.*]+)`", fields)
    }
    paths = {re.sub(r"per_\w+", "per_*", path): path for path in dotted_fields(Scenario)}
    assert listed == {k: {*running_names(path)} for k, path in paths.items() if running_names(path)}
