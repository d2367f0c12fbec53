"""The test of precursors and a patient's own rule, on simulated measures and signals."""

import json

import msgspec
import numpy as np
import pytest

from streammon.alerts.learnt import Learnt, PrecursorRule
from streammon.alerts.slot import Moment, slot_key
from streammon.detectors.dynamics.own_precursor import OwnPrecursor, changes
from streammon.detectors.precursors.report import examine
from streammon.detectors.precursors.series import PAPERS_MEASURES, Series
from streammon.detectors.settings import AnalysisSettings
from streammon.detectors.signals.alarm import Channels, Observation
from streammon.research.simulation.measure_series import simulated_stay
from tests.support import processes
from tests.support.signals import background


def report(seed, seizures=8, planted=0.0):
    values, spans = simulated_stay(np.random.default_rng(seed), seizures, 2, planted, 2.0)
    return examine("p", [Series(("a", "b"), PAPERS_MEASURES, values, spans)])


def test_drifts_a_daily_rhythm_and_what_follows_a_seizure_are_no_precursor():
    verdicts = [report(seed)["verdict"] for seed in range(30)]
    assert verdicts.count("no precursor") >= 28


def test_a_planted_one_is_found_and_named():
    rules = [each["rule"] for each in (report(seed, planted=3) for seed in range(10)) if each["rule"]]
    assert len(rules) >= 8
    assert {(rule["measure"], rule["channel"], rule["direction"]) for rule in rules} == {
        ("incremental_slope", "a", "falls")
    }


@pytest.mark.parametrize("seizures", [0, 1, 4])
def test_with_few_seizures_it_says_how_many_it_would_take(seizures):
    said = report(0, seizures, planted=9)
    assert (said["verdict"], said["rule"]) == ("too few seizures", None)
    assert f"at least {said['seizures_needed']}," in said["summary"]


def test_a_change_is_of_two_neighbouring_means_and_needs_most_of_both():
    rows = np.r_[np.zeros(40), np.full(30, 2.0), np.full(9, np.nan)]
    assert np.isnan(changes(rows, 5)[[51, 78]]).all()
    assert changes(rows, 5)[[54, 69]] == pytest.approx([1, 2])


def test_a_rule_warns_live_and_keeps_its_record():
    alarm, alerts = OwnPrecursor(Channels("bed", ["a", "b"], ["eeg"] * 2, 64), AnalysisSettings()), []
    alarm.learn(
        Learnt(precursor=PrecursorRule(measure="m", channel="b", minutes=5, direction="falls", change=0.5))
    )
    for t in range(1, 7000):
        low, in_seizure = 1000 < t <= 1400 or 3000 < t <= 3400, 3400 < t < 3430 or 6000 < t < 6030
        seen = Observation(
            Moment(t, None),
            {"m": np.array([t, -1.0 * low])},
            *[None] * 7,
            {"seizure"} if in_seizure else set(),
            None,
            {},
            signs=None,
        )
        alerts += alarm.update(seen)
    assert [(round(a.raised_s, -2), a.ended_s is None) for a in alerts] == [
        (1200, True),
        (1200, False),
        (3200, True),
        (3200, False),
    ]
    assert {(a.kind, a.priority, slot_key(a)) for a in alerts} == {("precursor", "low", alarm.slot.key)}
    record = {item.measure: item for item in alerts[-1].evidence}
    assert [record[name].value for name in ("warnings", "seizures", "seizures_foretold")] == [2, 1, 1]
    assert (
        record["seizures_foretold"].baseline
        == record["time_in_warning"].value
        == pytest.approx(0.3, abs=0.05)
    )
    assert "foretold 1 of 1, where chance would give 0.3" in alerts[-1].summary


@pytest.mark.slow
def test_the_command_finds_one_in_recordings_with_a_measure_of_ones_own(tmp_path, compiled):
    for k in range(6):
        x = (
            background(1000, 40, seed=k)
            * np.interp(np.arange(40_000) / 40, (750, 930), (1, 3))[:, np.newaxis]
        )
        np.savez(tmp_path / f"sub-a_run-{k}_eeg.npz", data=x, rate=40, channels=["Cz"])
        (tmp_path / f"sub-a_run-{k}_events.tsv").write_text("onset\tduration\teventType\n990\t20\tsz\n")
    flags = processes.config_file(tmp_path, 'custom_measures.size = "numpy:std"')
    done = processes.streammon("precursors", tmp_path, "--json", "--quick", "--out", tmp_path / "out", *flags)
    (patient,) = json.loads(done.stdout)["patients"]
    assert (patient["verdict"], patient["usable_seizures"]) == ("precursor", 6)
    rule = msgspec.json.decode((tmp_path / "out/sub-a-rule.json").read_bytes(), type=Learnt).precursor
    assert (rule.measure, rule.channel, rule.direction) == ("size", "Cz", "rises")
    assert (tmp_path / "out/sub-a.png").read_bytes().startswith(b"\x89PNG")
