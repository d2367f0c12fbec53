"""A study of simulated people, whose alpha rhythm comes with closed eyes."""

import hashlib
import json

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import streammon
from streammon.core.markers import Marker
from streammon.offline.study.conditions import Conditions
from streammon.offline.study.members import members_of
from tests.support import processes
from tests.support.signals import background


def write(folder, person, rate=128, run=1, closed="closed"):
    (folder := folder / f"sub-{person}" / "eeg").mkdir(parents=True, exist_ok=True)
    t = np.arange(60 * rate) / rate
    alpha = (person + 2) * np.sin(2 * np.pi * 10 * t + np.sin(3 * t)) * (t >= 30)
    x = 10 * (background(60, rate, 2, seed=10 * person + run) + alpha[:, np.newaxis])
    signals = [
        edfio.EdfSignal(own, rate, label=name, physical_dimension="uV")
        for own, name in zip(x.T, ("O1", "O2"), strict=True)
    ]
    edfio.Edf(signals).write(path := folder / f"sub-{person}_run-{run}_eeg.edf")
    (folder / f"sub-{person}_run-{run}_events.tsv").write_text(
        f"onset\tduration\ttrial_type\n0\t30\topen\n30\t30\t{closed}\n"
    )
    return path


@pytest.fixture
def lab(tmp_path):
    for person in (1, 2, 3):
        write(tmp_path / "lab", person)
    (tmp_path / "lab/participants.tsv").write_text("participant_id\tage\nsub-1\t30\n")
    (tmp_path / "lab/README").write_text("A simulated study.\n")
    return tmp_path / "lab"


def test_conditions_are_compared_over_subjects_and_never_over_windows(lab):
    write(lab, 1, run=2, closed="Closed")
    study = streammon.analyze(lab, quick=True)
    table = study.measures.assign(condition=study.measures.condition.str.lower())
    assert table.groupby("condition").time_s.agg(["min", "max"]).to_numpy().tolist() == [
        [31, 33],
        [34, 60],
        [4, 30],
    ]
    by_run = (
        table.query("channel == 'O1'")
        .groupby(["subject", "recording", "condition"])
        .spectral_entropy.median()
    )
    by_subject = by_run.groupby(["subject", "condition"]).mean().unstack()
    paired = stats.ttest_rel(by_subject.open, by_subject.closed).confidence_interval()
    (row,) = study.summary.query(
        "measure == 'spectral_entropy' and channel == 'O1' and versus != '' and subject == ''"
    ).itertuples()
    assert (row.condition, row.versus, row.subjects) == ("open", "closed", 3)
    assert (row.low, row.high) == pytest.approx(tuple(paired), rel=1e-4)
    assert row.low > 0


def test_each_condition_is_tested_on_windows_of_one_length(lab):
    study = streammon.analyze(sorted(lab.rglob("*.edf"))[:1])
    tests = study.surrogate_tests.query("test == 'dvv' and channel == 'O1'")
    assert tests.condition.tolist() == ["open"] * 3 + ["closed"] * 3
    assert (tests.time_s - tests.start_s).tolist() == pytest.approx([9] * 6)
    assert tests.p_value.notna().all()
    counted = study.summary.query(
        "measure == 'correlation_dimension' and channel == 'O1' and condition == 'closed'"
    )
    assert set(counted.windows) == {len(range(46, 61, 2))}


def test_mixed_rates_are_measured_at_the_lowest(lab):
    write(lab, 4, rate=500)
    study = streammon.analyze(lab, quick=True)
    assert {each["measured"]["rate_hz"] for each in study.provenance["recordings"]} == {128}
    assert "128, 500 Hz" in study.notes[0]


def test_a_bad_file_costs_no_other_and_a_second_run_goes_on(lab, tmp_path, compiled):
    (lab / "sub-4_eeg.edf").write_text("not EDF")
    command = "analyze", lab, "--quick", "--out", (out := lab / "results")
    first = processes.streammon(*command)
    assert (first.returncode, "left out" in first.stderr, "sub-4_eeg.edf" in first.stderr) == (1, True, True)
    assert set(pd.read_csv(out / "measures.csv").subject) == {"sub-1", "sub-2", "sub-3"}
    for part in out.glob(".parts/*/markers.csv"):  # so that a part which is used again shows
        part.write_text(part.read_text().replace(",open", ",kept"))
    (lab / "sub-4_eeg.edf").unlink()
    path = write(lab, 3, closed="shut")
    assert processes.streammon(*command).returncode == 0
    assert pd.read_csv(out / "markers.csv").label.tolist() == [
        "kept",
        "closed",
        "kept",
        "closed",
        "open",
        "shut",
    ]
    provenance = json.loads((out / "provenance.json").read_text())
    assert (
        provenance["recordings"][2]["files"][str(path)]
        == f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}"
    )
    assert provenance["settings"]["measures"]["ar_order"] == 12
    assert not (out / ".parts").exists()
    report = (out / "report.html").read_text("utf-8")
    assert all(
        words in report for words in ("open against closed", "The difference at each electrode", "Galka A")
    )


