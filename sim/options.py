"""The options that calls and commands share, each with its name, type and meaning.

A table here gives a call its keywords, for type checkers and for `help()`, and a command its flags.
An option that is None counts as not given. `lotsim --help` loads this module, so it must import
nothing heavy: such types are written in quotes.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Literal,
    Protocol,
    TypedDict,
    get_args,
    get_origin,
    runtime_checkable,
)

from lotsim.errors import unknown_name

if TYPE_CHECKING:
    from pathlib import Path

    from distributed import Client

    from lotsim.scenario import AnyHorizon
    from lotsim.tables import Conditions

Engine = Literal["compiled", "simpy"]
Sampling = Literal["stratified", "plain"]
Method = Literal["ga", "cmga", "pso"]
Operators = Literal["differential", "blend", "classic"]
Bounds = Mapping[str, tuple[float, float]]


@runtime_checkable
class HasFragment(Protocol):
    """What `lotsim.fit` returns."""

    def fragment(self) -> str: ...


@dataclass(frozen=True)
class Option:
    """What the type of an option does not say. A plain text stands for its `meaning` alone."""

    meaning: str
    """In words that suit both the keyword and the flag."""
    default: Any = None
    example: str = ""
    """A value in Python, where the flag is written differently."""
    pair: str = ""
    """For a mapping: how the flag, which may be repeated, writes one entry."""
    is_list: bool = False
    """Whether the flag may be repeated, to give a list."""
    flag: str | bool = True
    """The flag's name, if it is not the keyword's. False if only Python has the option."""
    hint: Any = None
    """The type, which `options_in` fills in."""

    @property
    def choices(self) -> tuple[str, ...]:
        """The values allowed, if the type lists them."""
        listed = (each for each in get_args(self.hint) if get_origin(each) is Literal)
        return get_args(next(listed, None))

    @property
    def description(self) -> str:
        if self.default is None:
            return self.meaning
        return f"{self.meaning} Default: {'on' if self.default is True else self.default}."


class CaseOptions(TypedDict, total=False):
    """Which case of a model to run."""

    set: Annotated[
        Mapping[str, Any] | None,
        Option(
            "A value or a formula for a parameter, a source of randomness or a dotted field.",
            example='{"P": 80}',
            pair="NAME=VALUE",
        ),
    ]
    preset: Annotated[str | None, "A named set of parameters."]
    policy: Annotated[
        Mapping[str, Any] | None,
        Option(
            "The value of a decision. A search starts from it.",
            example='{"T": 3}',
            pair="NAME=VALUE",
        ),
    ]
    horizon: Annotated[
        "str | float | Path | AnyHorizon | HasFragment | None",
        "As 30, exponential:mean=100, normal:mean=11,sd=0.6, cycle, longrun or a fit's .toml.",
    ]


class RunOptions(TypedDict, total=False):
    """How replications are made, and where."""

    reps: Annotated[int | None, "Replications. Default: 4096, or more to validate or check."]
    seed: Annotated[int | None, Option("The seed of the random numbers.", 0)]
    sampling: Annotated[Sampling | None, Option("How horizons are drawn.", "stratified")]
    level: Annotated[float | None, Option("The tail of the quantile and CVaR.", 0.05)]
    engine: Annotated[Engine | None, Option("Both engines give the same results.", "compiled")]
    control_variates: Annotated[
        bool | None, Option("Narrow the intervals of means where customers come at random.", True)
    ]
    workers: Annotated[int | None, "Threads. Default: one for each core."]
    scheduler: Annotated[
        "str | Client | None", "The address of a Dask scheduler; in Python, also a client."
    ]
    progress: Annotated[
        Callable[[int, int], None] | bool | None,
        Option(
            "False for no bar, or a function to call with the work done and its total.", flag=False
        ),
    ]


class Options(CaseOptions, RunOptions, total=False):
    """The options of every call that simulates."""

    processes: Annotated[
        Callable[..., Any] | Iterable[Callable[..., Any]] | None,
        Option("SimPy processes of your own: generator functions that take the Site.", flag=False),
    ]


class PopulationOptions(TypedDict, total=False):
    """What the search for the best policy shares with the search for a frontier."""

    bounds: Annotated[
        Bounds | None,
        Option(
            "The range of a decision. Naming a parameter makes it a decision.",
            example='{"T": (1, 9)}',
            pair="NAME=LO:HI",
        ),
    ]
    constraints: Annotated[
        Iterable[str] | None,
        Option(
            "Limits, as 'p_loss<=0.01', 'fill_rate>=0.95' or 'holding<=0.2*cost'.",
            is_list=True,
            flag="constraint",
        ),
    ]
    population: Annotated[
        int | None,
        "Policies in each generation. In a search for the best policy, the default grows with "
        "the number of decisions.",
    ]
    generations: Annotated[
        int | None,
        "The most generations. In a search for the best policy, the GA stops sooner once it "
        "has converged.",
    ]
    search_reps: Annotated[int | None, "Replications for each member of a population."]


class SearchOptions(PopulationOptions, total=False):
    """How to search for the best policy."""

    method: Annotated[
        Method | None, Option("Genetic algorithm (GA), contractive GA or particle swarm.", "ga")
    ]
    objective: Annotated[
        str | None,
        "mean (the default), cvar:LEVEL, quantile:LEVEL or mean-sd:K. To minimise: drawdown, "
        "drawdown_quantile:LEVEL or p_ruin. With fuzzy parameters: signed-distance, graded-mean, "
        "possibility:A or necessity:A. For optimize with across: regret (then the default), worst "
        "or mean.",
    ]
    operators: Annotated[
        Operators | None,
        "How the GA breeds: differential (the default), blend, or classic, which is the papers' "
        "roulette selection and arithmetic crossover, and the default of the contractive GA.",
    ]
    crossover: Annotated[
        float | None, "The chance of crossover. Its default depends on the operators."
    ]
    mutation: Annotated[
        float | None, "The chance of mutation. Its default depends on the operators."
    ]
    max_rejections: Annotated[
        int | None, "Populations in a row that the contractive GA may reject."
    ]
    budget: Annotated[
        int | str | None,
        "The most work of all stages together: a number of evaluations, or replications as "
        "'200000 reps'.",
    ]
    polish: Annotated[bool | None, Option("Refine the GA's best policy by a local method.", True)]
    random_start: Annotated[
        bool | None, "Begin with a random population, which the starting policy does not join."
    ]


class OptimizeOptions(Options, SearchOptions, total=False):
    """The options of every call that searches."""


class TableOptions(TypedDict, total=False):
    """How to read any table of data."""

    where: Annotated[
        "Conditions | None",
        Option("Keep rows such as status=paid, store!=North or units>0.", is_list=True),
    ]
    skip_bad_rows: Annotated[bool | None, "Leave out rows that cannot be read, with a warning."]
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        "The order of day, month and year, for dates that could be read two ways.",
    ]
    decimal: Annotated[
        Literal["point", "comma", ".", ","] | None,
        "The decimal mark, for numbers that could be read two ways.",
    ]
    encoding: Annotated[str | None, "The file's encoding, such as cp1252."]
    sheet: Annotated[str | None, "The workbook's sheet."]


class SalesOptions(TableOptions, total=False):
    """How to read a table of dated sales."""

    since: Annotated[str | date | None, "Sales: the first day observed."]
    until: Annotated[str | date | None, "Sales: the last day observed."]
    product: Annotated[str | None, "Sales: take this product alone."]
    returns: Annotated[
        Literal["ignore", "net"] | None,
        Option("Sales: ignore returns, or net them off the sales.", "ignore"),
    ]
    rows: Annotated[
        Literal["orders", "totals"] | None, "Sales: whether a row is one order or a period's total."
    ]
    sales_sign: Annotated[
        Literal["positive", "negative"] | None,
        "Sales: negative for stock movements in which a sale has a minus sign.",
    ]
    date_column: Annotated[str | None, "Sales: the header of the dates."]
    quantity_column: Annotated[
        str | None, "Sales: the header of the quantities, or none if each row is one unit."
    ]
    product_column: Annotated[str | None, "Sales: the header of the products."]


class HistoryOptions(SalesOptions, total=False):
    """How to read the sales that a backtest replays."""

    time_unit: Annotated[
        str | None,
        "The scenario's unit of time, if it states none: hour, day, week, month or year.",
    ]


class BacktestOptions(Options, HistoryOptions, total=False):
    """The options of `lotsim.backtest`."""


class FitOptions(SalesOptions, total=False):
    """The options of `lotsim.fit`."""

    time_unit: Annotated[
        str | None, "The unit of the results: hour, day, week, month, quarter or year."
    ]
    family: Annotated[
        str | None,
        "Take this distribution of lifetimes, or of a period's demand, and not the best.",
    ]
    arrivals: Annotated[
        Literal["poisson", "periodic", "fluid"] | None,
        "Sales: customers, a draw for each period, or a flow. By default the data choose.",
    ]
    pattern: Annotated[
        int | str | None,
        "Sales: the number of periods after which demand repeats, or none. By default the data "
        "choose.",
    ]
    as_of: Annotated[
        str | date | None, "Lifetimes: the date on which those without an end were still running."
    ]
    duration_column: Annotated[str | None, "Lifetimes: the header of the durations."]
    start_column: Annotated[str | None, "Lifetimes: the header of the start dates."]
    end_column: Annotated[str | None, "Lifetimes: the header of the end dates."]
    status_column: Annotated[
        str | None, "Lifetimes: the header of the column that tells ended from running."
    ]
    running_value: Annotated[
        str | None, "Lifetimes: what that column holds for one that is still running."
    ]


@cache
def options_in(table: type) -> Mapping[str, Option]:
    """The options that a table declares, by keyword."""
    options = {}
    for name, annotation in table.__annotations__.items():
        hint, about = get_args(annotation)
        options[name] = replace(Option(about) if isinstance(about, str) else about, hint=hint)
    return options


def defaults_in(table: type) -> dict[str, Any]:
    return {name: option.default for name, option in options_in(table).items()}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def given_in(table: type, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are not None. Refuses one that the table does not declare."""
    for name in keywords:
        if name not in table.__annotations__:
            raise unknown_name("option", name, table.__annotations__)
    return {name: value for name, value in keywords.items() if value is not None}
