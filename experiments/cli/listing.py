"""What `show` prints and saves."""

import sys
from pathlib import Path
from typing import Any

from lotsim.experiments.api.output import ending_of
from lotsim.experiments.cli.flags import OutputFlags
from lotsim.experiments.results.description import Description
from lotsim.experiments.views.description import toml
from lotsim.models.case import resolve
from lotsim.sim.errors import InputError


def describe_model(model: str, **options: Any) -> Description:
    is_result = Path(model).suffix.lower() == ".json"
    if is_result:
        from lotsim.experiments.api.saved import load

    return Description(resolve(load(model).case if is_result else model, **options))


def write_toml(description: Description, output: OutputFlags) -> int:
    if output.json:
        raise InputError("Give --toml or --json, not both.")
    if output.out is None:
        # TOML is UTF-8 whatever the terminal's encoding.
        sys.stdout.buffer.write(toml(description).encode())
    elif ending_of(output.out) == ".toml":
        description.save(output.out)
    else:
        raise InputError(f"With --toml, --out must name a .toml file, not {output.out}.")
    return 0
