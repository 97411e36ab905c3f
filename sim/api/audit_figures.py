"""The real value of a published figure, which is a name or a formula of names, and its verdict."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

from lotsim.api.agreement import SIMULATOR_ACCURACY
from lotsim.api.cached_runs import CachedRuns
from lotsim.api.formula import profit_by_form, signs_in_profit
from lotsim.errors import InputError, unknown_name
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.intervals import Figure
from lotsim.estimation.sums import weighted_sum
from lotsim.formulas import Formula, parse
from lotsim.formulas.tokens import tokenize
from lotsim.loading.derived import with_dependents
from lotsim.loading.model import as_number
from lotsim.results.result import Result
from lotsim.results.verdicts import Tolerance, Verdict, half_digit
from lotsim.search.figures import bare

STANDARD_ERRORS = 3.5  # By the normal law, about one false alarm in 2,000 figures.
_SLOPE_STEP = 1e-6  # relative: near the cube root of a float's precision, for a central difference
# A parabola through three points only approximates the peak between them, so twice it is allowed.
_PEAK_MARGIN = 2


class Reading(NamedTuple):
    figure: Estimate
    size: float
    """Of the terms that it is made of, to which the simulator's numerical error is relative."""


class PublishedFigure:
    """A figure's name or formula, as read from one result.

    `stated` are a closed form's figures, which then take the place of the simulated ones.
    """

    def __init__(self, text: str, result: Result, stated: Mapping[str, float] | None = None):
        self._result, self._stated = result, stated or {}
        values = result.case.values | result.policy
        self._symbols = {k: float(x) for k, x in values.items() if type(x) in (int, float)}
        self._figures = {"cost": result.cost} | result.all_figures()
        self._formula = self._parsed(text)
        self._keys = {name: key for name in self._formula.names if (key := self._key(name))}

    @property
    def uses_the_form(self) -> bool:
        in_profit = {"profit", "cost", *signs_in_profit(self._result.scenario)}
        has_total = not in_profit.isdisjoint(self._stated)
        return any(
            key in self._stated or (has_total and key in ("profit", "cost"))
            for key in self._keys.values()
        )

    @property
    def is_a_name(self) -> bool:
        return self._formula.tree.name in self._keys

    @property
    def uses_the_ledger(self) -> bool:
        """Or a measure: whatever adds up over time."""
        amounts = {"cost", *self._result.ledger, *self._result.operations.measures}
        return not amounts.isdisjoint(self._keys.values())

    @property
    def value(self) -> float:
        return self._at({})

    def reading(self, runs: CachedRuns) -> Reading:
        """Its interval is by the delta method, which allows for lines that move together."""
        if not self._stated and (key := self._keys.get(self._formula.tree.name)):
            return Reading(self._figures[key], abs(self._figures[key].value))
        if math.isnan(value := self.value):
            return Reading(Estimate.exact(value), 0.0)
        keys = {*self._keys.values(), *(self._result.ledger if self._stated else ())}
        slopes = {key: slope for key in sorted(keys) if (slope := self._slope(key))}
        size = sum(abs(slope * self._figures[key].value) for key, slope in slopes.items())
        random = {key: slope for key, slope in slopes.items() if self._figures[key].half_width}
        errors = runs.batch_errors(self._result.case) if len(random) > 1 else {}
        paired = [
            (x, Figure(self._figures[k], errors[k])) for k, x in random.items() if k in errors
        ]
        terms = [(1.0, weighted_sum(paired).estimate)] if paired else []
        # A figure without batch errors is taken to move in step with the rest, which errs wide.
        terms += [(x, self._figures[key]) for key, x in random.items() if key not in errors]
        reaches = [sorted(x * (end - e.value) for end in (e.low, e.high)) for x, e in terms]
        low, high = (value + sum(each[side] for each in reaches) for side in (0, 1))
        stderr = math.fsum(abs(slope) * each.stderr for slope, each in terms)
        return Reading(Estimate(value, stderr, low, high), max(size, abs(value)))

    def _at(self, changes: Mapping[str, float]) -> float:
        figures = {key: each.value for key, each in self._figures.items()} | {**changes}
        if self._stated:
            profit = profit_by_form(self._stated, figures, self._result.scenario)
            figures |= {"profit": profit, "cost": -profit, **self._stated}
        named = {name: figures[key] for name, key in self._keys.items()}
        return float(self._formula.evaluate(self._symbols | named))

    def _slope(self, key: str) -> float:
        figure = self._figures[key]
        if not (step := _SLOPE_STEP * max(abs(figure.value), figure.half_width)):
            return 0.0
        up, down = (self._at({key: figure.value + change}) for change in (step, -step))
        return (up - down) / (2 * step) if math.isfinite(up - down) else 0.0

    def _key(self, name: str) -> str | None:
        """The figure that a name stands for. None for the user's own symbol, which hides one."""
        if name in self._symbols and not (name in self._stated and name in self._result.figures):
            return None
        return next((key for key in (bare(name), name.lower()) if key in self._figures), None)

    def _parsed(self, text: str) -> Formula:
        case = self._result.case
        if text in self._symbols or self._key(text):
            return Formula.of_name(text)
        if not re.search(r"[-+*/^(<>\N{MINUS SIGN}\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}]", text):
            raise unknown_name("figure", text, dict.fromkeys([*self._figures, *case.model.symbols]))
        spelt = [token.text for token in tokenize(text) if self._key(token.text)]
        formula = parse(text, dict.fromkeys([*self._symbols, *self._figures, *spelt]))
        several = formula.names & with_dependents(case.multivalued, case.builder.derived)
        if several:
            raise InputError(
                f"In {text!r}, {min(several)} has no single value: it is fuzzy, or each item has "
                "its own."
            )
        if not formula.names:
            raise InputError(f"The figure {text!r} names no line, figure or symbol.")
        return formula


