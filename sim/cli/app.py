"""The application that the commands join, and the step from a command to its call."""

from functools import partial
from typing import Any

from cyclopts import App, Parameter

import lotsim
from lotsim.cli.flags import (
    OutputFlags,
    read_flags,
)

app = App(
    name="lotsim",
    help="Simulate, check and optimise lot-sizing inventory systems.",
    help_format="plaintext",
    version=lotsim.__version__,
    default_parameter=Parameter(negative_bool=(), negative_iterable=(), show_default=False),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)

OUTPUT = OutputFlags()


def perform(call: Any, output: OutputFlags, flags: dict[str, Any], **view: Any) -> int:
    from lotsim.cli import running

    return running.perform(partial(call, **read_flags(flags)), output, **view)
