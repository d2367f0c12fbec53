import json
import math
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

from streammon.alerts.slot import AlertSlot, Moment
from streammon.core.errors import InputError
from streammon.recordings.szcore import Seizure, read_seizures
from streammon.recordings.wfdb_labels import HeartLabels, read_heart_labels
from streammon.research.evaluation import heart, intervals, precursors, seizures
from streammon.research.evaluation import seizure_tables as tables
from streammon.research.evaluation.runs import Run
from tests.support.ecg import RATE, beat_times, ecg, fibrillation
from tests.support.processes import assert_one_line, streammon
from tests.support.signals import background, with_rhythm


def alert(kind, onset_s, raised_s, ended_s):
    slot = AlertSlot("bed", kind, "high")
    slot.open(Moment(raised_s, None), onset_s, (), "", ())
    return slot.end(ended_s)[0]


def run_of(alerts, labelled=(), subject="a", variants=None, labels=None):
    return Run(
        Path(subject), subject, 7200, alerts, variants, np.empty(0), [Seizure(*s) for s in labelled], labels
    )


@pytest.mark.slow
def test_a_bids_tree_and_a_wfdb_record_are_scored_and_analyze_writes_what_was_scored(tmp_path, compiled):
    for subject, span, rows in (
        ("01", (60, 90), "60\t30\tsz_foc\n"),
        ("02", (0, 0), "0\t100\tbckg\n"),
        ("03", (0, 0), ""),
    ):
        stem = tmp_path / f"in/sub-{subject}/ses-1/eeg/sub-{subject}_task-x"
        stem.parent.mkdir(parents=True)
        edfio.Edf([edfio.EdfSignal(with_rhythm(background(110), *span)[:, 0], 64, label="Cz")]).write(
            f"{stem}_eeg.edf"
        )
        if rows:
            Path(f"{stem}_events.tsv").write_text(f"onset\tduration\teventType\n{rows}")
    times_s = beat_times((29, 60))
    x = np.concatenate([ecg(times_s, 30), fibrillation(15)])
    wfdb.wrsamp("r1", RATE, ["mV"], ["II"], x[:, np.newaxis], fmt=["16"], write_dir=str(tmp_path / "in"))
    marks = np.round(np.append(times_s, 30) * RATE).astype(int)
    wfdb.wrann("r1", "atr", marks, ["N"] * len(times_s) + ["["], write_dir=str(tmp_path / "in"))

    result = streammon("evaluate", tmp_path / "in", "--json", "--sweep", "--out", tmp_path / "out")
    report = json.loads(result.stdout)
    eeg, cardiac = report["eeg"]["pooled"], report["ecg"]["pooled"]
    assert (eeg["found"], eeg["false_alarms"], list(report["eeg"]["subjects"])) == (
        1,
        0,
        ["sub-01", "sub-02"],
    )
    assert report["eeg"]["sweep"]["settings"][4] == {"setting": 5, **eeg}
    assert (cardiac["beats"]["f1"]["value"], cardiac["ventricular"]["found"]) == (1, 1)
    assert "sub-03_task-x_events.tsv" in report["left_out"][0]
    assert (tmp_path / "out/trade_off.png").exists()

    streammon("analyze", next(tmp_path.rglob("sub-01*.edf")), "--out", tmp_path / "a")
    (found,) = read_seizures(tmp_path / "a/events.tsv")
    assert found[:2] == pytest.approx((60, 90), abs=3)
    streammon("analyze", tmp_path / "in/r1.hea", "--out", tmp_path / "a")
    assert (tmp_path / "a/events.tsv").read_text().splitlines()[1:] == []  # no EEG was watched
    beats_s = np.loadtxt(tmp_path / "a/beats.csv", delimiter=",", skiprows=1, usecols=0)
    assert beats_s[:29] == pytest.approx(times_s, abs=0.01)


def test_damaged_beat_labels_are_refused(tmp_path):
    (tmp_path / "r.atr").write_text("this is not an annotation")
    with pytest.raises(InputError, match="cut short, or is no annotation file"):
        read_heart_labels(tmp_path / "r.hea")


def test_a_folder_without_labels_is_one_line(tmp_path):
    assert_one_line(streammon("evaluate", tmp_path), "holds no NAME_eeg.edf")


