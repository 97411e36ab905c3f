import pandas as pd

from lotsim.experiments.studies import interval_coverage as coverage


def test_the_quick_study_meets_its_targets(tmp_path, capsys):
    assert coverage.main(["--quick", "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "coverage.csv")
    assert len(table) == 20
    assert coverage.variance_ratios(table)["credit-epq"] >= 1000
    assert "credit-epq: plain sampling has" in capsys.readouterr().out


def test_only_stratified_tails_and_chances_may_cover_too_often():
    table = pd.DataFrame(
        [
            ("plain", "mean", 0.93),
            ("plain", "mean", 0.929),
            ("plain", "cvar", 0.98),
            ("stratified", "cvar", 0.98),
            ("stratified", "cvar", 0.92),
            ("stratified", "sd", 0.98),
            ("plain", "p_loss", 0.98),
        ],
        columns=["sampling", "figure", "coverage"],
    )
    assert list(coverage.off_target(table, 1000).index) == [1, 2, 4, 5]