@dataclass(frozen=True)
class PolicyRuns:
    """The runs at a published policy, and at the others that print the same."""

    real: Result
    nearby: Sequence[Sequence[Result]]
    """For each decision, at either end of what rounds to its printed value."""
    best: Result | None
    """The optimum, if it rounds to the published policy."""
    cache: CachedRuns
    may_peak: bool = False
    """Whether an optimum that was not searched for may round to the published policy."""
    factor: Callable[[Result], float] = lambda _: 1.0
    """Multiplies the figure of each run, as a cycle's length turns a rate into a total."""

    def spread(self, text: str) -> float:
        """How far the rounding of the policy can move a figure, either way."""

        def value(result: Result) -> float:
            return self.factor(result) * PublishedFigure(text, result).value

        moves = ([abs(value(x) - value(self.real)) for x in ends] for ends in self.nearby)
        return sum(max(each, default=0.0) for each in moves)

    def verdict(
        self,
        text: str,
        printed: object,
        form: Callable[[Result], Mapping[str, float]] | None = None,
    ) -> Verdict:
        """On a published figure, against the system or else against a closed form."""

        def figure(result: Result) -> PublishedFigure:
            return PublishedFigure(text, result, form(result) if form else None)

        published, reading = printed_number(text, printed), figure(self.real).reading(self.cache)
        factor = self.factor(self.real)
        scaled = Estimate(*(factor * part for part in astuple(reading.figure)))
        reading = Reading(scaled, factor * reading.size)
        side = math.copysign(1, published - reading.figure.value)

        def towards_published(results: Sequence[Result]) -> float:
            moves = [side * (self.factor(x) * figure(x).value - scaled.value) for x in results]
            # The paper's own optimum may lie between the two ends.
            if (form or self.may_peak) and len(moves) == 2:
                bend, slope = (moves[1] + moves[0]) / 2, (moves[1] - moves[0]) / 2
                if abs(slope) < -2 * bend:
                    moves.append(-_PEAK_MARGIN * slope**2 / (4 * bend))
            return max([0, *moves])

        by_policy = sum(map(towards_published, self.nearby))
        if self.best:
            by_policy = max(by_policy, towards_published([self.best]))
        tolerance = Tolerance(
            sampling=STANDARD_ERRORS * reading.figure.stderr,
            numerical=SIMULATOR_ACCURACY * reading.size,
            printed_figure=half_digit(printed),
            printed_policy=by_policy,
        )
        return Verdict(text, published, reading.figure, tolerance)


def printed_number(where: str, printed: object) -> float:
    number = as_number(printed)
    if number is None or not math.isfinite(number):
        raise InputError(f"{where} = {printed!r:.80}: must be a number.")
    return number
