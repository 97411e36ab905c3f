"""A study of each paper's risk: its tail, its cash, its inputs, and the cost of not knowing.

Each question is one function, which gives rows of a table, and whose docstring goes on the page.
To ask another, write one and add it to QUESTIONS.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import lotsim
from lotsim import scripting
from lotsim.scripting import PAPERS, Document, Findings, Plot, Text, settings_text, style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Iterator[dict[str, Any]]
Tables = dict[str, pd.DataFrame]

# A model's default policy is its paper's, except where one is given here.
POLICIES = {"part-payment-epq": {"horizon": "normal", "n": 3, "T": 3.786667, "A": 2784.202}}
# Each paper's symbols for the base demand, the unit cost, the holding cost and the setup cost.
INPUTS = {
    "learning-epq": ["D", "p0", "C1", "C3"],
    "credit-epq": ["alpha", "p0", "C1", "C3"],
    "part-payment-epq": ["D0", "r", "c1", "c3"],
    "staged-decay-eoq": ["a", "c", "x", "A"],
    "two-warehouse": ["a", "Cp", "Cho", "Co"],
}
FIELDS = ["demand.rate", "owned.holding_cost", "economics.setup_cost"]  # for a file with no symbols
DEMAND_SPREAD = 0.1  # The sd, over the mean, of the demand that makes a deterministic model risky.
LIFETIMES = 20
FIRST_BUDGET = 720  # Evaluations for the best policy, from which all later searches start.
RAREST_RUIN = 20  # The curve of ruin ends where this many runs are left to judge it by.


class Subject:
    """A model under its published and its best policy, with the effort to spend on it."""

    def __init__(self, model: str, quick: bool, run: dict[str, Any]) -> None:
        self.name, self.warnings = model, list[str]()
        self.options = {"reps": 2**10 if quick else 2**13, **run}
        self.stated = lotsim.resolve(model).with_values(POLICIES.get(model, {}))
        # Some questions need a search at each of many points, so each gets a budget of evaluations.
        self.points, self.budget = (16, 20) if quick else (32, 120)
        optimum = self.ask(lotsim.optimize, self.stated, budget=FIRST_BUDGET)
        risk = {} if optimum.is_random else source_of_risk(optimum)
        self.added_risk = settings_text(risk)
        self.optimum = optimum.case
        self.published, self.best = self.stated.with_values(risk), self.optimum.with_values(risk)

    def ask(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Make a call of lotsim, and keep what it warns of."""
        found = call(*arguments, **self.options | options)
        self.warnings += [note for note in found.notes if note.weight.name != "REMARK"]
        return found

    @cached_property
    def comparison(self) -> Any:
        return self.ask(lotsim.compare, self.published, self.best)

    @property
    def results(self) -> dict[str, lotsim.Result]:
        return dict(zip(("published", "best"), self.comparison.results, strict=True))

    def typical_lifetimes(self, count: int) -> Any:
        """Evenly spaced quantiles of the horizon: a sample with no luck in it."""
        if quantile := getattr(self.best.horizon, "quantile", None):
            lives = quantile((np.arange(count) + 0.5) / count)
            if np.ptp(lives):
                return lives
        raise lotsim.InputError(f"The horizon, {self.best.horizon}, is not random.")


def source_of_risk(result: lotsim.Result) -> dict[str, str]:
    """An uncertain level of demand; or random customers, where demand is not one number."""
    rate = result.scenario.demand.rate
    if result.is_plain and isinstance(rate, float) and rate > 0:
        return {"uncertain.demand.rate": f"gamma:mean={rate:g},sd={DEMAND_SPREAD * rate:g}"}
    return {"arrivals": "poisson"}


def cost(amount: lotsim.Estimate) -> dict[str, float]:
    return {"cost": amount.value, "low": amount.low, "high": amount.high}


