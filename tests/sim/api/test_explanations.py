"""Under which conventions a published figure would hold, and when an audit must not say so."""

import re
from pathlib import Path

import pytest

import lotsim
from lotsim.api.cached_runs import CachedRuns
from lotsim.fuzzy.corners import crisp_inputs, matching_corners, weightings
from lotsim.fuzzy.numbers import FuzzyNumber
from lotsim.scenario.switches import switches

EOQ = """format = 2
horizon = "cycle"
parameters.D = 900
decisions.T = { start = 0.5, low = 0.05, high = 2 }
demand.rate = "D"
owned.holding_cost = 3
economics = { unit_cost = 20, setup_cost = 150 }
policy = { kind = "cycle", length = "T" }
"""
CREDIT = (
    EOQ.replace("setup_cost", "price = 35, setup_cost").replace(
        '"T" }', '"T", stockout_at = "t1" }'
    )
    + """shortage = { kind = "backlog", backlog_cost = 8 }
payments = { kind = "credit", period = 0.25, earn_rate = 0.12, charge_rate = 0.16 }
decisions.t1 = { start = 0.3, low = 0, high = "T" }
"""
)
FUZZY = EOQ.replace("unit_cost = 20, ", "").replace("holding_cost = 3", 'holding_cost = "h"')
FUZZY = FUZZY.replace(".D = 900", " = { D.fuzzy = [700, 900, 1300], h.fuzzy = [2, 3, 5] }")
POLICY = "T = 0.50000, t1 = 0.30000"
EARNS = {"payments.backlog_earns": True}


def profit(demand, backlog_earns):
    """Of CREDIT at POLICY, from the equations."""
    earned = 0.12 * 35 * (0.25**2 / 2 + backlog_earns * 0.2 * 0.25)
    paid = 3 * 0.3**2 / 2 + 8 * 0.2**2 / 2 + 0.16 * 20 * 0.05**2 / 2
    return 15 * demand + (demand * (earned - paid) - 150) / 0.5


def row(figures, policy=POLICY, changes=""):
    return f"[[published]]\nset = {{{changes}}}\npolicy = {{{policy}}}\nfigures = {{{figures}}}\n"


def table(*rows):
    return "".join(row(f"profit = {x:.2f}", changes=f"D = {demand}") for demand, x in rows)


@pytest.fixture
def audit(tmp_path, monkeypatch):
    def no_search(*_):
        raise lotsim.InputError("Not searched.")

    def audit(text, searches=False, **options):
        if not searches:
            monkeypatch.setattr(CachedRuns, "best", no_search)
        (tmp_path / "paper.toml").write_text(text)
        return lotsim.validate(tmp_path / "paper.toml", **options)

    return audit


def fields(found):
    return [[each.fields for each in claim.explanations] for claim in found.claims]


def reasons(found):
    assert "holds if" not in " ".join(str(found).split())
    return [claim.unexplained and claim.unexplained.reason for claim in found.claims]


def test_the_switches_are_those_of_the_page_on_conventions():
    page = (Path(__file__).parents[3] / "docs/reference/conventions.md").read_text()
    listed = set(re.findall(r"^\| `([\w.]+)`[^|]*\| `(?:true|false|\")", page, re.MULTILINE))
    assert set(dict(switches(lotsim.resolve("goyal").scenario))) == listed


def test_a_convention_is_named_in_every_form_with_the_way_to_run_again(audit, tmp_path):
    found = audit(CREDIT + row("profit = 13276.05"), searches=True)
    assert (fields(found), found.sense.word) == ([[EARNS]], "profit")
    saved = found.to_dict()
    assert saved["note_details"][0]["kind"] == "explained_by_convention"
    latex = found.save(tmp_path / "a.tex")[0].read_text().replace("\\_", "_")
    for text in (saved["notes"][0], str(found), found._repr_html_(), latex):
        assert "holds if payments.backlog_earns = true" in " ".join(text.split())
    assert "worse; see the note" in str(found)
    name, value = re.search(r"--set (\S+)=(\S+)", found.notes[0]).groups()
    assert audit(CREDIT + row("profit = 13276.05"), set={name: value}).claims[0].holds


