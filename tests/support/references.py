"""Reference ledgers and optima of the five papers' models, as plain data.

They were computed apart from this code base: ledgers to ten digits, risk figures to six or more.
A ledger lists only the lines that are known. Overrides and policies use the names of the command
line, and every horizon is spelled out in its short form.
"""

# ruff: noqa: C408

from typing import NamedTuple


class Reference(NamedTuple):
    name: str
    model: str
    overrides: dict
    policy: dict
    horizon: str
    ledger: dict
    risk: dict | None = None  # sd, quantile and cvar at 5%, p_loss
    figures: dict | None = None  # quantities of the plan, such as Q


class Optimum(NamedTuple):
    name: str
    model: str
    overrides: dict
    policy: dict
    horizon: str
    profit: float
    free: tuple[str, ...]  # the decisions that were searched


EXPONENTIAL = "exponential:mean=100"
PAPER_NORMAL = "normal:mean=11.1,sd=0.6"
REALISTIC_NORMAL = "normal:mean=5,sd=0.4"

# fmt: off
# The preset `realistic` of part-payment-epq, and `example2` of two-warehouse.
REALISTIC = dict(
    D0=1000, alpha=0.04, r=10, m=1.6, gamma1=0.01, M0=0.08, t1=2e-5, P1=1200, P2=1600, theta=0.05,
    c1=2, c2=8, c3=250, Ie=0.05, Ib=0.12, H=5, mH=5, sigmaH=0.4,
)
EXAMPLE2 = dict(
    a=120, b=0.05, Co=200, Cp=8, alpha=0.25, Cho=0.3, beta=0.1, Chr=0.7, delta=0.5, Cb=5, Cl=4,
    Cd=8, M=90 / 365, Ie=0.12, Ip=0.15,
)


def _lines(names):
    return lambda *figures: dict(zip(names.split(), figures, strict=True))


_risk = _lines("sd quantile cvar p_loss")
_learning = _lines("revenue salvage production setup holding profit")
_credit = _lines("revenue salvage interest_earned production setup holding interest_paid profit")
_part = _lines(
    "revenue salvage interest_earned production setup holding shortage interest_paid profit"
)
_staged = _lines(
    "revenue interest_earned setup holding shortage deterioration interest_paid profit"
)
_two = _lines(
    "revenue interest_earned production setup advertising holding shortage lost_sales "
    "deterioration interest_paid profit"
)

LEARNING = [
    Reference(
        "published", "learning-epq", {}, {"T": 24.11}, EXPONENTIAL,
        _learning(5622.961322, 50.35689984, 3501.544150, 187.9547869, 671.6687652, 1312.150520),
        _risk(380.42957, 423.76269, 162.34575, 0.01066424),
    ),
    Reference(
        "optimum", "learning-epq", {}, {"T": 9.3973}, EXPONENTIAL,
        _learning(5362.101618, 21.04805888, 3136.805785, 323.3761947, 294.4003170, 1628.567380),
        _risk(492.30690, 423.76269, 162.34575, 0.01066424),
    ),
    Reference(
        "path", "learning-epq", {}, {"T": 24.11}, "fixed:30",
        _learning(5295.143111, 47.56681964, 3288.749763, 187.2037503, 605.6193426, 1261.137075),
    ),
]

_ACCRUAL = {"interest_timing": "accrual"}
CREDIT = [
    Reference(
        "case 1", "credit-epq", {}, {"T": 5.02}, EXPONENTIAL,
        _credit(6496.820676, 21.85991347, 2008.587579, 4046.543089, 236.2702588, 613.3464469,
                15.21830414, 3615.890069),
        _risk(1034.0416, 1098.2244, 459.77702, 0.00508666),
    ),
    Reference(
        "case 2", "credit-epq", {}, {"T": 2.54}, EXPONENTIAL,
        _credit(5327.241832, 10.75455604, 2554.666014, 3174.669916, 404.3467516, 343.4847971,
                0, 3970.160937),
        _risk(1099.2567, 1136.5295, 465.74457, 0.00508666),
    ),
    Reference(
        "optimum", "credit-epq", {}, {"T": 3.0241}, EXPONENTIAL,
        _credit(5631.452632, 13.09684634, 2508.581356, 3390.521723, 350.4200496, 401.8009577,
                0, 4010.388105),
        _risk(1126.7941, 1115.8865, 466.77825, 0.00508666),
    ),
    Reference(
        "path", "credit-epq", {}, {"T": 2.54}, "fixed:30",
        _credit(5340.395782, 11.12704544, 2561.736723, 3183.581401, 379.9613489, 321.6557882,
                0, 4028.061012),
    ),
    Reference("accrual 1", "credit-epq", _ACCRUAL, {"T": 5.02}, EXPONENTIAL,
              {"profit": 3474.887859}),
    Reference("accrual 2", "credit-epq", _ACCRUAL, {"T": 2.54}, EXPONENTIAL,
              {"profit": 3766.001139}),
]

