"""The flags of `lotsim fit`. An error names the one that a file needs."""

from dataclasses import asdict, dataclass
from typing import Any

from cyclopts import Parameter


@Parameter(name="*", group="The data")
@dataclass(frozen=True)
class FitFlags:
    kind: str | None = None
    """lifetimes or sales; by default the columns tell."""
    time_unit: str | None = None
    """The unit of the results, such as day, week, month or year."""
    family: str | None = None
    """Lifetimes: take this distribution, not the best by AICc."""
    as_of: str | None = None
    """Lifetimes: the date on which those without an end were still running."""
    duration_column: str | None = None
    """Lifetimes: the column of durations."""
    start_column: str | None = None
    """Lifetimes: the column of start dates."""
    end_column: str | None = None
    """Lifetimes: the column of end dates."""
    status_column: str | None = None
    """Lifetimes: the column that tells ended from running."""
    running_value: str | None = None
    """Lifetimes: what that column holds for one still running."""
    since: str | None = None
    """Sales: the first day observed."""
    until: str | None = None
    """Sales: the last day observed."""
    returns: str | None = None
    """Sales: ignore negative quantities (the default), or net them off."""
    rows: str | None = None
    """Sales: whether rows are orders or totals."""
    product: str | None = None
    """Sales: fit this product alone."""
    date_column: str | None = None
    """Sales: the column of dates."""
    quantity_column: str | None = None
    """Sales: the column of quantities."""
    product_column: str | None = None
    """Sales: the column of products."""
    date_order: str | None = None
    """dmy, mdy or ymd, where dates could be read two ways."""
    decimal: str | None = None
    """point or comma, where numbers could be read two ways."""
    encoding: str | None = None
    """The file's encoding, such as cp1252."""
    sheet: str | None = None
    """The workbook's sheet."""

    def keywords(self) -> dict[str, Any]:
        return asdict(self)
