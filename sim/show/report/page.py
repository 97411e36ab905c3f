"""Blocks as HTML: a whole page that needs nothing else, or a notebook's output."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from functools import cache

import jinja2

from lotsim.results.study import Study
from lotsim.show.views.blocks import Block, Table, Text, without_empty_columns
from lotsim.show.views.blocks import Picture as Picture
from lotsim.version import __version__

Section = tuple[str, list[Block | Picture]]


def render(study: Study, sections: Sequence[Section], pictures: Mapping[str, bytes]) -> str:
    return _page("page.html", pictures, study=study, sections=sections)


def document_page(
    title: str, blocks: Sequence[Block | Picture], pictures: Mapping[str, bytes]
) -> str:
    """Any blocks as a page. Each heading starts a section."""
    sections: list[Section] = [("", [])]
    for block in blocks:
        if isinstance(block, Text) and block.style == "heading":
            sections.append((block.text, []))
        else:
            sections[-1][1].append(block)
    return _page("document.html", pictures, title=title, sections=sections)


def _page(template: str, pictures: Mapping[str, bytes], **content: object) -> str:
    encoded = {name: b64encode(png).decode() for name, png in pictures.items()}
    page = _templates().get_template(template)
    return page.render(pictures=encoded, version=__version__, **content)


def notebook_output(blocks: Sequence[Block]) -> str:
    return _templates().get_template("cell.html").render(blocks=blocks, pictures={})


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    environment.filters["without_empty_columns"] = without_empty_columns
    return environment
