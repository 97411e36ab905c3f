import tracemalloc

import numpy as np
import pytest
from scipy.special import ndtri
from synthetic import install

from lotsim.columns import LEDGER_LINES, Column
from lotsim.errors import InputError
from lotsim.estimation.estimate import Estimate
from lotsim.estimation.point import point_figures
from lotsim.estimation.run import estimate
from lotsim.estimation.sampling import horizon_shares
from lotsim.execution import open_executor
from lotsim.streams import Streams

SHAPES = {
    "smooth": lambda u, x, y: 1 + ndtri(u) + 0.2 * x,
    "atoms": lambda u, x, y: np.floor(20 * u) - 1,
    "atom under the tail": lambda u, x, y: np.maximum(u, 0.049),
    "far from zero": lambda u, x, y: 1e6 + u,
}


def values(result):
    return result.risk.figures | result.operations.figures | {"mean": result.ledger["profit"]}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sampling", ["stratified", "plain"])
@pytest.mark.parametrize(("reps", "level"), [(2, 0.05), (37, 0.5), (100, 0.07), (70_001, 0.05)])
def test_figures_are_those_of_the_rows(monkeypatch, shape, sampling, reps, level):
    # Short stages make the windows close in twice.
    monkeypatch.setattr("lotsim.estimation.replicate._FIRST_STAGE", 1000)
    monkeypatch.setattr("lotsim.estimation.replicate._STAGE_GROWTH", 16)
    scenario = install(monkeypatch, SHAPES[shape], chunk=9001)
    result = estimate(scenario, reps=reps, sampling=sampling, level=level, keep_rows=True)
    rows, found = result.rows, values(result)
    profit, mean = np.sort(rows[:, Column.PROFIT]), result.ledger["profit"]
    tail = round(reps * level, 9)
    weights = np.clip(tail - np.arange(reps), 0, 1)
    expected = {
        "mean": profit.mean(),
        "sd": profit.std(ddof=1),
        "quantile": profit[weights > 0][-1],
        "cvar": np.average(profit, weights=weights),
        "p_loss": np.mean(profit < 0),
        "downside_deviation": np.sqrt(np.mean(np.minimum(profit - profit.mean(), 0) ** 2)),
        "fill_rate": rows[:, Column.FILLED].sum() / rows[:, Column.DEMANDED].sum(),
        "cycle_service": 1 - rows[:, Column.SHORT_PERIODS].sum() / rows[:, Column.PERIODS].sum(),
        "share_spoiled": rows[:, Column.SPOILED].sum() / rows[:, Column.SUPPLIED].sum(),
        "peak_cash_need": rows[:, Column.PEAK_CASH_NEED].mean(),
        "peak_cash_need_quantile": np.sort(rows[:, Column.PEAK_CASH_NEED])[reps - int(tail) - 1],
        "drawdown": rows[:, Column.DRAWDOWN].mean(),
        "drawdown_quantile": np.sort(rows[:, Column.DRAWDOWN])[reps - int(tail) - 1],
    }
    assert result.reps == len(rows) == reps
    points = point_figures(rows, level)
    assert {name: points[name] for name in expected} == pytest.approx(expected, rel=1e-7)
    if sampling == "plain":
        assert mean.stderr == pytest.approx(expected["sd"] / np.sqrt(reps), rel=1e-7)
    else:
        expected["sd"] = np.hypot(profit.std(), mean.stderr)
    assert {name: each.value for name, each in found.items()} == pytest.approx(expected, rel=1e-7)
    for each in found.values():
        assert -np.inf < each.low <= each.value <= each.high < np.inf
    assert tuple(result.ledger) == LEDGER_LINES
    assert result.ledger["setup"] == Estimate.exact(0.1)


@pytest.mark.parametrize("level", [1e-6, 0.001, 0.5, 0.999])
def test_windows_change_no_interval(monkeypatch, level):
    scenario = install(monkeypatch, SHAPES["smooth"])
    unbounded = values(estimate(scenario, reps=60_000, level=level))
    monkeypatch.setattr("lotsim.estimation.replicate._FIRST_STAGE", 500)
    for name, each in values(estimate(scenario, reps=60_000, level=level)).items():
        assert vars(each) == pytest.approx(vars(unbounded[name]), rel=1e-8)


def test_results_depend_on_neither_workers_nor_keeping_rows(monkeypatch):
    scenario = install(monkeypatch, SHAPES["smooth"], chunk=3001)
    alone = estimate(scenario, reps=140_000)
    assert alone.rows is None
    for workers in (1, 3):
        with open_executor(workers) as executor:
            assert estimate(scenario, reps=140_000, executor=executor, keep_rows=True) == alone