def test_a_mistake_is_not_explained_and_the_note_says_what_was_tried(audit):
    found = audit(CREDIT + row("profit = 14246.53"))
    assert reasons(found) == ["nothing_fits"]
    assert "payments.backlog_earns" in found.notes[0]
    assert "dispatch" not in found.notes[0]


@pytest.mark.parametrize(
    "stated", [row("profit = 1.33e4"), row("profit = 13276.05", "T = 0.50, t1 = 0.30")]
)
def test_few_digits_in_the_figure_or_the_policy_explain_nothing(audit, stated):
    assert reasons(audit(CREDIT + stated)) == ["few_digits"]


def test_a_switch_that_the_file_states_is_tried_the_other_way(audit):
    stated = CREDIT.replace("period", "backlog_earns = true, period")
    found = audit(stated + table((900, profit(900, False))))
    assert fields(found) == [[{"payments.backlog_earns": False}]]


def test_a_row_that_sets_the_switch_would_override_the_flag(audit):
    found = audit(CREDIT + row("profit = 12898.05", changes='"payments.backlog_earns" = true'))
    assert "Take payments.backlog_earns out of the row's own settings" in found.notes[0]


def test_one_note_serves_all_rows_even_if_the_convention_is_idle_in_one(audit):
    rows = table(*((demand, profit(demand, True)) for demand in range(500, 1000, 100)))
    found = audit(CREDIT + row("setup = 300.0") + rows)
    assert fields(found) == [[], *[[EARNS]] * 5]
    [note] = found.notes
    assert note.startswith("row 2, row 3, row 4 and 2 more: profit holds if")


@pytest.mark.parametrize("other", [profit(700, False), 1.05 * profit(700, True)])
def test_an_explanation_must_serve_the_other_rows(audit, other):
    found = audit(CREDIT + table((700, other), (900, profit(900, True))))
    assert reasons(found)[1] == "other_figures"
    assert found.claims[1].unexplained.against == ("row 1",)


def test_it_must_break_no_figure_of_its_row_but_need_not_mend_them_all(audit):
    found = audit(CREDIT + row("profit = 13276.05, interest_earned = 236.25"))
    assert reasons(found) == ["other_figures", None]
    assert fields(audit(CREDIT + row("profit = 13276.05, lot = 470.0"))) == [[EARNS], []]


def test_rivals_are_named(audit):
    """With the price equal to the cost, it does not matter which of them earns interest."""
    rivals = EOQ.replace("= 20", "= 30, price = 30")
    rivals += 'payments = { kind = "credit", period = 0.25, earn_rate = 0.12 }\n'
    rivals += row("cost = 27772.50", "T = 0.50000")
    found = audit(rivals)
    assert fields(found) == [[{"economics.count_revenue": False}, {"economics.price": None}]]
    assert "fits as well if economics.price = none" in found.notes[0]
    assert audit(rivals, set={"economics.price": "none"}).claims[0].holds


def test_only_some_figures_may_be_totals_for_a_cycle_or_rates(audit):
    figures = 'cost = 18975.00, holding = 337.50, "setup*T" = 300.00, lot = 225.00'
    found = audit(EOQ + row(figures, "T = 0.50000"))
    bases = [[each.basis for each in claim.explanations] for claim in found.claims]
    assert bases == [[], ["per_cycle"], ["per_time"], []]
    assert not any("verdict" in note for note in found.notes)


def test_a_decision_that_is_left_out_is_chosen_anew_under_the_convention(audit):
    system = (
        EOQ + 'payments = { kind = "credit", period = 0, charge_rate = 0.16, delivery_share = 1 }\n'
    )
    found = audit(system + row("cost = 18900.000, lot = 300.0", ""), searches=True)
    assert fields(found) == [[{"payments.early_charged_until": "delivery"}]] * 2


def test_a_closed_form_may_be_right_under_another_convention(audit):
    found = audit(
        EOQ + 'closed_form.cost = "150/T + 1350*T"\n' + row("cost = 975.00", "T = 0.50000")
    )
    assert [each.kind for each in found.claims[0].explanations] == ["closed_form", "convention"]


