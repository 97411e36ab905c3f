"""Components that move money: prices and costs, and terms of payment."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lotsim.scenario import rates
from lotsim.scenario.base import Component, NonNegative, Number, Positive, Share
from lotsim.scenario.rates import Rate

_SUM_ROUNDING = 1e-12  # two shares that add up to 1 may exceed it in floating point


class Economics(Component):
    """Prices and costs. Costs are set at the start of cycle j = 1, 2, ... and hold through it."""

    unit_cost: Annotated[Rate, rates.PER_ORDER] = 0
    """Cost of buying or making a unit, before learning and inflation."""
    price: Annotated[Rate | None, rates.PRICE] = None
    """Selling price, before inflation. With neither price nor markup there is no revenue."""
    markup: NonNegative | None = None
    """Instead of price: the price as a multiple of the current unit cost."""
    setup_cost: Annotated[Rate, rates.PER_ORDER] = 0
    """Fixed cost of each order or cycle."""
    learnable_setup_cost: NonNegative = 0
    """A further setup cost, multiplied by exp(-setup_learning j)."""
    setup_learning: NonNegative = 0
    """Learning per cycle in the learnable setup cost."""
    unit_learning: NonNegative = 0
    """Unit cost is multiplied by exp(-unit_learning j)."""
    inflation: Number = 0
    """Continuous growth rate of unit cost and price."""
    discount_rate: Number = 0
    """A flow at time t is weighted by exp(-discount_rate t)."""
    salvage_share: NonNegative = 0
    """Stock left at the horizon fetches this multiple of unit cost."""
    spoilage_cost: NonNegative = 0
    """Cost per decayed unit, beyond its purchase."""
    count_purchases: bool = True
    """False leaves purchases out of the ledger, as many textbook models do."""
    count_revenue: bool = True
    """False leaves revenue out of the ledger, and shows a cost. The price still sets interest and
    cash."""
    opening_cash: NonNegative | None = None
    """Cash at the start, for the chance of ruin. It earns no interest and changes no profit."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.price is not None and self.markup is not None:
            raise ValueError("give either price or markup, not both")
        return self


class CustomerTerms(Component):
    """Credit given to customers, which any terms of payment may include."""

    customer_credit: NonNegative = 0
    """Customers who buy before this cycle age pay when it is reached (Huang's two-level credit)."""
    customer_delay: NonNegative = 0
    """Instead of customer_credit: each customer pays this long after the sale."""
    customer_share_at_once: Share = 0
    """The share of the price that customers with credit pay at the sale."""
    default_share: Share = 0
    """The share of what customers owe that is never paid (bad debts)."""

    @model_validator(mode="after")
    def _one_kind_of_customer_credit(self) -> Self:
        if self.customer_credit and self.customer_delay:
            raise ValueError("give either customer_credit or customer_delay, not both")
        return self


class Cash(CustomerTerms):
    """Goods are paid for as they are ordered or made."""

    kind: Literal["cash"] = "cash"


class InterestTerms(CustomerTerms):
    """The credit period and interest rates that the kinds of supplier credit share."""

    period: Annotated[Rate, rates.PER_ORDER]
    """The credit period. It runs from the start of the cycle, or from delivery if the goods arrive
    before that."""
    earn_rate: NonNegative = 0
    """Simple interest earned on deposits. Without a price, a sale deposits its unit cost."""
    charge_rate: NonNegative = 0
    """Simple interest charged."""


class Credit(InterestTerms):
    """Sales from stock earn interest until the bill is due; stock held after that is charged.

    This is the permissible delay in payments of Goyal (1985). A share of each bill may be paid in
    advance or on delivery.
    """

    kind: Literal["credit"] = "credit"
    interest_timing: Literal["accrual", "sale"] = "accrual"
    """Earned interest is discounted from when it accrues, or from the sale that earns it."""
    deposit: Literal["receipts", "rate_times_age"] = "receipts"
    """The balance that earns: receipts so far, or price times demand rate times cycle age."""
    prepaid_share: Share = 0
    """The share of each bill that is paid before delivery."""
    prepaid_lead: NonNegative = 0
    """How long before delivery its first instalment is paid."""
    instalments: Annotated[int, Field(ge=1, le=100)] = 1
    """That share is paid in this many equal parts, at equal intervals."""
    delivery_share: Share = 0
    """The share that is paid on delivery. The rest is on credit."""
    backlog_earns: bool = False
    """Whether receipts from the backlog that a delivery serves earn until its bill is due."""
    charged_on: Literal["stock", "sales"] = "stock"
    """What is charged after the due date: stock that is held, or each unit that is sold, even if it
    is made later."""
    early_charged_until: Literal["sale", "delivery"] = "sale"
    """How long money that is paid ahead or on delivery is charged."""

    @model_validator(mode="after")
    def _shares_of_one_bill(self) -> Self:
        if self.prepaid_share + self.delivery_share > 1 + _SUM_ROUNDING:
            raise ValueError("prepaid_share and delivery_share must add up to at most 1")
        return self


class CreditUntilCovered(InterestTerms):
    """Receipts earn interest, and an overdue bill is charged until they cover it."""

    kind: Literal["credit_until_covered"] = "credit_until_covered"
    partial_payment: bool = True
    """Whether the supplier accepts part of the bill on the due date, if the cash does not cover it
    all."""


class PartPayment(InterestTerms):
    """Part of each bill is paid at once, for a discount and longer credit.

    A loan of that amount opens one cash account, which takes all receipts and pays all bills.
    """

    kind: Literal["part_payment"] = "part_payment"
    amount: Positive
    """The part payment, made at the start of each cycle. A loan of this amount runs for the whole
    horizon."""
    period_per_amount: NonNegative = 0
    """Extra credit period per unit of that amount."""
    discount_elasticity: NonNegative = 0
    """Unit cost is divided by the amount to this power. The selling price is not."""


Payments = Annotated[Cash | Credit | CreditUntilCovered | PartPayment, Field(discriminator="kind")]
