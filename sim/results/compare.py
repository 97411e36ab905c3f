"""Cases side by side."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lotsim.array_types import Floats
from lotsim.estimation.differences import Difference
from lotsim.estimation.dominance import FEWEST_REPS
from lotsim.estimation.estimate import Estimate
from lotsim.notes import Note, Weight, ranked
from lotsim.results.input_uncertainty import InputUncertainty, range_text
from lotsim.results.output import Output, plain
from lotsim.results.result import Result
from lotsim.results.sense import Sense

_RISKS = ("sd", "quantile", "cvar", "downside_deviation")


@dataclass(frozen=True)
class Comparison(Output):
    """What `lotsim.compare` returns: a result for each case, and its gaps from the first."""

    labels: tuple[str, ...]
    results: tuple[Result, ...]
    differences: tuple[Difference, ...]
    """Each later result less the first, with paired intervals."""
    input_uncertainty: tuple[InputUncertainty | None, ...] = ()
    """What the fitted records allow each difference to be. None where neither case has a fit."""
    profits: tuple[Floats, ...] = field(default=(), compare=False)
    """For each case, the profits of the runs on which dominance was judged, in rising order."""

    @property
    def sense(self) -> Sense:
        return Sense.shared(result.sense for result in self.results)

    @property
    def gaps(self) -> list[dict[str, Estimate]]:
        """For each later result, all of its differences from the first, by the figures' names."""
        first, found = self.results[0], []
        for result, gap in zip(self.results[1:], self.differences, strict=True):
            risks = {name: getattr(gap, name) for name in _RISKS}
            shared = [name for name in result.figures if name in first.figures]
            plan = {k: Estimate.exact(result.figures[k] - first.figures[k]) for k in shared}
            cost = {"cost": Sense(is_cost=True).shown(gap.ledger["profit"])}
            found.append(plan | cost | gap.ledger | risks | gap.operations)
        return found

    @property
    def notes(self) -> list[Note]:
        """A note that holds for some cases only is given with their labels."""
        found = []
        for note in ranked(note for result in self.results for note in result.notes):
            own = [
                k for k, each in zip(self.labels, self.results, strict=True) if note in each.notes
            ]
            is_common = len(own) == len(self.labels)
            found.append(note if is_common else note.reworded(f"{'; '.join(own)}: {note}"))
        return list(ranked([*self.input_notes, *self._dominance_notes(), *found]))

    def dominance_text(self, place: int) -> str:
        """How the case at this place stands to the first. Empty if neither of them is random."""
        order, pair = self.differences[place - 1].dominance, (self.results[0], self.results[place])
        if order is None or not any(each.is_random for each in pair):
            return ""
        where = " at the fuzzy parameters' centres" * any(each.fuzzy for each in pair)
        if order:
            winner, loser = (self.labels[place], self.labels[0])[:: 1 if order > 0 else -1]
            degree = "first" if abs(order) == 1 else "second"
            return f"In {degree} order{where}, {winner} dominates {loser} stochastically."
        if max(each.reps for each in pair) < FEWEST_REPS:
            return f"Stochastic dominance needs at least {FEWEST_REPS:,} replications."
        return f"Neither is shown to dominate the other stochastically{where}."

    def _dominance_notes(self) -> Iterator[Note]:
        side = "staying under any given cost" if self.sense.is_cost else "reaching any given profit"
        for place, gap in enumerate(self.differences, 1):
            if not (gap.dominance and (text := self.dominance_text(place))):
                continue
            meaning = "Nobody who is averse or neutral to risk would prefer the other"
            if abs(gap.dominance) == 1:
                meaning = f"It has at least as good a chance of {side}"
            reach = f"as far as {max(len(self.profits[i]) for i in (0, place)):,} runs can show"
            yield Note(f"{text} {meaning}, {reach}.", "dominance", Weight.REMARK)

    @property
    def input_notes(self) -> list[Note]:
        """Whether the fitted records can tell each later case from the first."""
        return [
            self._input_note(i, found) for i, found in enumerate(self.input_uncertainty) if found
        ]

    def _input_note(self, place: int, found: InputUncertainty) -> Note:
        gap, error = self.sense.shown(found.profit), self.differences[place].ledger["profit"]
        pair = f"{self.labels[place + 1]} from {self.labels[0]}"
        # The two errors are independent, so they add as squares on the side of zero.
        towards_zero = gap.value - gap.low if gap.value > 0 else gap.high - gap.value
        is_clear = abs(gap.value) > math.hypot(towards_zero, error.half_width)
        verdict = f"The {found.source} {'can' if is_clear else 'cannot'} tell {pair}"
        if not is_clear and not gap.covers(0):
            verdict = f"More replications are needed to see if the {found.source} can tell {pair}"
        reach = f"from {range_text(gap)} (95%)" if math.isfinite(gap.low) else "without bounds"
        text = f"{verdict}: they allow a difference in mean {self.sense.word} {reach}."
        return Note(text, "inputs_difference", Weight.REMARK if is_clear else Weight.CAUTION)

    def _content(self) -> dict[str, Any]:
        differences = plain(self.differences)
        for gap, found in zip(differences, self.input_uncertainty, strict=False):
            gap |= {"inputs": found} if found else {}
        return {
            "kind": "compare",
            "labels": self.labels,
            "results": [result.to_dict() for result in self.results],
            "differences": differences,
            "notes": self.notes,
        }

    @property
    def inputs(self) -> tuple[Path, ...]:
        return tuple(path for result in self.results for path in result.inputs)
