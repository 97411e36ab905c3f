"""Whether a field acts, found by changing it and simulating. No code is shared with the table."""

from contextlib import suppress
from typing import Literal, get_args, get_origin

import numpy as np

from lotsim.columns import Column
from lotsim.errors import InputError
from lotsim.formulas import Formula
from lotsim.layout import layout_of
from lotsim.scenario import Law, Scenario
from lotsim.scenario.base import Component
from tests.support.mixtures import mixture
from tests.support.running import rows

# Plans and flows are solved to about 1e-10, which can leave a shortage or a stock of that size.
ROUNDING = 1e-8


def sparse_mixture(random):
    """A mixture with fields struck out, so that many of the others have nothing to act on."""
    fields, chance = mixture(random), random.choice((0.1, 0.3, 0.6))
    kept = ("kind", "rate", "length", "lot", "run_time", "times", "period", "amount", "capacity")
    for name in ("demand", "supply", "owned", "shortage", "economics", "payments", "policy"):
        is_rule = name == "policy" and fields[name]["kind"] not in ("cycle", "schedule")
        for key in [key for key in fields[name] if key not in kept and not is_rule]:
            if random.random() < chance:
                del fields[name][key]
    if random.random() < chance:
        fields["uncertain"] = []
    for table, key, value in _NEUTRAL:
        if key in fields.get(table, {}) and random.random() < 0.15:
            fields[table][key] = value
    return fields


_NEUTRAL = [
    ("supply", "good_share", 1),
    ("supply", "repair_time", 0),
    ("owned", "capacity", 30),
    ("shortage", "waiting_share", 0),
    ("payments", "customer_share_at_once", 1),
    ("payments", "prepaid_share", 1),
    ("advertising", "count", 1),
    ("policy", "stockout_share", 1),
]


def runnable(draw, random, reps):
    """The next scenario that is not refused, and its figures."""
    while True:
        with suppress(InputError):
            scenario = Scenario(**draw(random))
            return scenario, figures(scenario, reps)


def figures(scenario, reps):
    """Without the control variates. A lasting horizon has the window, then the long-run totals."""
    width = len(layout_of(scenario).names)
    return rows(scenario, reps)[:, : 2 * width if scenario.is_lasting else width]


def stated_fields(table, place=""):
    """Each field that is not at its default, and other values for it."""
    for name, info in type(table).model_fields.items():
        path, value = place + name, getattr(table, name)
        if value == info.default or path in ("horizon", "uncertain"):
            continue
        if isinstance(value, Law):
            yield path, [0.7 * value.expectation, 1.2 * value.expectation + 0.1]
        elif isinstance(value, Component):
            yield from stated_fields(value, f"{path}.")
        elif isinstance(value, dict | tuple):
            for key, part in value.items() if isinstance(value, dict) else enumerate(value):
                if isinstance(part, Component):
                    yield from stated_fields(part, f"{path}.{key}.")
        elif get_origin(info.annotation) is Literal:
            yield path, [word for word in get_args(info.annotation) if word != value]
        elif isinstance(value, bool):
            yield path, [not value]
        else:
            number = 1 if isinstance(value, Formula) else value
            others = [2] if name == "instalments" else [0.6 * number, 1.3 * number + 0.2]
            yield path, others + ([] if info.is_required() else [info.default])


def largest_change(scenario, before, path, others):
    """Relative to the largest figure. None if every other value is refused."""
    changes = []
    for other in others:
        with suppress(InputError):
            after = figures(scenario.with_fields({path: other}), len(before))
            changes.append(np.abs(after - before).max() / (np.abs(before).max() + 1))
            if changes[-1] > ROUNDING:
                break
    return max(changes, default=None)


def largest_shift(scenario, changed, reps):
    """Of any figure's mean, or its long-run rate, in standard errors of the paired difference."""

    def mean_and_deviations(system):
        totals, spans = figures(system, reps), np.ones((reps, 1))
        if system.is_lasting:
            totals = totals[:, totals.shape[1] // 2 :]
            totals[:, Column.PEAK_CASH_NEED] = 0
            spans = totals[:, [Column.HORIZON]]
        mean = totals.sum(axis=0) / spans.sum()
        return mean, (totals - mean * spans) / spans.mean()

    (before, first), (after, second) = map(mean_and_deviations, (scenario, changed))
    error = (second - first).std(axis=0, ddof=1) / np.sqrt(reps)
    return (np.abs(after - before) / (error + ROUNDING * (np.abs(before).max() + 1))).max()