def test_labels_stay_text(lab, tmp_path):
    for person in (1, 2, 3):
        write(lab, person, closed="=<b>$x$")
    (study := streammon.analyze(lab, quick=True)).save(tmp_path / "out")
    assert "=<b>$x$" in set(study.measures.condition)
    assert "<b>" not in (tmp_path / "out/report.html").read_text("utf-8")
    assert all(
        ",=<b>" not in (tmp_path / "out" / name).read_text() for name in ("summary.csv", "measures.csv")
    )


def test_which_files_are_recordings_and_what_they_are_called(tmp_path):
    for name in ("a/rest.edf", "b/rest.edf", "b/100.hea", "b/100.dat", "b/notes.txt", "derivatives/x.edf"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [each.recording for each in members_of([tmp_path, tmp_path / "a"])] == [
        "a/rest.edf",
        "b/100.hea",
        "b/rest.edf",
    ]
    (tmp_path / "empty").mkdir()
    with pytest.raises(ValueError, match="holds no recording"):
        members_of([tmp_path / "empty"])


def test_a_window_has_the_shortest_event_around_it():
    markers = [Marker(0, 100, "task"), Marker(10, 10, "left"), Marker(20, 10, "left"), Marker(25, 0, "beep")]
    spans = (12, 28), (28, 32), (98, 102)
    assert [Conditions(markers, 200).of(*span) for span in spans] == ["left", "task", ""]
    assert [Conditions([Marker(10, 20, "sz")], 200).of(*span) for span in spans] == ["sz", "", "bckg"]


def test_what_is_marked_bad_is_no_condition_and_is_left_out(lab):
    (lab / "sub-1/eeg/sub-1_run-1_channels.tsv").write_text(
        "name\ttype\tstatus\nO1\tEEG\tgood\nO2\tEEG\tbad\n"
    )
    with (lab / "sub-2/eeg/sub-2_run-1_events.tsv").open("a") as events:
        events.write("40\t10\tBAD_move\n")
    rows = streammon.analyze(lab, quick=True).summary.query("measure == 'amplitude_uv' and subject != ''")
    assert set(rows.condition) == {"open", "closed"}
    windows = rows.query("channel == 'O2' and condition == 'closed'").set_index("subject").windows
    assert windows.to_dict() == {"sub-2": 27 - 13, "sub-3": 27}


def test_a_file_without_events_is_of_its_task_and_need_not_have_what_is_excluded(tmp_path):
    for person, task in ((1, "rest"), (1, "sums"), (2, "rest"), (2, "sums")):
        write(tmp_path / "made", person).rename(tmp_path / f"sub-{person}_task-{task}_eeg.edf")
    done = processes.streammon(
        "analyze", *tmp_path.glob("*.edf"), "--quick", "--exclude", "ECG", "--out", tmp_path / "out"
    )
    assert done.returncode == 0
    assert "sums against rest" in (tmp_path / "out/report.html").read_text("utf-8")


def test_tables_bring_their_conditions_in_any_letter_case(tmp_path):
    for k, spell in enumerate((str, str.upper)):
        x = 20 * background(40, 64, channels=2, seed=k)
        columns = {"Fz": x[:, 0], "Cz": x[:, 1], "condition": np.repeat(["none", spell("drug")], 20 * 64)}
        pd.DataFrame(columns).rename(columns=spell).to_csv(tmp_path / f"sub-{k}.csv", index=False)
    summary = streammon.analyze(tmp_path, rate=64, quick=True).summary
    compared = summary.query("measure == 'spectral_entropy' and versus == 'drug' and subjects == 2")
    assert list(compared.channel) == ["all EEG", "Fz", "Cz"]