_NORMAL = {"horizon": "normal"}
_EIGHT = {"n": 8, "A": 1400, "T": 0.625}
PART_PAYMENT = [
    Reference(
        "fixed", "part-payment-epq", {}, {"n": 3, "A": 100, "T": 4}, "fixed:12",
        _part(1344.707371, 0, 393.6820939, 1238.807789, 18, 1260.813783, 83.55679418,
              1775.203602, -2637.992503),
    ),
    Reference(
        "normal", "part-payment-epq", _NORMAL, {"n": 3, "A": 100, "T": 3.7}, PAPER_NORMAL,
        _part(1143.077771, 138.1945327, 560.6028353, 1334.840028, 21.00000000, 1082.301381,
              59.28049363, 1405.425803, -2060.972566),
    ),
    Reference(
        "realistic fixed", "part-payment-epq", REALISTIC, _EIGHT, "fixed:5",
        _part(74816.17721, 0, 3514.547730, 43643.23550, 2000, 594.0654653, 198.3443793,
              857.3508637, 31037.72873),
        figures={"tq": 0.2894924687, "tr": 0.5614228887, "Q": 507.0128343},
    ),
    Reference(
        "realistic normal", "part-payment-epq", REALISTIC | _NORMAL, _EIGHT, REALISTIC_NORMAL,
        _part(74834.23916, 311.7445140, 3538.722299, 44277.90603, 2125.000000, 596.0470615,
              188.6336419, 857.3508637, 30639.76838),
    ),
    Reference(
        "realistic path", "part-payment-epq", REALISTIC, _EIGHT, "fixed:5.3",
        _part(80155.03514, 798.0505943, 3973.023004, 48352.44428, 2250, 627.5072201, 198.3443793,
              907.7508637, 32590.06200),
    ),
]


def _staged_cycle(name, M, t0, T, Q, *lines):
    return Reference(name, "staged-decay-eoq", {"M": M}, {"t0": t0, "T": T}, "cycle",
                     _staged(*lines) | {"production": 0}, figures={"Q": Q})


def _staged_variant(name, overrides, **ledger):
    return Reference(name, "staged-decay-eoq", overrides, _CASE_I, "cycle", ledger)


_CASE_I = {"t0": 0.1316, "T": 0.286}
_BOUGHT = {"purchase_cost": True}
_BOUGHT_ONCE = {"purchase_cost": True, "deterioration_cost": False}
STAGED_DECAY = [
    _staged_cycle("case I", 0.01, 0.1316, 0.286, 144.0843496, 19971.42725, 0.4195524486,
                  349.6503497, 75.91416341, 165.8911799, 4.966799841, 48.57745768, 19326.84685),
    _staged_cycle("optimum", 0.01, 0.138737, 0.29332, 147.804401, 19970.69666, 0.409082232,
                  340.9245875, 82.27941973, 162.1226432, 5.40740736, 53.09577839, 19327.27590),
    _staged_cycle("case II", 0.05, 0.1394, 0.2845, 143.3308727, 19971.57696, 10.54130119,
                  351.4938489, 85.64424897, 147.3016305, 5.630879031, 26.36341472, 19365.68424),
    _staged_cycle("case III", 0.1, 0.1477, 0.2796, 140.854367, 19972.06604, 42.88985336,
                  357.6537911, 97.85025171, 123.8810859, 6.466781879, 7.627033428, 19421.47695),
    _staged_cycle("case IV", 0.37, 0.2952, 0.3691, 186.5824157, 19963.13537, 425.5913915,
                  270.9292875, 297.1418905, 29.45398937, 21.43434936, 0, 19769.76724),
    _staged_variant("purchases", _BOUGHT, production=12594.78581, profit=6732.061042),
    _staged_variant("purchases once", _BOUGHT_ONCE, profit=6737.027842),
    _staged_variant("remaining", {"interest_weight": "remaining"}, profit=19326.84678),
    _staged_variant("delivery", {"backlog_paid": "delivery"}, profit=19462.70717),
    _staged_variant("declining", {"b": -0.05}, profit=19048.25067),
    Reference(
        "path I", "staged-decay-eoq", {}, _CASE_I, "fixed:0.97",
        dict(profit=18373.40403, revenue=18930.03525, setup=389.9071292, salvage=116.2867544),
    ),
    Reference(
        "path IV", "staged-decay-eoq", {"M": 0.37} | _BOUGHT, {"t0": 0.2952, "T": 0.3691},
        "fixed:0.8",
        dict(profit=4135.602419, production=12750.20138, interest_earned=315.1136994,
             salvage=1406.656689),
    ),
]


