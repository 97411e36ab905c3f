import pandas as pd

from lotsim.experiments import interval_coverage as coverage


def test_the_quick_study_of_the_papers_meets_its_targets(tmp_path, capsys):
    assert coverage.main(["--quick", "--only", "papers", "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "coverage.csv")
    assert len(table) == 20
    assert coverage.variance_ratios(table)["credit-epq"] >= 1000
    assert "credit-epq: plain sampling has" in capsys.readouterr().out


def test_the_hard_cases_cover_or_warn():
    small = [
        trial
        for group in (coverage.long_run, coverage.control_variates)
        for trial in group()
        if trial.options["reps"] == 256
    ]
    *_, heavy = coverage.heavy_tail()
    table = coverage.measure([next(coverage.rare_shortages()), heavy, *small], 100)
    assert coverage.off_target(table, 100).empty
    assert table[table.figure == "fill_rate"].coverage.min() >= 0.9
    assert table[table.model == "Poisson, fixed:3"].controls_saved.item() > 2


def test_a_miss_is_excused_by_a_warning_and_an_excess_by_a_small_count():
    table = pd.DataFrame(
        [
            (0.93, 0.07, False),
            (0.929, 0.071, False),
            (0.98, 0.02, False),
            (0.98, 0.02, True),
            (0.92, 0.08, True),
            (0.2, 0.0, True),
        ],
        columns=["coverage", "silent_misses", "may_exceed"],
    )
    assert list(coverage.off_target(table, 1000).index) == [1, 2, 4]
