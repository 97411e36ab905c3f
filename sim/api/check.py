"""A user's closed form, or the reference model, against the simulator at a range of points."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from typing import Any, NamedTuple, Unpack

import numpy as np

from lotsim.api.agreement import Claims, ExactClaims
from lotsim.api.check_notes import (
    EDGES_UNDER_NOISE,
    JudgedPoint,
    causes,
    rounding_notes,
    singular_note,
)
from lotsim.api.failing_ranges import Scan, allowing_rounding
from lotsim.api.file_form import FileForm, symbols_in_fields
from lotsim.api.form_optimum import form_optimum, has_objective
from lotsim.api.formula import ClosedForm, FunctionForm
from lotsim.api.input_uncertainty import left_out_notes
from lotsim.api.options import AnyModel, read_options
from lotsim.api.reference import ReferenceLedger, run_reference
from lotsim.array_types import Floats
from lotsim.engine import Simulator
from lotsim.errors import InputError
from lotsim.estimation.checks import check_positive, whole_number
from lotsim.estimation.results import Estimates
from lotsim.estimation.run import estimate
from lotsim.execution import Executor
from lotsim.loading.case import Case
from lotsim.loading.model import Decision, Parameter
from lotsim.models.reference import check_scope
from lotsim.notes import Note
from lotsim.options import Bounds, Options
from lotsim.results.cases import value_of
from lotsim.results.check import Check, CheckedLine, FailingRange, FormOptimum
from lotsim.results.run import Run
from lotsim.results.verdicts import Verdict
from lotsim.results.wording import value_text
from lotsim.scenario import Scenario
from lotsim.search.space import Space
from lotsim.signatures import names_its_options
from lotsim.streams import Source, Streams, active_sources

# More replications show smaller errors. They are cheap where only the horizon is random.
_REPS, _REPS_IF_CHEAP = 8192, 2**17
_POINTS, _MOST_POINTS = 12, 10_000
_MOST_DRAWS = 50  # for each point, since some cannot be run
# A part of a requested range counts as not compared if it is wider than this share of the range,
# and so many points were refused in it. A narrower gap, or one refusal, often comes by chance.
_WIDEST_GAP, _REFUSALS_IN_A_GAP = 0.25, 2
# Judgements. At the points, no more than this share of a figure is put down to a function's
# rounding: one that is noisier than that cannot be told from a wrong one.
_MOST_ROUNDING = 0.01
# A range this narrow, relative to the case's own value, counts as the neighbourhood of one point.
_SLIVER = 1e-3


@names_its_options
def check(
    model: AnyModel,
    formula: Callable[..., Any] | str | None = None,
    *,
    reference: bool = False,
    points: int | None = None,
    spread: float = 0.2,
    bounds: Bounds | None = None,
    tolerance: float = 1e-6,
    **options: Unpack[Options],
) -> Check:
    """Compare a closed form, or the reference model, with the simulator at several points.

    By default the closed form is the `[closed_form]` of the model's file. `formula` may instead be
    a function, or "FILE.py:FUNCTION". It takes parameters and decisions by name, or one object that
    holds them all. It returns profit, or a dictionary of ledger lines, `cost`, measures, service
    figures and figures of the plan.

    There are 12 `points` by default, and the first is the case itself. The others draw the
    decisions within their `bounds`, and the parameters that the formula reads within the share
    `spread` of their values. `tolerance` is the relative error allowed beyond sampling error.

    Each decision and parameter is then scanned for the ranges in which the form fails, and the
    form's optimum is held against the true one. With `points=1`, neither is done.

    With `reference=True` the reference model takes the formula's place, and `reps` is its number
    of replications. Without `points` or `bounds`, only the case itself is then checked.

    Returns a `Check`, with `passed`, `differing_lines`, `failures` and `optimum`.
    """
    case, run = read_options(model, options, reps=_REPS)
    has_form = formula is not None or bool(case.model.closed_form)
    if (reference and formula is not None) or not (reference or has_form):
        raise InputError(
            "Give one thing to hold against the simulator: a [closed_form] in the file, --formula "
            "FILE.py:FUNCTION, or --reference. From Python, a formula or reference=True."
        )
    usual = _REPS_IF_CHEAP if active_sources(case.scenario) == (Source.HORIZON,) else _REPS
    scan_run = run  # A scan has many more points, so it keeps to the usual replications.
    if reference or options.get("reps") is None:
        run = replace(run, reps=max(run.reps, usual))
    if points is None:
        points = 1 if reference and not bounds else _POINTS
    points = whole_number("points", points, 1, _MOST_POINTS)
    tolerance = check_positive("tolerance", tolerance)
    if not 0 <= spread < 1:
        raise InputError(f"spread must be a share from 0 up to 1, such as 0.2, not {spread!r}.")
    closed_form: ClosedForm | None = None
    if not reference:
        closed_form = FileForm(case) if formula is None else FunctionForm(formula)
    if closed_form:
        closed_form.ledger(case)  # Shows which values the formula reads.
        names = closed_form.names_read
    else:
        check_scope(case.scenario)
        names = set(case.parameters)
    varied, draws, gaps = tuple[str, ...](), list[_Draw](), list[str]()
    space = None
    if closed_form or points > 1 or bounds:
        space = case.space(_ranges(case, names, spread) | {**(bounds or {})})
        varied, draws = space.names, _draw(case, space, run.seed, points - 1)
        gaps += _gaps(case, space, draws, bounds or {})
    cases = [case, *(draw.case for draw in draws if draw.case)]

    findings, warnings, references = list[CheckedLine](), list[Note](), list[ReferenceLedger]()
    judged, rounded = list[JudgedPoint](), list[Verdict]()
    with run.executor() as executor:
        claims: list[Claims]
        if closed_form:
            claims = [ExactClaims(each, closed_form.ledger(each)) for each in cases]
        else:
            references = _references(cases, options.get("reps"), run, executor)
            claims = [*references]
        comparisons = sum(len(each.figures) for each in claims)
        jobs = enumerate(each.scenario for each in cases)
        simulated = executor.map(partial(_simulate, run.settings), jobs)
        for done, (each, claimed, found) in enumerate(zip(cases, claims, simulated, strict=True)):
            point = {name: value_of(each, name) for name in varied}
            verdicts = claimed.verdicts(found, comparisons, tolerance)
            if closed_form:
                strict = verdicts
                verdicts = allowing_rounding(closed_form, each, strict, _MOST_ROUNDING)
                rounded += [x for x, y in zip(strict, verdicts, strict=True) if x is not y]
            judged.append(JudgedPoint(verdicts, found.ledger))
            findings += [CheckedLine.of(point, verdict) for verdict in verdicts]
            warnings = warnings or list(found.warnings)
            run.report(done + 1, len(cases))
        failures, remarks = list[FailingRange](), list(rounding_notes(rounded))
        if closed_form and space and points > 1:
            scan = Scan.of(closed_form, case, space, scan_run, executor, tolerance)
            for failure in _failures(scan, findings, bounds or {}):
                if _is_singular(failure, scan, findings):
                    remarks.append(singular_note(failure))
                else:
                    failures.append(failure)
            if formula is None and failures:
                failures += _along_unread_names(scan, failures, spread, bounds or {})
    has_failed = bool(failures) or not all(each.agrees for each in findings)
    optimum = None
    # A function may be slow, so one that agrees is spared the searches.
    if closed_form and points > 1 and (has_failed or formula is None):
        optimum, why_not = _optimum(closed_form, case, scan_run, bounds or {})
        remarks += why_not
    refusals = [draw.refusal for draw in draws if not draw.case]
    if len(cases) < points:
        gaps.insert(0, f"only {len(cases)} of {points} points could be run")
    notes = [*warnings, *case.notes(), *dict.fromkeys(remarks), *left_out_notes(case)]
    if refusals:
        text = (
            f"{len(refusals)} of the {len(draws)} points drawn could not be run, so nothing is "
            f"checked there. The first: {refusals[0]}"
        )
        notes.append(Note(text, "points_refused"))
    if closed_form and points > 1 and has_failed and active_sources(case.scenario):
        notes.append(EDGES_UNDER_NOISE)
    if closed_form:
        notes += causes(judged, case.scenario, is_in_file=formula is None)
    return Check(
        case, run, closed_form.name if closed_form else "the reference model", varied,
        tuple(findings), tuple(notes), points=len(cases), refused=len(refusals),
        not_compared=tuple(gaps), reference_reps=references[0].reps if references else None,
        source=closed_form.file if closed_form else None, failures=tuple(failures),
        optimum=optimum,
    )  # fmt: skip


def _failures(scan: Scan, findings: list[CheckedLine], bounds: Bounds) -> list[FailingRange]:
    case = scan.case
    if isinstance(scan.form, FunctionForm) and active_sources(case.scenario):
        # Each point costs a whole run and calls of a function that may be slow, so few are tried.
        spared = [name for name in scan.space.names if name not in {*case.policy, *bounds}]
        return [] if all(each.agrees for each in findings) else scan.all_failures(findings, spared)
    return scan.all_failures(findings)


def _along_unread_names(
    scan: Scan, failures: list[FailingRange], spread: float, bounds: Bounds
) -> list[FailingRange]:
    """A cut series often leaves out the very parameter on which its error depends."""
    case, lines = scan.case, list(dict.fromkeys(each.line for each in failures))
    ranges = _ranges(case, scan.form.names_read | symbols_in_fields(case), spread)
    wider = replace(scan, space=case.space(ranges | {**bounds}))
    own = {line: each.simulated.value for line, each in scan.verdicts(scan.own_point).items()}
    return [
        each
        for each in wider.failures(wider.own_point, lines, but=scan.space.names)
        if each.worst.simulated.value != own.get(each.line)  # The name bears on the line.
    ]


def _is_singular(failure: FailingRange, scan: Scan, findings: list[CheckedLine]) -> bool:
    """Whether a right formula could fail so, as (exp(a) - exp(b))/(a - b) does where a = b.

    A scan steps on such points, which random ones never meet. In floating point the values close
    by have no correct digit, and those far out may overflow.
    """
    if not all(each.agrees for each in findings if each.line == failure.line):
        return False
    size = abs(scan.own_point.get(failure.name, 0.0))
    is_whole = any(x.integer for x in scan.space.variables if x.name == failure.name)
    is_sliver = not is_whole and failure.high - failure.low <= _SLIVER * size
    if isinstance(scan.form, FileForm):
        return is_sliver and not failure.has_value
    return is_sliver or not failure.has_value


def _optimum(
    form: ClosedForm, case: Case, run: Run, bounds: Bounds
) -> tuple[FormOptimum | None, list[Note]]:
    """At the case's own parameters. A search that fails leaves a note, and the check stands."""
    if not has_objective(case, form.ledger(case)):
        return None, []
    decided = {k: x for k, x in bounds.items() if isinstance(case.model.named.get(k), Decision)}
    try:
        return form_optimum(form, case, run, decided), []
    except InputError as error:
        return None, [Note(f"The formula's optimum was not found. {error}", "no_form_optimum")]