def risks(subject: Subject) -> Rows:
    """How risky is each policy? CVaR is the mean of the worst 5% of runs. The cash need and the
    drawdown are those that 5% of runs exceed; with several items they are upper bounds."""
    for policy, result in subject.results.items():
        figures = {name: figure.value for name, figure in result.all_figures().items()}
        yield {
            "policy": policy,
            "decisions": settings_text(result.policy, 4),
            **{name: figures[name] for name in ("profit", "sd", "cvar", "p_loss")},
            "cash_need": figures["peak_cash_need_quantile"],
            "drawdown": figures["drawdown_quantile"],
        }


def published_policy(subject: Subject) -> Rows:
    """What does the published policy cost, and does either policy dominate stochastically?"""
    (gap,) = subject.comparison.differences
    winner = "best" if (order := gap.dominance or 0) > 0 else "published"
    verdict = f"{winner}, in {('first', 'second')[abs(order) - 1]} order" if order else "not shown"
    yield {"dominant": verdict, **cost(gap.ledger["profit"])}


def ruin(subject: Subject) -> Rows:
    """How does the chance of ruin fall with opening cash? A run is ruined if its peak cash need
    is above that cash, so one sample gives the whole curve."""
    for policy, result in subject.results.items():
        if result.by_item:
            raise lotsim.InputError("The items' cash needs add up to an upper bound only.")
        needs = result.rows["peak_cash_need"]
        for cash in needs.quantile(1 - np.geomspace(1, RAREST_RUIN / len(needs), 60)).unique():
            yield {"policy": policy, "opening_cash": cash, "p_ruin": (needs > cash).mean()}


def cvar_objective(subject: Subject) -> Rows:
    """What does the policy with the best CVaR gain in CVaR, and what does it cost in the mean?"""
    budget = f"{4 * subject.options['reps']} reps" if subject.added_risk else 4 * subject.budget
    found = subject.ask(lotsim.optimize, subject.best, objective="cvar:0.05", budget=budget)
    # Without a budget, `found.search.price_of_risk` would hold both figures.
    (gap,) = subject.ask(lotsim.compare, found.case, subject.best).differences
    gain = {"cvar_gain": 0 - gap.cvar.value, "half_width": gap.cvar.half_width}
    yield {"decisions": settings_text(found.policy, 4), **gain, **cost(gap.ledger["profit"])}


def drivers(subject: Subject) -> Rows:
    """Which inputs drive the best policy and its profit? Each moves by up to 20% over a Sobol
    design, with a new search at each point. A share is a total Sobol index."""
    numbers = [name for name, x in subject.stated.parameters.items() if isinstance(x, float) and x]
    inputs = INPUTS.get(subject.name) or numbers[:4] or FIELDS
    budget = subject.budget * (3 if subject.added_risk else 1)  # A deterministic run is cheap.
    reps = subject.options["reps"] // 8  # Only the mean is wanted.
    design = {"design": f"sobol:{subject.points}", "reoptimize": True, "budget": budget}
    found = subject.ask(lotsim.sweep, subject.optimum, inputs, **design, reps=reps)
    if not any(each.shares for each in found.drivers.values()):
        raise lotsim.InputError("The design gives no shares. The warnings say why.")
    for output, each in found.drivers.items():
        for name, indices in each.shares.items():
            share = indices.total
            ends = {"low": share.low, "high": share.high}
            yield {"output": output, "input": name, "share": share.value, **ends}


def unknown_law(subject: Subject) -> Rows:
    """What does it cost not to know the horizon's law? Its rivals are gamma laws of the same mean,
    with a quarter of its sd and with twice it. The cost is the robust policy's greatest regret."""
    sd, law = subject.typical_lifetimes(10_000).std(), subject.best.scenario.horizon
    rivals = [f"gamma:mean={law.expectation:.6g},sd={times * sd:.3g}" for times in (0.25, 2)]
    across = {"horizon": [law, *rivals]}
    found = subject.ask(lotsim.optimize, subject.best, across=across, budget=10 * subject.budget)
    yield {"decisions": settings_text(found.policy, 4), **cost(found.search.value)}


def unknown_horizon(subject: Subject) -> Rows:
    """What does it cost not to know the horizon itself? This is the value of perfect
    information."""
    effort = {"points": subject.points, "budget": subject.budget}
    yield cost(subject.ask(lotsim.evpi, subject.best, "horizon", **effort).evpi)


