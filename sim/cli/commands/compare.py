"""Commands that set cases side by side."""

from functools import partial
from typing import Annotated, Any

from cyclopts import Parameter

import lotsim
from lotsim.cli.app import OUTPUT, app, perform
from lotsim.cli.flags import (
    ModelName,
    OutputFlags,
    Repeated,
    pairs,
    read_changes,
    takes,
)
from lotsim.options import (
    CaseOptions,
    RunOptions,
)


@app.command(sort_key=70)
@takes(CaseOptions, RunOptions)
def compare(
    model: ModelName,
    /,
    *others: Annotated[str, Parameter(help="More models or files.")],
    against: Repeated = None,
    output: OutputFlags = OUTPUT,
    **flags: Any,
) -> int:
    """Compare policies or scenarios on common random numbers, with paired intervals.

    A decision named again starts another policy, as in --policy T=5 --policy T=3.

    Parameters
    ----------
    against
        Changes to the first case, as T=3 or 'r=8 Q=50 horizon=fixed:30'. Repeatable.
    """
    policies: list[dict[str, str]] = [{}]
    for name, value in pairs("--policy", flags.get("policy", ())):
        policies += [{}] * (name in policies[-1])
        policies[-1][name] = value
    flags["policy"] = [f"{name}={value}" for name, value in policies[0].items()] or None
    changes = [read_changes(text) for text in against or ()]
    call = partial(lotsim.compare, model, *others, *policies[1:], *changes)
    return perform(call, output, flags)
