"""How a fit writes the values that its records leave equally plausible."""

import math
from collections.abc import Sequence

import numpy as np

from lotsim.array_types import Floats
from lotsim.loading.fits import DRAWS
from lotsim.results.fits import to_significant_digits

MIDPOINTS = (np.arange(DRAWS) + 0.5) / DRAWS
"""The middle of each of `DRAWS` equal shares of probability."""
_FEWEST_DIGITS, _MOST_DIGITS = 4, 12


def rounded(values: Sequence[float] | Floats) -> list[float]:
    """To the digits that show a hundredth of their range."""
    spread = float(np.ptp(values) / np.max(values))
    digits = 3 - math.floor(math.log10(spread)) if spread else 6
    digits = min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS)
    return [to_significant_digits(each, digits) for each in values]
