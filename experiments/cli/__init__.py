"""The `lotsim` command. Each command imports what it needs, so that `--help` is quick."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    from cyclopts import CycloptsError

    from lotsim.experiments.cli.commands import app
    from lotsim.sim.errors import InputError
    from lotsim.sim.text import printable

    try:
        return int(app(list(arguments), print_error=False, exit_on_error=False) or 0)
    except (InputError, CycloptsError) as error:
        message = "\n".join(map(printable, str(error).splitlines()))
        print(f"lotsim: {message}", file=sys.stderr)
        return BAD_INPUT


def main() -> NoReturn:
    signal.signal(signal.SIGINT, _interrupt)
    gc.set_threshold(200_000)  # Imports make many objects and little garbage.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        _stop()
    except BrokenPipeError:
        os._exit(BROKEN_PIPE)
    gc.freeze()  # Spares the exit a search of every module for garbage.
    sys.exit(status)


def _interrupt(*_: object) -> NoReturn:
    """Unwind, so that drafts of files are removed; but leave anyway if a library swallows it."""
    import threading

    threading.Timer(0.6, _stop).start()
    raise KeyboardInterrupt


def _stop() -> NoReturn:
    os.write(2, b"\nlotsim: interrupted.\n")
    # A worker thread may be deep in compiled code, and an orderly exit would wait for it.
    os._exit(INTERRUPTED)