def test_figures_with_one_cause_share_a_note(audit):
    [note] = audit(EOQ + row("holding = 337.50, setup = 150.00", "T = 0.50000")).notes
    assert note.startswith("row 1: each of holding = 337.50 and setup = 150.00 holds if it is")


def test_a_paper_of_costs_alone_is_told_how_to_reach_a_third_convention(audit):
    stated = CREDIT + row(f"cost = {15 * 900 - profit(900, True):.3f}")
    found = audit(stated)
    assert reasons(found) == ["nothing_fits"]
    assert "13,122 too high" in str(found)
    name, value = re.search(r"--set (\S+)=(\w+)", found.notes[0]).groups()
    again = audit(stated, set={name: value})
    assert fields(again) == [[EARNS | {"economics.count_purchases": False}]]


def test_an_alarm_about_the_best_policy_is_not_laid_on_the_published_one(audit):
    system = EOQ.replace('"cycle"\n', '"fixed:2"\n', 1).replace('"T" }', '"T", stockout_at = 0.1 }')
    system = system.replace("low = 0.05", "low = 0.2") + 'shortage.kind = "backlog"\n'
    rows = "".join(row("setup = 600", 'T = "1/2"', f"D = {x}") for x in (800, 900))
    [note] = [x for x in audit(system + rows, searches=True).notes if x.kind == "dropped_backlog"]
    assert note.startswith("For the best policy, T=2: ")


def test_an_audit_says_that_it_takes_a_fit_as_true(audit):
    lives = lotsim.fit(
        Path(__file__).parents[3] / "docs/examples/lifetimes.csv", as_of="2024-12-31"
    )
    found = audit(EOQ + row("lot = 450", 'T = "1/2"'), horizon=lives, reps=16)
    assert "inputs_left_out" in {note.kind for note in found.notes}


def test_items(audit):
    items = EOQ.replace("parameters.D = 900", 'items = [{item = "a", D = 9}, {item = "b", D = 4}]')
    found = audit(items + row("cost = 609.750", "T = 0.50000"))
    assert fields(found) == [[{"economics.count_purchases": False}]]


def test_sampling_error_leaves_room_for_chance(audit):
    """Purchases of 180 and setups of 300 a year, and no holding cost."""
    noisy = EOQ.replace("D = 900", 'D = 9\ndemand.arrivals = "poisson"').replace("t = 3", "t = 0")
    noisy = noisy.replace('"cycle"\n', '"fixed:2"\n', 1)
    found = audit(noisy + row("cost = 600.00", 'T = "1/2"'), reps=64)
    assert fields(found) == [[{"economics.count_purchases": False}]]
    (total,) = audit(noisy + row("production = 1", 'T = "1/2"'), reps=4096, seed=1).claims
    halved = noisy + row(f"production = {total.real.value / 2:.2f}", 'T = "1/2"')
    assert reasons(audit(halved, reps=16)) == ["few_digits"]
    assert audit(halved, reps=4096).claims[0].explanations[0].basis == "per_time"


@pytest.mark.slow
def test_fuzzy_conventions(audit):
    found = audit(FUZZY + row("cost = 1079.17, holding = 779.17", 'T = "1/2"'))
    assert {x.fuzzy for claim in found.claims for x in claim.explanations} == {
        "corners:graded-mean"
    }
    assert re.search("holds if.*corner", found.notes[0])
    # The integral over a of a (L + U), with L = (700 + 200 a)(2 + a)/4, and U likewise.
    holding = ((1400 + 6500) / 2 + (1100 - 4600) / 3 + (200 + 800) / 4) / 4
    [claim] = audit(FUZZY + row(f"holding = {holding:.2f}", 'T = "1/2"')).claims
    assert [each.fuzzy for each in claim.explanations] == ["graded-mean"]


def test_corners_of_trapezoids_and_intervals():
    numbers = {"a": FuzzyNumber((1, 2, 4, 9)), "b": FuzzyNumber((0, 6))}
    assert "centroid" not in weightings(numbers)
    assert matching_corners(numbers, "graded-mean")[1] == (pytest.approx(1 / 3), {"a": 2, "b": 0})
    assert crisp_inputs(numbers, "signed-distance") == {"a": 4, "b": 3}
