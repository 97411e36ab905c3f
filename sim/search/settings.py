"""The settings of a search, checked and with their defaults, and the budget that it draws on."""

import math
import re
from dataclasses import dataclass
from typing import Self, get_args

from lotsim.errors import InputError, check_choice
from lotsim.estimation.checks import whole_number
from lotsim.notes import Note
from lotsim.options import Method, Operators

MAX_POPULATION, MAX_GENERATIONS = 10_000, 100_000
MIN_POPULATION = 4
_DEFAULT_REJECTIONS = 20
_DEFAULT_GENERATIONS = 200  # The hardest problem of the test bed takes 110 to 170.
_MAX_BUDGET = 10**15
# Members for each decision after the first, and the least and most in all. Storn and Price (1997)
# advise five to ten a decision. With ten, a fifth of searches settled on the wrong hill of a
# distorted Rastrigin function in three. The cap keeps a generation of a large problem affordable.
_MEMBERS_PER_DECISION, _DEFAULT_POPULATIONS = 20, (16, 60)
# A default population is the best of so many random policies. A hill that none of them lands on may
# never be found, and with 48 one that spans a fiftieth of a range usually is.
FIRST_SAMPLE = 48
# The chances of crossover and of mutation. Those of `blend` and `classic` are the papers'.
_DEFAULT_CHANCES = {"differential": (0.9, 0.0), "blend": (0.6, 0.2), "classic": (0.6, 0.2)}


@dataclass(frozen=True)
class Budget:
    """The most work for all stages together, in evaluations or in replications."""

    amount: float = math.inf
    in_replications: bool = False
    runs_per_trial: int = 1
    """How many times a trial runs each replication, as at several values of fuzzy parameters."""

    @classmethod
    def read(cls, given: "int | str | Budget | None") -> "Budget":
        """From a number of evaluations, or from text such as `200000 reps`."""
        if given is None or isinstance(given, Budget):
            return given or cls()
        if not isinstance(given, str):
            return cls(whole_number("budget", given, MIN_POPULATION, _MAX_BUDGET))
        found = re.fullmatch(
            r"(\d[\d_]*(?:\.\d+)?(?:e\+?\d+)?)\s*(reps|replications)?", given.strip()
        )
        if not found or re.search(r"_(?!\d)", found[1]):
            raise InputError(
                f"Cannot read budget = {given!r}. Give a number of evaluations, as 500, or of "
                "replications, as '200000 reps'."
            )
        amount = whole_number("budget", float(found[1]), MIN_POPULATION, _MAX_BUDGET)
        return cls(amount, bool(found[2]))

    def cost(self, reps: int) -> int:
        """Of one evaluation on that many replications."""
        return reps * self.runs_per_trial if self.in_replications else 1


@dataclass(frozen=True)
class Settings:
    """docs/reference/search.md describes each."""

    method: Method
    operators: Operators
    population: int
    generations: int
    crossover: float
    mutation: float
    max_rejections: int
    search_reps: int | None
    budget: Budget
    polish: bool
    random_start: bool
    first_sample: int
    """The random policies from which the first population is chosen."""
    notes: tuple[Note, ...]
    """On settings that were given, and that this method does not use."""

    @classmethod
    def checked(
        cls,
        decisions: int,
        *,
        method: Method = "ga",
        operators: Operators | None = None,
        population: int | None = None,
        generations: int = _DEFAULT_GENERATIONS,
        crossover: float | None = None,
        mutation: float | None = None,
        max_rejections: int | None = None,
        search_reps: int | None = None,
        budget: int | str | Budget | None = None,
        polish: bool = True,
        random_start: bool = False,
    ) -> Self:
        check_choice("method", method, get_args(Method))
        given: dict[str, object] = {} if method == "cmga" else {"max_rejections": max_rejections}
        if method == "pso":
            given |= {"operators": operators, "crossover": crossover, "mutation": mutation}
        idle = (name for name, value in given.items() if value is not None)
        notes = tuple(Note(f"{x} has no effect with method {method}.", "unused") for x in idle)
        operators = operators or ("classic" if method == "cmga" else "differential")
        check_choice("operators", operators, get_args(Operators))
        usual_crossover, usual_mutation = _DEFAULT_CHANCES[operators]
        for name, switch in (("polish", polish), ("random_start", random_start)):
            if not isinstance(switch, bool):
                raise InputError(f"{name} must be True or False, not {switch!r}.")
        budget = Budget.read(budget)
        first_sample = FIRST_SAMPLE if population is None else 0
        rejections = _DEFAULT_REJECTIONS if max_rejections is None else max_rejections
        if population is None:
            least, most = _DEFAULT_POPULATIONS
            usual = min(max(_MEMBERS_PER_DECISION * (decisions - 1), least), most)
            # A small budget must leave something for the later generations and stages.
            population = int(max(min(usual, budget.amount / budget.cost(1) / 4), MIN_POPULATION))
        return cls(
            method,
            operators,
            whole_number("population", population, MIN_POPULATION, MAX_POPULATION),
            whole_number("generations", generations, 0, MAX_GENERATIONS),
            _chance("crossover", usual_crossover if crossover is None else crossover),
            _chance("mutation", usual_mutation if mutation is None else mutation),
            whole_number("max_rejections", rejections, 1, MAX_GENERATIONS),
            search_reps,
            budget,
            polish,
            random_start,
            first_sample,
            notes,
        )


def _chance(name: str, value: float) -> float:
    if not (isinstance(value, int | float) and 0 <= value <= 1):
        raise InputError(f"{name} must be a probability from 0 to 1, not {value!r}.")
    return value