def _payment(name, overrides, t1, T, B, earned, paid, profit):
    return Reference(name, "two-warehouse", overrides, {"t1": t1, "T": T, "A": 5}, "cycle",
                     dict(interest_earned=earned, interest_paid=paid, profit=profit),
                     figures={"B": B})


_EXAMPLE1 = {"t1": 0.25, "T": 0.7809598, "A": 5}
_WHOLE = {"partial_payment": False}
_DECAY_FREE = {"deterioration_cost": False}
TWO_WAREHOUSE = [
    Reference(
        "published", "two-warehouse", {}, _EXAMPLE1, "cycle",
        _two(6228.160078, 88.32703303, 4468.178389, 448.1664741, 320.1189101, 34.51291586,
             4.370706138, 3.49656491, 316.0716701, 55.37096269, 666.2005183),
        figures={"S": 375.9188964, "R": 11.79973702, "t2": 0.6975210006, "B": 0.4070988831},
    ),
    Reference(
        "optimum", "two-warehouse", {}, {"t1": 0, "T": 0.4575423769, "A": 5}, "cycle",
        _two(8550.410185, 133.8563071, 5901.092743, 764.9564667, 546.3974762, 18.59437833, 0, 0,
             200.819286, 0, 1252.406142),
    ),
    Reference("whole bill", "two-warehouse", _WHOLE, _EXAMPLE1, "cycle", {"profit": 658.3256747}),
    Reference("no decay cost", "two-warehouse", _DECAY_FREE, _EXAMPLE1, "cycle",
              {"profit": 982.2721885}),
    Reference("example 2", "two-warehouse", EXAMPLE2, {"t1": 0.0735842, "T": 0.6444467, "A": 10},
              "cycle", {"profit": 510.5573252}),
    _payment("problem 1", {"m": 4}, 0.4, 1, 0.25, 708.0489134, 0, 12350.38117),
    _payment("problem 2", {"m": 2.4}, 0.45, 1, 0.2732493758, 334.2933301, 0.5462742882,
             5751.974694),
    _payment("problem 3", {"m": 2.4} | _WHOLE, 0.45, 1, 0.2737245019, 344.7247507, 14.98815813,
             5747.964231),
    _payment("problem 4", {"M": 0.4}, 0.1, 0.7, 0.4, 156.4327533, 0, 885.0197679),
    _payment("problem 5", {}, 0.1, 0.7, 0.2676574452, 96.97165248, 0.5099959057, 825.0486712),
    _payment("problem 6", _WHOLE, 0.1, 0.7, 0.2678323492, 103.4392408, 9.340205308, 822.6860502),
    _payment("problem 7", {"M": 0.65}, 0.1, 0.7, 0.65, 254.2487103, 0, 982.8357250),
    _payment("M beyond T", {"M": 0.9}, 0.1, 0.7, 0.9, 388.5279248, 0, 1117.114939),
    _payment("B after t2", {"m": 0.99, "Ie": 0.2, "Ip": 0.02}, 0.1, 1.5, 0.9858322365,
             137.7539641, 10.75181544, -898.5960377),
    _payment("never covered", {"m": 1}, 0.1, 0.7, 0.7, 71.01569388, 87.19435504, -1360.258326),
    Reference(
        "path", "two-warehouse", {}, _EXAMPLE1, "fixed:2",
        dict(profit=768.9082691, production=10362.20547, interest_paid=132.5858817,
             salvage=376.1435054),
    ),
    Reference("discounted path", "two-warehouse", {"R": 0.06}, _EXAMPLE1, "fixed:2",
              {"profit": 533.2997833}),
]

