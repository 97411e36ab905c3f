"""A study as one HTML file that needs nothing else."""

from base64 import b64encode
from collections.abc import Mapping
from importlib import resources
from typing import TYPE_CHECKING

import jinja2

from lotsim import __version__
from lotsim.experiments.report.sections import Picture, sections
from lotsim.experiments.views.blocks import Table, without_empty_columns

if TYPE_CHECKING:
    from lotsim.experiments.api.study import Study


def render(study: "Study", pictures: Mapping[str, bytes]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    environment.filters["without_empty_columns"] = without_empty_columns
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        study=study,
        sections=list(sections(study)),
        pictures={name: b64encode(png).decode() for name, png in pictures.items()},
        version=__version__,
    )
