"""Notes are strings that keep a kind and a weight on their way to a result."""

import copy
import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import lotsim
from lotsim.estimation.run import estimate
from lotsim.notes import Note, NoteList, Weight, as_note, ranked
from lotsim.scenario import Scenario
from lotsim.text import printable

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
REMARK = Note("How to read it.", "reading", Weight.REMARK)
ALARM = Note("It never settles.", "never_settles", Weight.ALARM)


def parts(note):
    return str(note), note.kind, note.weight


def weights(notes):
    return {note.kind: note.weight for note in notes}


def shop(**fields):
    plain = {
        "horizon": "exponential:mean=10",
        "demand": {"rate": 10},
        "economics": {"price": 2, "unit_cost": 1},
        "policy": {"kind": "cycle", "length": 1},
    }
    return Scenario.from_data(plain | fields)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_note_survives_pickling(protocol):
    assert parts(pickle.loads(pickle.dumps(ALARM, protocol))) == parts(ALARM)


def test_a_note_survives_dask_and_copying():
    dask = pytest.importorskip("distributed.protocol")
    notes = NoteList([REMARK, ALARM])
    for sent in dask.pickle.loads(dask.pickle.dumps(notes)), copy.deepcopy(notes):
        assert list(map(parts, sent)) == list(map(parts, notes))


def test_a_note_is_its_text_in_json_and_in_comparisons():
    assert json.dumps({"notes": [ALARM]}) == '{"notes": ["It never settles."]}'
    assert {ALARM} == {"It never settles."}


def test_new_words_keep_the_kind_and_weight():
    assert parts(ALARM.reworded("A: no.")) == ("A: no.", "never_settles", Weight.ALARM)
    assert parts(printable(REMARK.reworded("a\nb"))) == ("a\\nb", "reading", Weight.REMARK)


def test_plain_text_is_a_caution():
    assert parts(as_note("From a file.")) == ("From a file.", "other", Weight.CAUTION)
    assert as_note(REMARK) is REMARK


def test_ranking_is_stable_and_drops_repeats():
    found = ranked([REMARK, "b", ALARM, "a", "b", REMARK])
    assert found == (ALARM, "b", "a", REMARK)
    assert [note.weight for note in found] == [3, 2, 2, 1]


def test_a_small_run_is_a_caution():
    assert weights(estimate(shop(), reps=16).warnings) == {
        "few_replications": Weight.CAUTION,
        "few_in_tail": Weight.CAUTION,
    }


def test_a_skewed_cash_need_is_only_a_remark():
    # In one run of 50 a unit costs 1,000, which lifts the mean above the 95% quantile.
    cost = {"kind": "empirical", "values": [1, 1000], "weights": [49, 1]}
    rarely_dear = [{"distribution": cost, "fields": {"economics.unit_cost": 1}}]
    found = weights(estimate(shop(uncertain=rarely_dear)).warnings)
    assert found["skewed_cash_need"] is Weight.REMARK


def test_an_infinite_variance_is_an_alarm():
    growing = shop(economics={"price": 2, "inflation": 0.06})
    assert weights(estimate(growing, reps=64).warnings)["infinite_variance"] is Weight.ALARM


def test_a_field_without_effect_is_a_caution():
    scenario = shop(payments={"kind": "cash", "default_share": 0.1})
    assert weights(lotsim.resolve(scenario).notes()) == {"unused_field": Weight.CAUTION}


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (EXAMPLES / "sales.csv", {}),
        (EXAMPLES / "daily-sales.csv", {}),
        (EXAMPLES / "lifetimes.csv", {"as_of": "2024-12-31"}),
        (pd.DataFrame({"duration (days)": [0, 3, 5, 8, 13, 21]}), {}),
        (pd.DataFrame({"date": pd.date_range("2024-01-01", periods=20), "units": range(20)}), {}),
    ],
)
def test_a_fit_weighs_its_warnings_above_its_remarks(source, options):
    notes = lotsim.fit(source, **options).notes
    assert notes
    for note in notes:
        assert note.kind != "other"
        assert note.weight is (Weight.CAUTION if note.startswith("Warning: ") else Weight.REMARK)
