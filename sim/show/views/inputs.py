"""The intervals that a case's fitted records allow."""

import math

from lotsim.results.input_uncertainty import InputUncertainty
from lotsim.results.sense import Sense
from lotsim.results.wording import decimals
from lotsim.show.views.blocks import INTERVAL, Block, Table, cells, share_cells

_ROUNDING = 1e-9  # a fill rate that moves less than this does not depend on the fit


def input_blocks(found: InputUncertainty | None, sense: Sense, per_time: str = "") -> list[Block]:
    if found is None:
        return []
    profit = sense.shown(found.profit)
    value, interval = cells(profit, decimals([profit.half_width or profit.value], 3))
    is_bounded = math.isfinite(profit.half_width)
    rows = [[f"mean {sense.word}{per_time}", value, interval if is_bounded else "unbounded"]]
    if found.fill_rate and found.fill_rate.half_width > _ROUNDING and is_bounded:
        rows.append(["fill rate", *share_cells(found.fill_rate)])
    return [Table(["What the records allow", "as fitted", INTERVAL], rows)]
