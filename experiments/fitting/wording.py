"""Small pieces of messages and notes."""

from collections.abc import Collection, Sequence

from lotsim.sim.errors import unknown_name


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:60]) for name in names[:12]) + (", …" if len(names) > 12 else "")


def check_choice(option: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise unknown_name(option, str(value), choices)
