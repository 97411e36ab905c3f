"""The kernel's numerical tolerances. Changing one changes results, at least in the last digits.

A double's relative rounding error is 1.1e-16, so a value below about 1e-14 allows for a few
roundings. Unless a comment derives a value, it is a judgement, and the comment says what it trades.
The *time scale* is about one cycle, and the *unit scale* about one cycle's demand.
"""

# Guards against dividing by zero and overflow. Doubles run from about 2e-308 to 2e308.
TINY = 1e-300
SMALLEST_SIZE = 1e-290  # stays above zero when it is multiplied by `INTEGRATION`
LARGEST_RATE = 1e300
LARGEST_LOT = 1e100  # the planner stops looking for a lot here,
LARGEST_LEVEL = 1e200  # and abandons a projection here, while products are still finite

# Times that are equal but for rounding, relative to the clock. Too small a value lets rounding
# decide the order of tied events. Too large a value merges events that are really distinct.
CLOCK_STEP = 4e-16  # at least the spacing of doubles, so adding this share always moves the clock
CLOCK_ROUNDING = 1e-15
GRID_SNAP = 1e-14  # an event this near a review date or a period's start is put on it
AFTER_PERIOD_START = 1 + 1e-13  # so that n*period/period is never floored to n - 1
BEFORE_HORIZON = 1 - 1e-12  # an event after this share of the horizon does not happen
AFTER_MEASUREMENT_DATE = 1 + 1e-11  # undoes `BEFORE_HORIZON`, with a margin

# An *instant* is this share of the time scale plus this share of the clock: too short to change a
# result, but longer than rounding. Rates are read an instant ahead, past a test that just turned.
INSTANT_OF_TIME_SCALE = 1e-12
INSTANT_OF_CLOCK = 2e-15
# In instants. Each is well above the one before, so that rounding cannot reverse their order.
EARLIEST_SWITCH = 10  # a root before this is the switch that has just happened
SHORTEST_REAL_SPAN = 100  # a shorter span lies between events that are tied but for rounding
SHORTEST_SAMPLED_SPAN = 200  # in a shorter one, a node could fall on the wrong side of a test
SHORTEST_SEGMENT = 1e4  # below this (1e-8 of the time scale) rates are averaged, not integrated

# The quantity tolerance, below which a level counts as zero, is made of these. If they are too
# small, rounding residues cause false stock-outs and tiny segments. If too large, units vanish.
QUANTITY_OF_VOLUME = 1e-11  # of the demand in one time scale
QUANTITY_OF_CLOCK = 4e-15  # of flow rate times clock: a root's time is only known to rounding
QUANTITY_OF_PEAK = 1e-13  # of peak stock, whose rounding remains after demand has faded
POLE_WIDTH = 1e-3  # of the time scale: in narrower segments the demand rate is taken as atypical
NEGLIGIBLE_SPAN = 1e-10  # of the time scale: `QUANTITY_OF_VOLUME` as a time, with a margin of ten
REORDER_LEVEL_ROUNDING = 1e-14  # of the reorder level; used while no demand sets a tolerance
# In quantity tolerances.
STRICTLY_BELOW = 3  # a strict reorder level is lowered by this, since comparisons give back one
LEAST_SHORTAGE = 1e3  # less unmet demand than this does not count against cycle service

# Checks. Each is far above rounding, and far below what a real fault gives.
RATE_RANGE = 1e-9  # a rate may leave its allowed range by this
CAPACITY = 1e-9  # a plan may exceed capacity by this share
UNIT_BALANCE = 1e-6  # supplied may differ from sold + spoiled + left by this share
RECURRENCE_ABSOLUTE = 1e-9  # two states, in units of one cycle, are the same within this
RECURRENCE_RELATIVE = 1e-12  # plus this share of their size