def few_lifetimes(subject: Subject) -> Rows:
    """What would a fit to 20 typical lifetimes leave unknown? These are the 95% intervals that
    they allow for the best policy's mean profit, and for its gain over the published one."""
    lives = pd.DataFrame({"duration": subject.typical_lifetimes(LIFETIMES)})
    fit = lotsim.fit(lives, time_unit=subject.results["best"].time_unit or "year")
    cases = (lotsim.resolve(case, horizon=fit) for case in (subject.published, subject.best))
    found = subject.ask(lotsim.compare, *cases, reps=2**10)
    profit, gain = found.results[1].input_uncertainty.profit, found.input_uncertainty[0].profit
    ends = {"profit_low": profit.low, "profit_high": profit.high}
    yield ends | {"gain_low": gain.low, "gain_high": gain.high, "half_width": profit.half_width}


QUESTIONS = [risks, published_policy, ruin, cvar_objective, drivers]
QUESTIONS += [unknown_law, unknown_horizon, few_lifetimes]  # These need a random horizon.
# The amounts that the summary sets side by side: each one's label, table and column.
STAKES = {
    "the published policy": ("published_policy", "cost"),
    "a CVaR objective": ("cvar_objective", "cost"),
    "not knowing the law": ("unknown_law", "cost"),
    "not knowing the horizon": ("unknown_horizon", "cost"),
    f"{LIFETIMES} lifetimes (±)": ("few_lifetimes", "half_width"),
}


def study(quick: bool, models: Sequence[str] = PAPERS, **run: Any) -> Findings:
    rows: dict[str, list[dict[str, Any]]] = {question.__name__: [] for question in QUESTIONS}
    remarks = []
    for model in dict.fromkeys(models):
        subject = Subject(model, quick, run)
        if subject.added_risk:
            remarks.append((model, "risks", "assumed", f"The risk is {subject.added_risk}."))
        for question in QUESTIONS:
            name = question.__name__
            try:
                rows[name] += [{"model": model} | row for row in question(subject)]
            except lotsim.InputError as reason:
                remarks.append((model, name, "left out", str(reason)))
            remarks += [(model, name, "warning", text) for text in subject.warnings]
            subject.warnings.clear()
    tables = {name: pd.DataFrame(found) for name, found in rows.items() if found}
    notes = pd.DataFrame(remarks, columns=["model", "question", "kind", "note"]).drop_duplicates()
    stakes = stakes_of(tables)
    drawn = {"ruin": plot_ruin, "drivers": plot_drivers}
    plots = {name: plot(tables[name]) for name, plot in drawn.items() if name in tables}
    plots["stakes"] = plot_stakes(stakes)
    figures = {f"{name}_plot": figure for name, figure in plots.items()}
    document = page(tables, plots, notes)
    return {"stakes": stakes, **tables, "notes": notes, **figures, "risk_study": document}


def stakes_of(tables: Tables) -> pd.DataFrame:
    """Each amount in money, and as a share of the best policy's mean profit."""
    best = tables["risks"].query("policy == 'best'").set_index("model")["profit"].abs()
    return pd.DataFrame(
        {"model": model, "stake": stake, "amount": amount, "share": amount / best[model]}
        for stake, (name, column) in STAKES.items()
        if name in tables
        for model, amount in zip(tables[name]["model"], tables[name][column], strict=True)
    )


def panels_by_model(table: pd.DataFrame, title: str, **shared: Any) -> tuple["Figure", list[Any]]:
    """A figure, and for each model its axes, its short name and its rows."""
    groups = list(table.groupby("model", sort=False))
    rows, columns = (len(groups) + 2) // 3, min(len(groups), 3)
    size = (8.6, 0.8 + 2.3 * rows)
    figure, panels = style.new_figure(rows, columns, title=title, size=size, **shared)
    for spare in panels[len(groups) :]:
        spare.remove()
    return figure, [(x, Path(k).name, own) for x, (k, own) in zip(panels, groups, strict=False)]