LEDGERS = [*LEARNING, *CREDIT, *PART_PAYMENT, *STAGED_DECAY, *TWO_WAREHOUSE]


def _staged_best(name, overrides, t0, T, profit):
    return Optimum(name, "staged-decay-eoq", overrides, {"t0": t0, "T": T}, "cycle", profit,
                   ("t0", "T"))


def _two_best(name, overrides, t1, T, A, profit, free=("t1", "T")):
    return Optimum(name, "two-warehouse", overrides, {"t1": t1, "T": T, "A": A}, "cycle", profit,
                   free)


def _part_best(name, overrides, n, A, T, horizon, profit):
    free = ("n", "A") if horizon.startswith("fixed") else ("n", "A", "T")
    return Optimum(name, "part-payment-epq", overrides, {"n": n, "A": A, "T": T}, horizon, profit,
                   free)


# Policies are rounded, so one on a bound may lie a hair outside it.
OPTIMA = [
    Optimum("default", "learning-epq", {}, {"T": 9.3973}, EXPONENTIAL, 1628.567380, ("T",)),
    Optimum("default", "credit-epq", {}, {"T": 3.0241}, EXPONENTIAL, 4010.388105, ("T",)),
    Optimum("accrual", "credit-epq", _ACCRUAL, {"T": 3.1190}, EXPONENTIAL, 3819.818986, ("T",)),
    _part_best("fixed", {}, 35, 10.85695674, 12 / 35, "fixed:12", 3592.348375),
    _part_best("r1=0.55", {"r1": 0.55}, 31, 12.03029113, 12 / 31, "fixed:12", 3685.912181),
    _part_best("normal", _NORMAL, 32, 10.9729, 0.346536, PAPER_NORMAL, 2877.279674),
    _part_best("realistic fixed", REALISTIC, 8, 1416.66, 0.625, "fixed:5", 31037.76701),
    _part_best("realistic normal", REALISTIC | _NORMAL, 9, 1394.96, 0.57373, REALISTIC_NORMAL,
               30656.31905),
    _staged_best("default", {}, 0.138737, 0.29332, 19327.27590),
    _staged_best("M=0.05", {"M": 0.05}, 0.146763, 0.291612, 19366.14138),
    _staged_best("M=0.07", {"M": 0.07}, 0.150389, 0.289929, 19387.49157),
    _staged_best("M=0.1", {"M": 0.1}, 0.155302, 0.286315, 19421.97447),
    _staged_best("M=0.37", {"M": 0.37}, 0.192824, 0.216367, 19862.86106),
    _staged_best("purchases", _BOUGHT, 0.120269, 0.258526, 6736.033444),
    _staged_best("purchases once", _BOUGHT_ONCE, 0.123388, 0.260133, 6740.697032),
    _staged_best("remaining", {"interest_weight": "remaining"}, 0.138737, 0.293320, 19327.27584),
    _staged_best("delivery", {"backlog_paid": "delivery"}, 0.159535, 0.387104, 19489.25696),
    _staged_best("declining", {"b": -0.05}, 0.103430, 0.217013, 19083.34980),
    _two_best("default", {}, 0, 0.4575423769, 5, 1252.406142),
    _two_best("A free", {}, 0, 0.4795183, 1, 1588.135917, ("t1", "T", "A")),
    _two_best("W2=1000", {"W2": 1000}, 0.6827635, 1.1130601, 5, 3578.892175),
    _two_best("no decay cost", _DECAY_FREE, 0.4672940, 0.9061464, 5, 1639.489372),
    _two_best("example 2", EXAMPLE2, 0.4808844, 1.012451, 10, 756.117130),
    _two_best("example 2, W2=100", EXAMPLE2 | {"W2": 100}, 0, 0.4725101, 10, 734.502202),
]
# fmt: on


def label(case):
    """A test id."""
    return f"{case.model}: {case.name}"
