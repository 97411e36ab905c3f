"""The tables of one case: its ledger, and its risk and operations."""

from lotsim.results.result import Result
from lotsim.results.wording import decimals, fixed, in_words, percent
from lotsim.show.views.blocks import (
    INTERVAL,
    Table,
    cells,
    figure_cells,
)

SERVICE = ("fill_rate", "cycle_service", "share_spoiled")


def money_decimals(result: Result) -> int:
    return max(decimals(figure.value for figure in result.ledger.values()), 2)


def ledger_table(result: Result) -> Table:
    """Each line with the sign that it has in the total, which is a profit or a cost."""
    places, exact = money_decimals(result), {} if result.kind == "exact" else result.exact or {}
    sense, layout = result.sense, result.layout
    added, taken = (layout.income_lines, layout.cost_lines)[:: sense.sign]
    rows = [
        [
            f"{sign} {in_words(line)}",
            *cells(result.ledger[line], places),
            fixed(exact.get(line), places),
        ]
        for sign, lines in (("+", added), ("-", taken))
        for line in lines
        if result.ledger[line].value or line in result.scenario.lines
    ]
    total = fixed(sense.sign * exact["profit"], places) if exact else ""
    rows.append([f"= {sense.word}", *cells(sense.shown(result.profit), places), total])
    value = "exact" if result.kind == "exact" else "simulated"
    return Table([f"Ledger{result.per_time}", value, INTERVAL, "exact"], rows, has_total=True)


def risk_table(result: Result) -> Table:
    assert result.risk is not None
    assert result.operations is not None
    sense, level, places = result.sense, result.risk.level, money_decimals(result)
    figures, words = result.all_figures(), {}
    if result.is_random:
        words = {
            "sd": f"standard deviation of {sense.word}",
            "downside_deviation": "downside deviation",
            "quantile": sense.label(f"quantile:{level}"),
            "cvar": f"CVaR, the mean of the worst {percent(level)}",
        } | ({} if sense.is_cost else {"p_loss": "chance of a loss"})
    words |= {name: in_words(name) for name in (*SERVICE, "peak_cash_need") if name in figures}
    if result.is_random:
        words["peak_cash_need_quantile"] = f"cash enough for all but {percent(level)}"
    for name in result.layout.cash_risks:
        is_tail = name == "drawdown_quantile"
        if getattr(result.operations, name) and (result.is_random or not is_tail):
            bound = ", at most" * (len(result.by_item or ()) > 1)
            words[name] = in_words(f"{name}:{level}" if is_tail else name) + bound
    rows = [
        [text, *figure_cells(name, sense.shown(figures[name], name), places)]
        for name, text in words.items()
    ]
    for name, figure in result.operations.measures.items():
        rows.append(
            [f"{in_words(name)}{result.per_time}", *cells(figure, decimals([figure.value]))]
        )
    return Table(["Risk" if result.is_random else "Operations", "value", INTERVAL], rows)
