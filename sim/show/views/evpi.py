"""The value of information, and the best policy for each thing that may be learned."""

from typing import TYPE_CHECKING

from lotsim.results.evpi import InformationValue
from lotsim.results.records import Tables, beside, estimate_columns, frame
from lotsim.results.wording import decimals, fixed, number, percent, policy_text, settings_text
from lotsim.show.views.blocks import INTERVAL, Block, Table, Text, cells, notes

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 12


def title(found: InformationValue) -> str:
    names = " and ".join("the horizon" if name == "horizon" else name for name in found.about)
    worth = f"{number(found.evpi.value, 4)}{found.uninformed.per_time}"
    return f"{found.case.name}: learning {names} is worth {worth}"


def view(found: InformationValue) -> list[Block]:
    before, sense, count = found.uninformed, found.sense, len(found.points)
    laws = "; ".join(f"{name} follows {law}" for name, law in found.about.items())
    how = f"a {found.rule} sample of {count:,} values"
    if found.rule == "enumerated":
        how = f"each of the {count:,} values"
    places = decimals([before.profit.value, *(each.profit.value for each in found.points)])
    summary = [
        [f"mean {sense.word} without it", *cells(sense.shown(before.profit), places)],
        ["value of perfect information", *cells(found.evpi, places)],
    ]
    plan = "" if list(found.about) == ["horizon"] else ", planned for the nominal values"
    step = -(-count // _MOST_ROWS)
    shown = found.points[step // 2 :: step]
    rows = [
        [
            settings_text(each.values, 4),
            *[percent(each.weight)] * (found.rule == "enumerated"),
            settings_text(each.policy, 4),
            fixed(sense.shown(each.profit).value, places),
            fixed(sense.shown(each.uninformed_profit).value, places),
            fixed(each.gain.value, places),
        ]
        for each in shown
    ]
    keys = ["Learned", *["chance"] * (found.rule == "enumerated"), "best policy"]
    rest = f"These are {len(shown)} of the {count:,}: --out values.csv, or --json, gives them all."
    return [
        Text(title(found), "heading"),
        Text(
            f"Here {laws}. Without the information, the best policy is "
            f"{policy_text(before.policy)}{plan}. With it, both the "
            f"decisions and the plan follow what is learned. They were searched at {how}, with "
            f"seed {found.run.seed}."
        ),
        Table([before.per_time.strip(), "value", INTERVAL], summary),
        Table([*keys, f"its {sense.word}", "uninformed", "gain"], rows, (0, len(keys) - 1)),
        *[Text(rest)] * (step > 1),
        *notes(found.notes),
    ]


def tables(found: InformationValue) -> Tables:
    return {"values": lambda: _by_value(found)}


def _by_value(found: InformationValue) -> "pd.DataFrame":
    return frame(
        beside(
            each.values | each.policy,
            {"weight": each.weight}
            | estimate_columns("profit", each.profit)
            | estimate_columns("uninformed_profit", each.uninformed_profit)
            | estimate_columns("gain", each.gain),
        )
        for each in found.points
    )
