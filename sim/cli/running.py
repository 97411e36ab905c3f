"""What every command does around its call: progress, printing and saving."""

import inspect
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from lotsim.api.output import PLOT_ENDINGS, TABLE_ENDINGS, Choices, ending_of
from lotsim.api.progress import ProgressBar, is_watched
from lotsim.cli.flags import OutputFlags
from lotsim.errors import InputError
from lotsim.files import expanded, protecting
from lotsim.loading.case import resolve
from lotsim.results.description import Description
from lotsim.results.output import Output, as_json
from lotsim.show.folders import check_folder
from lotsim.show.kinds import Presentation
from lotsim.text import printable

_LONG_RUN = 10  # seconds; a judgement of the work that is worth saving from a misspelt name


def perform(call: Callable[..., Output], output: OutputFlags, **view: Any) -> int:
    """Make the call, then print and save its result. The status is 1 if that did not pass."""
    takes_progress = "progress" in inspect.signature(call).parameters
    choices, start = _checked_choices(output), time.monotonic()
    with protecting(outputs=[] if output.out is None else [_checked_target(output.out)]):
        # A user's formula may print, and --json promises one object and nothing else.
        with _progress() as progress, redirect_stdout(sys.stderr if output.json else sys.stdout):
            result = call(progress=progress) if takes_progress else call()
        # Print first, in case the disk is full. Save even if the pipe is closed.
        try:
            _print(result, output.json, view)
        finally:
            if output.out is not None:
                first, *rest = _save(result, output.out, choices, time.monotonic() - start)
                more = (
                    f" and {len(rest)} more file{'s' * (len(rest) > 1)} beside it" if rest else ""
                )
                print(printable(f"Wrote {first}{more}."), file=sys.stderr)
    return 0 if getattr(result, "passed", True) else 1


def _save(result: Output, out: str, choices: Choices, seconds: float) -> list[Path]:
    """Only the result knows its columns and plots. A long run is kept if a choice fails there."""
    try:
        return result.save(out, **vars(choices))
    except InputError as error:
        if choices == Choices() or seconds < _LONG_RUN:
            raise
        folder = Path(out).with_suffix(".all") if ending_of(out) else Path(out)
        with suppress(InputError):
            result.save(f"{folder}/")
            error = InputError(f"{error}\nSo that the run is not lost, all of it is in {folder}/.")
        raise error from None


def _checked_choices(output: OutputFlags) -> Choices:
    choices = Choices(output.columns, output.plot, output.width, output.plot_format)
    choices.check(None if output.out is None else ending_of(output.out), prefix="--")
    return choices


def _checked_target(out: str) -> Path:
    """Refuse a bad --out before the run. Gives the file itself, or a folder's result.json."""
    if ending_of(out):
        return expanded(out)
    check_folder(expanded(out))
    return expanded(out) / "result.json"


def _print(result: Output, json: bool, view: dict[str, Any]) -> None:
    if json:
        sys.stdout.write(as_json(result.to_dict()))
    else:
        from lotsim.show.views.terminal import show

        show(Presentation(result).view(**view), sys.stdout)
    sys.stdout.flush()


@contextmanager
def _progress() -> Iterator[ProgressBar | None]:
    """Shown from the start, since a first run compiles before it has anything to report."""
    with ProgressBar(delay=0) if is_watched() else nullcontext() as bar:
        yield bar


def rows_wanted(out: str) -> bool | int:
    """The `keep_rows` with which a simulation can be saved there without being run again."""
    from lotsim.results.result import MOST_ROWS_IN_A_FOLDER

    ending = ending_of(out)
    if ending in TABLE_ENDINGS:
        return True
    return MOST_ROWS_IN_A_FOLDER if ending in ("", *PLOT_ENDINGS) else False


def describe_model(model: str, **options: Any) -> Description:
    """What `lotsim show` prints."""
    if Path(model).suffix.lower() != ".json":
        return Description(resolve(model, **options))
    from lotsim.api.saved import load

    return Description(resolve(load(model).case, **options))


def write_toml(description: Description, output: OutputFlags) -> int:
    """What `lotsim show --toml` does."""
    from lotsim.show.views.description import toml

    _checked_choices(output)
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