def _references(
    cases: list[Case], reps: int | None, run: Run, executor: Executor
) -> list[ReferenceLedger]:
    reference = partial(run_reference, reps=reps, executor=executor, progress=run.progress)
    return [reference(case.scenario, seed=f"{run.seed}/{n}") for n, case in enumerate(cases)]


def _ranges(case: Case, names: set[str], spread: float) -> dict[str, tuple[float, float]]:
    """Only parameters that the formula reads are varied: it may hold the others as constants."""
    ranges = {}
    for name, value in case.parameters.items():
        entry = case.model.named.get(name)
        is_number = isinstance(entry, Parameter) and entry.is_number and not entry.integer
        if name in names and is_number and value and spread:
            ranges[name] = (value - spread * abs(value), value + spread * abs(value))
    return ranges


class _Draw(NamedTuple):
    shares: Floats
    case: Case | None
    refusal: str = ""


def _draw(case: Case, space: Space, seed: int, wanted: int) -> list[_Draw]:
    """Draw Latin hypercubes over the space, until `wanted` of their points can be run."""
    rng = np.random.default_rng(Streams(seed, "check").key(Source.PARAMETERS))
    cubes = (space.latin_hypercube(rng, wanted) for _ in range(_MOST_DRAWS if wanted else 0))
    draws, runnable = [], 0
    for shares in chain.from_iterable(cubes):
        try:
            drawn = case.with_values(space.point_at(shares))
            probe = Simulator(drawn.scenario).rows(Streams(seed), 0, np.array([0.5]))
            if not math.isfinite(probe.sum()):
                raise InputError("Its ledger is not finite.")
        except InputError as error:
            draws.append(_Draw(shares, None, str(error)))
            continue
        draws.append(_Draw(shares, drawn))
        if (runnable := runnable + 1) == wanted:
            break
    return draws


def _gaps(case: Case, space: Space, draws: list[_Draw], asked: Bounds) -> Iterator[str]:
    """The parts of the requested ranges in which points were refused and none was compared."""
    for axis, variable in enumerate(space.variables):
        if variable.name not in asked:
            continue
        low, high = variable.limits({})
        compared = [draw.shares[axis] for draw in draws if draw.case]
        refused = [draw.shares[axis] for draw in draws if not draw.case]
        own = value_of(case, variable.name)
        if isinstance(own, int | float) and low <= own <= high:
            compared.append(variable.share_of(own, {}))
        for start, end in pairwise([0.0, *sorted(compared), 1.0]):
            is_refused = sum(start < share < end for share in refused) >= _REFUSALS_IN_A_GAP
            if not compared or (is_refused and end - start > _WIDEST_GAP and low < high):
                ends = (value_text(variable.value_at(share, {}), 4) for share in (start, end))
                yield f"no point with {variable.name} from {' to '.join(ends)} was compared"


def _simulate(settings: dict[str, Any], job: tuple[int, Scenario]) -> Estimates:
    return estimate(job[1], purpose=f"check/{job[0]}", **settings)