@pytest.mark.parametrize(("reps", "chunk"), [(1000, 10), (10_240, 40), (100_000, 160)])
def test_a_long_job_reports_in_larger_chunks(monkeypatch, reps, chunk):
    scenario, done = install(monkeypatch, SHAPES["smooth"], chunk=10), []
    result = estimate(scenario, reps=reps, keep_rows=True, progress=lambda n, _: done.append(n))
    assert done == list(range(0, reps + 1, chunk))
    assert result.ledger["profit"].value == pytest.approx(result.rows[:, Column.PROFIT].mean())


def test_seeds_and_purposes_give_other_numbers(monkeypatch):
    scenario = install(monkeypatch, SHAPES["smooth"])
    requests = [{}, {"seed": 1}, {"seed": 2**100}, {"purpose": "other"}]
    assert len({estimate(scenario, reps=64, **each).ledger["profit"] for each in requests}) == 4


def test_rows_can_be_replayed(monkeypatch):
    scenario = install(monkeypatch, SHAPES["smooth"], chunk=7)
    result = estimate(scenario, reps=200, seed=3, keep_rows=True)
    replayed = horizon_shares(Streams(3), result.sampling, result.reps, 0, 200)
    assert np.array_equal(result.rows[:, Column.HORIZON], replayed)


def test_memory_hardly_grows_with_the_run(monkeypatch):
    scenario = install(monkeypatch, lambda u, x, y: u, chunk=8192)
    estimate(scenario)

    def peak(reps):
        tracemalloc.start()
        try:
            estimate(scenario, reps=reps, sampling="plain")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(3_000_000) < 1.5 * peak(300_000)


def test_small_jobs_of_slow_replications_report_progress(monkeypatch):
    scenario, calls = install(monkeypatch, SHAPES["smooth"], chunk=4), []
    estimate(scenario, reps=10, progress=lambda *call: calls.append(call))
    assert calls == [(0, 10), (4, 10), (8, 10), (10, 10)]


def test_strata_need_a_random_horizon(monkeypatch):
    scenario = install(monkeypatch, lambda u, x, y: x, horizon="fixed:30")
    assert estimate(scenario) == estimate(scenario, sampling="plain")


@pytest.mark.parametrize(
    ("request_", "words"),
    [({"reps": 37}, "only 37"), ({"reps": 999}, "at least 1,000"), ({"level": 0.999}, "50,000")],
)
def test_too_few_replications_are_reported(monkeypatch, request_, words):
    scenario = install(monkeypatch, SHAPES["smooth"])
    assert words in " ".join(estimate(scenario, **request_).warnings)
    assert not estimate(scenario, reps=1000).warnings


def test_a_wild_tail_is_reported(monkeypatch):
    scenario = install(monkeypatch, lambda u, x, y: u**-3)
    assert "extreme replications" in estimate(scenario).warnings[0]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("reps", each) for each in (0, 1, -5, 2.5, True, "9", 10**11, np.nan, np.inf)),
        *(("level", each) for each in (0, 1, -0.1, 5, np.nan, "0.05")),
        *(("seed", each) for each in (-1, 2**128, 0.5, None)),
        *(("precision", each) for each in (0, -1, np.nan, np.inf)),
        ("relative_precision", 0),
        ("max_reps", 1),
        ("sampling", "stratifed"),
        ("engine", "fast"),
    ],
)
def test_bad_arguments_are_named(monkeypatch, name, value):
    with pytest.raises(InputError, match=name) as caught:
        estimate(install(monkeypatch, SHAPES["smooth"]), **{name: value})
    assert repr(value) in str(caught.value)


def test_absurd_jobs_are_refused_before_they_start(monkeypatch):
    scenario = install(monkeypatch, lambda u, x, y: pytest.fail("it ran"), most=1000)
    with pytest.raises(InputError, match="too many events"):
        estimate(scenario, reps=1001)
    with pytest.raises(InputError, match="to keep rows"):
        estimate(scenario, reps=1e9, keep_rows=True)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e200])
def test_a_result_out_of_range_names_its_replication(monkeypatch, bad):
    scenario = install(monkeypatch, lambda u, x, y: np.where(np.arange(len(u)) == 17, bad, u))
    with pytest.raises(InputError, match=r"Replication 17, with horizon .* gave profit = "):
        estimate(scenario)
