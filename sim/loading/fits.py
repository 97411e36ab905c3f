"""What a file's fits leave open: equally plausible values of the fields that they set."""

import math
import tomllib
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from lotsim.errors import InputError
from lotsim.options import HasFragment
from lotsim.scenario import Empirical, Law, Scenario
from lotsim.scenario.base import Component, is_finite_number
from lotsim.scenario.distributions import CountDistribution
from lotsim.scenario.document import FitEntry
from lotsim.scenario.fields import describe_field, get_field
from lotsim.scenario.schema import tables_in
from lotsim.scenario.toml_reader import read_document

DRAWS = 120
"""Plausible values at which a case is run. Three lie beyond each end of a 95% interval."""
_FEWEST_STATED = 40  # with fewer, none lies beyond an end
_RESAMPLES_PER_DRAW = 9  # sorted by their means, the middle one of each nine is kept
_SAME_MEAN = 1e-9  # relative; a file gives the mean of an empirical distribution to 12 digits


class _LawOnly(Component):
    law: CountDistribution


@dataclass(frozen=True)
class FittedFields:
    """One entry of a file's `inputs`, checked."""

    records: str
    fitted: Mapping[str, float | Law]
    plausible: Mapping[str, list[float | Law]] = field(repr=False)
    resampled: Mapping[str, float]

    @classmethod
    def read(cls, entry: FitEntry) -> Self:
        varied = [*entry.plausible, *entry.resampled]
        if not varied or sorted(varied) != sorted(entry.fitted):
            raise InputError("each field under fitted must be either plausible or resampled.")
        plausible = {k: list(_values(k, stated)) for k, stated in entry.plausible.items()}
        counts = set(map(len, plausible.values()))
        if len(counts) > 1 or min(counts, default=DRAWS) < _FEWEST_STATED:
            raise InputError(
                f"plausible must give each field the same number of values, at least "
                f"{_FEWEST_STATED}."
            )
        fitted = {
            path: _number(path, stated) if path in entry.resampled else _value(path, stated)
            for path, stated in entry.fitted.items()
        }
        for path in entry.resampled:
            describe_field(path)
        return cls(entry.records, fitted, plausible, entry.resampled)

    def holds(self, path: str, scenario: Scenario) -> bool:
        """Whether the field still has its fitted value, and no uncertain draw replaces that."""
        now, fitted = get_field(scenario, path), self.fitted[path]
        drawn = (each for draw in scenario.uncertain for each in draw.fields)
        if any(f"{each}.".startswith(f"{path}.") for each in drawn):
            return False
        if path in self.resampled and isinstance(fitted, float):
            return isinstance(now, Empirical) and math.isclose(
                now.expectation, fitted, rel_tol=_SAME_MEAN
            )
        return bool(now == fitted)

    def draws(self, path: str, scenario: Scenario) -> list[Any]:
        """`DRAWS` values of a field that `holds`. Those of one fit's fields go together."""
        if path in self.plausible:
            values = self.plausible[path]
            return [values[int((place + 0.5) * len(values) / DRAWS)] for place in self._order]
        # The Bayesian bootstrap (Rubin, 1981): Dirichlet weights on the values seen.
        values, chances = get_field(scenario, path).outcomes()
        random = self._random(path)
        weights = random.dirichlet(self.resampled[path] * chances, DRAWS * _RESAMPLES_PER_DRAW)
        kept = np.argsort(weights @ values)[_RESAMPLES_PER_DRAW // 2 :: _RESAMPLES_PER_DRAW]
        return [
            Empirical(values=tuple(values), weights=tuple(each))
            for each in weights[random.permutation(kept)].tolist()
        ]

    @cached_property
    def _order(self) -> list[int]:
        return list(self._random("").permutation(DRAWS))

    def _random(self, path: str) -> np.random.Generator:
        """Seeded by the fit: two fits are independent, and one is the same in every case."""
        name = " ".join([path, self.records, *sorted(map(str, self.fitted.values()))])
        return np.random.default_rng(zlib.crc32(name.encode(errors="replace")))


def _number(path: str, stated: Any) -> float:
    if not is_finite_number(stated):
        raise InputError(f"the values of {path} must be numbers.")
    return float(stated)


def _value(path: str, stated: Any) -> float | Law:
    if not tables_in(describe_field(path).annotation):
        return _number(path, stated)
    try:
        return _LawOnly.from_data({"law": stated}).law
    except InputError as error:
        raise InputError(str(error).replace("law", path)) from None


def _values(path: str, stated: Any) -> Iterator[float | Law]:
    """A table stands for many distributions of one kind, with a list for each setting."""
    if not isinstance(stated, list):
        raise InputError(f"the plausible values of {path} must be a list.")
    for each in stated:
        if not isinstance(each, Mapping):
            yield _value(path, each)
            continue
        columns = {name: column for name, column in each.items() if isinstance(column, list)}
        if len(set(map(len, columns.values()))) != 1:
            raise InputError(f"each table of {path} must have lists of one length.")
        for row in zip(*columns.values(), strict=True):
            yield _value(path, {**each, **dict(zip(columns, row, strict=True))})


def read_fits(entries: Mapping[str, FitEntry]) -> dict[str, FittedFields]:
    fits = {}
    for name, entry in entries.items():
        try:
            fits[name] = FittedFields.read(entry)
        except InputError as error:
            raise InputError(f"inputs.{name}: {error}") from None
    return fits


def horizon_fragment(horizon: object) -> dict[str, Any] | None:
    """The data of a fit, or of its file, that is given as a horizon. None for any other horizon."""
    if isinstance(horizon, HasFragment):
        data, name = tomllib.loads(horizon.fragment()), "A fit of sales"
    elif isinstance(horizon, str | Path) and str(horizon).lower().endswith(".toml"):
        data, name = read_document(horizon)[0], str(horizon)
    else:
        return None
    if data.keys() - {"format", "time_unit", "notes", "inputs"} != {"horizon"}:
        raise InputError(f"{name} cannot be the horizon: give a fit of lifetimes.")
    return data