# Quadrature and step size. Tighter values give more segments, and looser ones fewer right digits.
INTEGRATION = 1e-10  # the relative size allowed to the last terms of a segment's Legendre series
SHORT_SEGMENT = 0.03  # of the time scale: a shorter one adds less to totals, so may err more,
LOOSEST_INTEGRATION = 1e-5  # up to this
DECAY_RATE_FLOOR = 0.03  # per time scale: a slower decay rate is judged by its absolute error
LEAST_ERROR = 1e-30  # keeps the step-size formula finite when a series is exact
LONGEST_SEGMENT = 10  # time scales; longer, and the nodes could miss what happens in one cycle
LARGEST_EXPONENT = 1.5  # of width times (decay + discount rate): 12 nodes integrate that exp() well
FEW_NODES_SHARE = 0.06  # on this share of the widest segment, 4 nodes stand in for 12
# The usual controller of an adaptive ODE solver: width *= safety * error^(-1/order), within limits.
STEP_SAFETY = 0.8
LEAST_STEP_FACTOR = 0.1
GREATEST_STEP_FACTOR = 8.0
FAILED_STEP_FACTOR = 0.35  # when a trial gave no error estimate
# Fixed-point iteration, where rates depend on the levels.
ITERATION = 1e-12  # below `INTEGRATION`, so that its residue does not pass for a rough series
REITERATION = 1e-10  # when it starts from a series that has already converged
DIFFERENCE_STEP = 1e-4  # relative, for the derivative that speeds it up; any rough value serves
STEEPEST_DERIVATIVE = 1e6  # per time scale: a steeper one would only shorten segments

# Sign changes of a Legendre series. Smaller margins find false roots, larger ones find roots late.
TAIL_MARGIN = 4  # the series' error is taken as this many times its last terms
GAP_ROUNDING = 1e-14  # of the largest gap between the two sides of a test
TURN_ROUNDING = 1e-9  # of the flows whose difference changes sign
NEAR_THRESHOLD = 0.1  # of the largest gap: a level may then be resting on the threshold
CLEAR_OF_THRESHOLD = 100  # tails: a gap this far from zero need not be fitted accurately
NEWTON_REACH = 1e-7  # of a segment: within this, one Newton step takes the margin out again
SERIES_ROOT = 1e-16  # of a segment: smaller steps are lost in rounding

# What the nodes could miss within a segment, found by interval arithmetic. It is then shortened.
NEGLIGIBLE_EXPONENT = -36.0  # exp(-36) is 2e-16
SHARP_EXPONENT_RANGE = 12  # the argument of exp() varies by more than this
SHARP_RATIO = 1e3  # a divisor, or the base of a negative power, varies by more than this factor

# Integrable poles, c*x^p with -1 < p < 0, whose p is estimated from three values.
WEAKEST_POLE = -0.01  # nearer to 0, the value at the midpoint serves as the mean
STRONGEST_POLE = -0.99  # nearer to -1, the integral is taken to diverge
POLE_FIT = 0.02  # the two estimates of p must agree within this share

# Root finding, relative to the root.
ROOT_WIDTH = 2e-15  # a bracket this narrow is a few doubles wide
ROOT_STEP = 1e-15  # a step this small means convergence,
ROOT_NEAR = 1e-3  # but only in a bracket this narrow, since a far, steep end also causes one
ROOT_NUDGE = 1e-4  # the share of the bracket by which such a stalled search is moved on

# Planning.
PLAN_ON_FORMULAS = 1e-12  # `ROOT_WIDTH`, where projections are themselves only good to `ITERATION`
NEARLY_EMPTY = 1e-6  # of the time scale: from here on, the time to empty a store is extrapolated
STEEPEST_DRAIN = 0.99  # of b in a drain rate of c*stock^b; at 1 the store would never empty
EARLY_STOCKOUT_WEIGHT = 1e-6  # small, as it only gives a slope where the surplus would be flat

# Fast paths. Looser values use them more often, at a larger error.
PLAN_TABLE = 1e-6  # of the time scale: the last term of an interpolated run time
PATH_TABLE = 1e-11  # of the largest figure: the last term of a polynomial in the horizon
NARROWEST_PIECE = 1e-9  # of the clock: in a narrower piece, rounding would blur the fitting points
MEAN_RATES = 1e-5  # twelve times the relative error, which is thus below 1e-6
MEAN_RATES_SHARE = 0.2  # of the widest segment: the longest span over which a mean is taken
MEAN_RATES_DIVISOR = 100  # weighs the error of the two-point mean itself against that
# Cash is not searched for a turn between customers who come faster than this many per lifetime of
# stock plus this many per time scale. Such a turn is a small part of one gap's costs.
CUSTOMERS_PER_LIFETIME = 200
CUSTOMERS_PER_TIME_SCALE = 20

# Cash must fall below zero by this share of its drawdown to count as ruin. It is a judgement: above
# the rounding in a long sum of payments, and below any amount that matters.
RUIN_ROUNDING = 1e-10

# A backlog below this share of a cycle's demand gets no closing order. Plans are solved to about
# 1e-10, and what that leaves must not cost a setup.
CLOSING_BACKLOG = 1e-8
