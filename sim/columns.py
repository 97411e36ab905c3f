"""The columns with which every replication's row begins. `layout.py` has the rest."""

from enum import IntEnum


class Column(IntEnum):
    # The ledger, in present value. Costs are positive.
    PROFIT = 0
    REVENUE = 1
    SALVAGE = 2
    INTEREST_EARNED = 3
    PRODUCTION = 4
    SETUP = 5
    ADVERTISING = 6
    HOLDING = 7
    SHORTAGE = 8
    LOST_SALES = 9
    DETERIORATION = 10
    INTEREST_PAID = 11
    # Units. supplied = sold + spoiled + left; demanded = sold + lost + waiting.
    SUPPLIED = 12  # opening stock included
    SOLD = 13
    SPOILED = 14
    LEFT = 15
    DEMANDED = 16
    FILLED = 17  # served at once from stock
    LOST = 18
    WAITING = 19
    # The deepest that undiscounted cash falls below its opening level.
    PEAK_CASH_NEED = 20
    HORIZON = 21
    # Review periods or order cycles, and those in which some demand went unmet.
    PERIODS = 22
    SHORT_PERIODS = 23
    # The deepest that undiscounted cash falls below its highest level so far.
    DRAWDOWN = 24


COLUMN_NAMES = tuple(column.name.lower() for column in Column)
LEDGER_LINES = COLUMN_NAMES[: Column.SUPPLIED]
INCOME_LINES = COLUMN_NAMES[Column.REVENUE : Column.PRODUCTION]
COST_LINES = COLUMN_NAMES[Column.PRODUCTION : Column.SUPPLIED]