def plot_stakes(stakes: pd.DataFrame) -> "Figure":
    figure, (axes,) = style.new_figure(title="What is at stake", size=(8.6, 4.2))
    names, models = list(stakes["stake"].unique())[::-1], stakes.groupby("model", sort=False)
    for place, (model, own) in enumerate(models):
        heights = own["stake"].map(names.index) + 0.6 * (0.5 - (place + 0.5) / len(models))
        axes.plot(100 * own["share"], heights, "osD^v"[place % 5], label=Path(model).name)
    axes.set_xscale("symlog", linthresh=0.01, linscale=0.5)
    axes.xaxis.set_major_formatter(style.PlainNumbers())
    for row in range(0, len(names), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=style.FAINT, alpha=0.4, linewidth=0)
    style.name_rows(axes, names)
    axes.set_ylim(-0.5, len(names) - 0.5)
    style.label(axes, x="Share of the best policy's mean profit (%)")
    style.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def plot_ruin(curves: pd.DataFrame) -> "Figure":
    figure, panels = panels_by_model(curves, "The chance of ruin", share_y=True)
    for axes, name, own in panels:
        for (policy, curve), line in zip(own.groupby("policy", sort=False), "-:", strict=True):
            cash, chance = [0, *curve["opening_cash"]], [100, *100 * curve["p_ruin"]]
            axes.step(cash, chance, line, where="post", label=policy, linewidth=2)
        axes.set(yscale="log", ylim=(0.2, 130))
        axes.locator_params(axis="x", nbins=4)
        style.plain_numbers(axes)
        style.label(axes, title=name, x="Opening cash", y="Ruined runs (%)")
    style.legend(panels[0][0], loc="lower left")
    return figure


def plot_drivers(shares: pd.DataFrame) -> "Figure":
    figure, panels = panels_by_model(shares, "Each input's share of the variance (%)")
    for axes, name, own in panels:
        grid = 100 * own.pivot_table("share", "output", "input", sort=False)
        axes.imshow(grid, cmap="Blues", vmin=0, vmax=180, aspect="auto")
        for cell in own.itertuples():
            place = grid.columns.get_loc(cell.input), grid.index.get_loc(cell.output)
            text = f"{100 * cell.share:.0f}\n±{50 * (cell.high - cell.low):.0f}"
            axes.text(*place, text, ha="center", va="center", size=9)
        axes.set_xticks(range(grid.shape[1]), grid.columns)
        axes.set_yticks(range(len(grid)), grid.index)
        axes.grid(visible=False)
        style.label(axes, title=name)
    return figure


def page(tables: Tables, plots: dict[str, "Figure"], notes: pd.DataFrame) -> Document:
    blocks: list[Any] = [
        "A cost is mean profit given up, and low and high are the ends of its 95% interval. Profit "
        "is negative in a model of costs alone. A model's own policy counts as published.",
        Plot(
            plots["stakes"], "The sections below give each amount. One without bounds is not drawn."
        ),
    ]
    for question in QUESTIONS:
        name = question.__name__
        asked, _, method = " ".join(str(question.__doc__).split()).partition("?")
        blocks += [Text(f"{asked}?", "heading"), *filter(None, [method.strip()])]
        if name in plots:
            blocks.append(Plot(plots[name]))
        elif name in tables:
            table = tables[name].rename(columns=lambda column: column.replace("_", " "))
            blocks.append(scripting.as_table(table, digits=4))
        blocks += as_text(notes.query("question == @name and kind != 'warning'"), "kind")
    blocks += [Text("Warnings", "heading"), *as_text(notes.query("kind == 'warning'"), "question")]
    return Document("A study of risk", blocks, standalone=True)


def as_text(notes: pd.DataFrame, label: str) -> Iterator[Text]:
    for (about, text), own in notes.groupby([label, "note"], sort=False):
        yield Text(f"{', '.join(own['model'])} ({about.replace('_', ' ')}): {text}", "note")


if __name__ == "__main__":
    scripting.run_script(study)
