"""What every command does around its call: progress, printing and saving."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, Protocol

from lotsim.experiments.api.output import Output, as_json, ending_of
from lotsim.experiments.cli.flags import OutputFlags
from lotsim.sim.text import printable


class Flags(Protocol):
    def keywords(self) -> dict[str, Any]: ...


def perform(call: Callable[..., Output], output: OutputFlags, *flags: Flags, **view: Any) -> int:
    """Call with the flags' keywords. The status is 1 for a check that did not pass."""
    keywords = {name: value for each in flags for name, value in each.keywords().items()}
    if output.out is not None:
        ending_of(output.out)
    # A user's formula may print, and --json promises one object and nothing else.
    with _progress() as progress, redirect_stdout(sys.stderr if output.json else sys.stdout):
        result = call(**keywords, **({"progress": progress} if "workers" in keywords else {}))
    # A full disk does not lose the printed result, nor a closed pipe the saved one.
    try:
        _print(result, output.json, view)
    finally:
        if output.out is not None:
            first, *rest = result.save(output.out)
            more = f" and {len(rest)} more files beside it" if rest else ""
            print(printable(f"Wrote {first}{more}."), file=sys.stderr)
    return 0 if getattr(result, "passed", True) else 1


def _print(result: Output, json: bool, view: dict[str, Any]) -> None:
    if json:
        sys.stdout.write(as_json(result.to_dict()))
    else:
        from lotsim.experiments.views.terminal import show

        show(result.view(**view), sys.stdout)
    sys.stdout.flush()


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        task = bars.add_task("Working", total=None)
        yield lambda done, total: bars.update(task, completed=done, total=total)
