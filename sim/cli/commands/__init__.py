"""The commands. Each docstring is its help text, and `sort_key` its place in the list."""

from importlib import import_module
from pkgutil import iter_modules

from lotsim.cli.app import app

__all__ = ["app"]

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
