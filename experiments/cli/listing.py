"""What `list` and `show` print and save."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lotsim.experiments.api.output import Output, Tables, ending_of, frame
from lotsim.experiments.cli.flags import OutputFlags
from lotsim.experiments.views import models
from lotsim.experiments.views.blocks import Block
from lotsim.models.case import Case, resolve
from lotsim.sim.errors import InputError
from lotsim.sim.files import write_text


class Catalog(Output):
    def view(self) -> list[Block]:
        return models.catalog_view()

    def _content(self) -> dict[str, Any]:
        return models.catalog_content()

    def _tables(self) -> Tables:
        return {"models": lambda: frame(self._content()["models"])}


@dataclass(frozen=True)
class Description(Output):
    case: Case

    def view(self) -> list[Block]:
        return models.case_view(self.case)

    def _content(self) -> dict[str, Any]:
        return models.case_content(self.case)

    def _tables(self) -> Tables:
        values = self.case.parameters | self.case.policy
        return {"values": lambda: frame({"name": k, "value": str(x)} for k, x in values.items())}

    def _write_toml(self, path: Path) -> None:
        write_text(path, _toml(self.case))


def describe_model(model: str, **options: Any) -> Description:
    is_result = Path(model).suffix.lower() == ".json"
    if is_result:
        from lotsim.experiments.api.saved import load

    return Description(resolve(load(model).case if is_result else model, **options))


def write_toml(case: Case, output: OutputFlags) -> int:
    if output.json:
        raise InputError("Give --toml or --json, not both.")
    if output.out is None:
        # TOML is UTF-8 whatever the terminal's encoding.
        sys.stdout.buffer.write(_toml(case).encode())
    elif ending_of(output.out) == ".toml":
        Description(case).save(output.out)
    else:
        raise InputError(f"With --toml, --out must name a .toml file, not {output.out}.")
    return 0


def _toml(case: Case) -> str:
    from lotsim.models.export import case_to_toml

    return case_to_toml(case)