def test_seizures_are_scored_by_szcores_rules():
    spans = [
        (1005, 1012, 1070),
        (1080, 1090, 1100),
        (2000, 2010, 2020),
        (2050, 2055, 2060),
        (4010, 4020, 4700),
    ]
    run = run_of([alert("seizure", *span) for span in spans], [(1000, 1060), (3000, 3060), (4000, 4700)])
    assert seizures.tally(run)[2:] == (5, 4, 1, 763, [12, 20], [12, None, 20])
    summary = seizures.summarise([seizures.tally(run)])
    assert summary["false_alarms_per_day"]["value"] == pytest.approx(12)
    assert tables._seizure_cells(summary) == [
        "2.00",
        "4/5",
        "1",
        "12.0",
        "0.80",
        "0.80",
        "10.6%",
        "16 s",
        "67%",
    ]


def test_an_alarm_from_before_the_onset_is_not_timely_and_each_person_counts_alike():
    three = [(1000, 1060), (2000, 2060), (3000, 3060)]
    runs = [
        run_of([alert("seizure", 980, 990, 1060)], three[:1], "early"),
        run_of([alert("seizure", start_s, start_s + 9, end_s) for start_s, end_s in three], three, "on time"),
    ]
    summary = seizures.summarise([seizures.tally(run) for run in runs])
    assert (summary["found"], summary["timely"]["found"]) == (4, 3)
    assert summary["timely"]["sensitivity_by_person"]["value"] == 0.5


def test_a_subject_that_is_left_out_has_no_say_in_its_setting():
    false = [alert("seizure", 100, 110, 120)]
    runs = [
        run_of([], subject=name, variants={v: false * (v > limit) for v in seizures.SWEEP})
        for name, limit in (("a", 3), ("b", 6))
    ]
    left_out = seizures.sweep(runs)["leave_one_subject_out"]
    assert (left_out["settings"], left_out["false_alarms"]) == ({"a": 6, "b": 3}, 1)


def test_an_advisory_predicts_only_within_its_horizon_and_is_set_against_chance():
    advisories = [alert("precursor", t, t, t + 100) for t in (1000, 3970)]
    summary = precursors.summarise([run_of(advisories, [(100, 150), (2000, 2050), (4000, 4050)])], 1800)
    assert (summary["seizures"], summary["predicted"]) == (2, 1)
    chance = (940 + 150 + 1120) / (1250 + 1350 + 2550)
    assert (summary["chance_sensitivity"], summary["p_value"]) == pytest.approx(
        (chance, 1 - (1 - chance) ** 2), abs=0.01
    )


def test_beats_match_one_to_one_and_cardiac_alarms_are_held_against_the_labels():
    labels = HeartLabels(np.array([1.0, 2, 3, 52]), "NNNN", [(10, 20, "VF"), (25, 30, "VT"), (30, 40, "VFL")])
    assert heart.match_beats(np.array([0.9, 1.1, 2.2, 3, 15]), labels) == (4, 2, 2)
    alerts = [alert("ventricular_arrhythmia", *span) for span in ((10, 14, 20), (25, 28, 40), (90, 94, 99))]
    alerts += [alert("asystole", 50, 55, 60), alert("asystole", 70, 75, 80)]
    assert heart.tally(run_of(alerts, labels=labels))[3:] == (2, [4], 1, [4, 0], 1, [3], [94], 2, [55])


def test_the_intervals_are_the_textbooks():
    assert list(intervals.proportion(8, 10).values()) == pytest.approx([0.8, 0.444, 0.975], abs=1e-3)
    assert list(intervals.rate(3, 2).values()) == pytest.approx([1.5, 0.309, 4.384], abs=1e-3)
    assert math.isnan(intervals.resampled([], intervals.median)["value"])


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\teventType\n1.5\t2\tsz\n9\tn/a\tbckg\n",
        "\ufeffEventType;Onset;Duration\r\n\r\nSZ;1,5;2\r\n;;\r\n",
        "onset,duration,trial_type\n1.5,2,seizure",
    ],
)
def test_annotations_read_the_same_however_they_were_saved(tmp_path, text):
    (tmp_path / "e.tsv").write_text(text, encoding="utf-8")
    assert read_seizures(tmp_path / "e.tsv") == [Seizure(1.5, 3.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start\tend\n", "columns onset"),
        ("onset\tduration\teventType\n#N/A\t2\tsz", "onset: '#n/a'"),
        ("onset\tduration\teventType\n1\t2\t", "has no type"),
        ("onset\tduration\teventType\n1,143\t2\tsz", "line 2, onset: '1,143'"),
    ],
)
def test_unclear_annotations_are_refused(tmp_path, text, message):
    (tmp_path / "e.tsv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_seizures(tmp_path / "e.tsv")
