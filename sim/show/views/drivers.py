"""What a sampled design adds to a sweep: its ranges, and each input's share of the variance."""

from collections.abc import Iterator

from lotsim.estimation.chaos import SobolIndices
from lotsim.estimation.estimate import Estimate
from lotsim.results.design import Drivers, InputRange
from lotsim.results.records import Tables, estimate_columns, frame
from lotsim.results.sweep import Sweep
from lotsim.results.wording import value_text
from lotsim.show.views.blocks import INTERVAL, Block, Table, Text

_SAMPLES = {"lhs": "a Latin hypercube", "sobol": "a scrambled Sobol sequence"}


def sample_text(sweep: Sweep) -> Iterator[Text]:
    if ranges := sweep.design.ranges:
        listed = "; ".join(f"{name} {_range_text(span)}" for name, span in ranges.items())
        yield Text(f"The points are {_SAMPLES[sweep.design.kind]}, with {listed}.")


def _range_text(span: InputRange) -> str:
    if span.choices:
        return " or ".join(map(value_text, span.choices))
    return f"from {value_text(span.low)} to {value_text(span.high)}" + ", whole" * span.integer


def with_shares(sweep: Sweep) -> dict[str, Drivers]:
    """The outputs that have shares, under the names that a reader sees."""
    return {
        sweep.sense.word if name == "profit" else f"best {name}": found
        for name, found in sweep.drivers.items()
        if found.shares
    }


def view(sweep: Sweep) -> list[Block]:
    rows, groups = list[list[str]](), []
    for output, found in with_shares(sweep).items():
        groups.append(len(rows))
        for place, (name, share) in enumerate(_largest_first(found)):
            head = ["", ""] if place else [output, f"{found.explained:.1%}"]
            rows.append([*head, name, *_cells(share.first_order), *_cells(share.total)])
    columns = ["Output", "explained", "input", "alone", INTERVAL, "in all", INTERVAL]
    legend = (
        "Each input's share of the variance over these ranges: alone (the first-order Sobol "
        "index), and with its interactions (the total one). They come from a polynomial "
        "surrogate, which explains the stated share at points left out of its fit."
    )
    table = Table(columns, rows, (0, 2), groups=groups)
    return [Text("What drives the results", "heading"), Text(legend), table] if rows else []


def paper_view(sweep: Sweep) -> list[Block]:
    rows, groups = list[list[str]](), []
    for output, found in with_shares(sweep).items():
        groups.append(len(rows))
        for place, (name, share) in enumerate(_largest_first(found)):
            head = "" if place else f"{output} ({found.explained:.1%})"
            rows.append([head, name, _in_brackets(share.first_order), _in_brackets(share.total)])
    columns = ["Output (explained)", "Input", "First order, %", "Total, %"]
    legend = Text("Sobol indices, with their 95% intervals.")
    return [legend, Table(columns, rows, (0, 1), groups=groups)] if rows else []


def _largest_first(found: Drivers) -> list[tuple[str, SobolIndices]]:
    return sorted(found.shares.items(), key=lambda pair: -pair[1].total.value)


def _cells(share: Estimate) -> list[str]:
    return [f"{share.value:.1%}", f"{share.low:.1%} to {share.high:.1%}"]


def _in_brackets(share: Estimate) -> str:
    return f"{100 * share.value:.1f} ({100 * share.low:.1f}, {100 * share.high:.1f})"


def tables(sweep: Sweep) -> Tables:
    records = [
        {"output": output, "input": name, "explained": found.explained}
        | estimate_columns("first_order", share.first_order)
        | estimate_columns("total", share.total)
        for output, found in sweep.drivers.items()
        for name, share in found.shares.items()
    ]
    return {"drivers": lambda: frame(records)} if records else {}
