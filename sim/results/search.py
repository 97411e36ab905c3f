"""What was asked of a search, and how it went."""

from dataclasses import dataclass, field
from typing import Any

from lotsim.estimation.estimate import Estimate
from lotsim.results.sense import Sense
from lotsim.results.wording import exact_text, number
from lotsim.search.outcome import Generation, Stage

ROBUST_OBJECTIVES = ("regret", "worst", "mean")
"""Over rival assumptions. They are no figures of one scenario, so no constraint can name them."""


@dataclass(frozen=True)
class Limit:
    """A constraint of a search, and the chosen policy's figure on fresh random numbers."""

    constraint: str
    figure: Estimate
    met: bool
    """True only if the search and `figure` both found it so."""
    limit: float | None = None
    """The constraint's right side at that policy. `figure` is its left side."""
    in_doubt: bool = False
    """The search found it met, and `figure` misses it by less than its sampling error."""


@dataclass(frozen=True)
class Assumption:
    """One of the rival assumptions of a search, with its figures on fresh random numbers."""

    label: str
    changes: dict[str, Any]
    best_policy: dict[str, Any]
    """The best if this assumption were known to hold."""
    best_profit: Estimate
    profit: Estimate
    """Of the policy that was chosen for all the assumptions."""
    regret: Estimate
    """The paired difference of the two."""


@dataclass(frozen=True)
class PriceOfRisk:
    """The policy of a risk objective against that of the best mean, under the same constraints."""

    policy: dict[str, Any]
    """The one with the best mean."""
    profit: Estimate
    """That mean."""
    gives_up: Estimate
    """The mean profit that the risk objective's policy loses against it."""
    gains: Estimate
    """By how much that policy's objective is better."""
    evaluations: int
    """Of the search for the best mean, which `Search.evaluations` leaves out."""
    replications: int


@dataclass(frozen=True)
class Search:
    """What was asked of a search, and how it went."""

    method: str
    objective: str
    value: Estimate
    """The objective, on fresh random numbers."""
    feasible: bool
    constraints: tuple[Limit, ...]
    on_bounds: dict[str, str]
    """The decisions at their "lower" or "upper" bound."""
    options: dict[str, Any]
    """The other keywords of `optimize` that repeat the search."""
    evaluations: int
    """Policies tried, each on one sample, in all stages."""
    replications: int
    history: tuple[Generation, ...]
    """The generations of the population that explored."""
    stages: tuple[Stage, ...] = ()
    """Each stage's share of the work, and the best value that it reached."""
    as_good: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The range in which each decision, moved alone, loses no more than `as_good_loss`."""
    as_good_loss: float | None = None
    """0.1% of the objective, or more where noise would hide so little."""
    assumptions: tuple[Assumption, ...] = ()
    """Only with `across`. The result's own ledger is that under the first."""
    price_of_risk: PriceOfRisk | None = None
    """Only with a risk objective."""

    @property
    def figure(self) -> str:
        """The name by which a `Sense` gives the objective its sign."""
        return "mean" if self.objective == "worst" else self.objective

    def goal(self, sense: Sense) -> str:
        """The objective in words."""
        if not self.assumptions:
            return sense.label(self.objective)
        words = {"regret": "greatest regret", "worst": f"worst mean {sense.word}"}
        return words.get(self.objective, f"average {sense.word} over the assumptions")

    @property
    def has_failed(self) -> bool:
        """Whether a constraint is unmet, and sampling error does not explain it."""
        return any(not (each.met or each.in_doubt) for each in self.constraints)

    def as_good_text(self, sense: Sense) -> list[str]:
        """A sentence on the decisions that have room to move, if any has."""
        ranges = [
            f"{name} from {exact_text(low)} to {exact_text(high)}"
            for name, (low, high) in self.as_good.items()
            if low < high
        ]
        if not (ranges and self.as_good_loss and self.feasible):
            return []
        one = ", moving one decision at a time" if len(self.as_good) > 1 else ""
        loss = f"{self.goal(sense)} is up to about {number(self.as_good_loss, 2)} worse"
        return [f"Nearly as good{one}: {', '.join(ranges)}. In that range, {loss}."]
