"""A file's markers, to the sample. All inputs are simulated."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import streammon
from streammon.recordings.tables import marker_columns
from tests.support.signals import background

RATE = 256
X = 1e-5 * background(20, RATE).T
EVENTS = [(300, 5), (1281, 200), (1284, 7), (4000, 5)]
CODES = np.zeros(X.shape[1])
for row, code in EVENTS:
    CODES[row : row + 3] = code


def found(source, **options):
    result = streammon.analyze(source, quick=True, **options)
    assert set(result.measures.channel) == {"Cz"}
    return [
        (round(onset_s * RATE, 3), round(length_s * RATE, 3), label)
        for onset_s, length_s, label in result.markers.to_numpy()
    ]


@pytest.mark.parametrize("idle", [0, 65_280])
def test_a_status_channel_gives_its_codes_and_is_no_signal(tmp_path, idle):
    limits = {"physical_range": (-(2**23), 2**23 - 1), "digital_range": (-(2**23), 2**23 - 1)}
    status = edfio.BdfSignal(np.where(CODES, CODES, idle) + 2**20, RATE, label="Status", **limits)
    edfio.Bdf([edfio.BdfSignal(1e6 * X[0], RATE, label="Cz"), status]).write(tmp_path / "a.bdf")
    assert found(tmp_path / "a.bdf") == [(row, 3, str(code)) for row, code in EVENTS]


def test_a_raw_and_its_file_give_what_mne_finds(tmp_path):
    info = mne.create_info(["Cz", "STI 014"], RATE, ["eeg", "stim"])
    raw = mne.io.RawArray(np.vstack([X, CODES]), info, first_samp=1000, verbose=0)
    raw.set_annotations(mne.Annotations([10], [2], ["Eyes closed"])).save(tmp_path / "a_raw.fif", verbose=0)
    events = mne.find_events(raw, consecutive=True, verbose=0)
    expected = sorted(
        [(10 * RATE, 2 * RATE, "Eyes closed"), *((row - 1000, 3, str(code)) for row, _, code in events)]
    )
    assert found(raw) == found(tmp_path / "a_raw.fif") == expected


def test_annotations_count_unless_a_table_of_events_stands_for_them(tmp_path):
    notes = [edfio.EdfAnnotation(1281 / RATE, None, "Knopf gedrückt"), edfio.EdfAnnotation(8, 4.5, "=rest")]
    edfio.Edf([edfio.EdfSignal(1e6 * X[0], RATE, label="Cz")], annotations=notes).write(
        path := tmp_path / "a_eeg.edf"
    )
    assert found(path) == [(1281, 0, "Knopf gedrückt"), (2048, 1152, "=rest")]
    streammon.analyze(path, quick=True).save(tmp_path / "out")
    assert (tmp_path / "out/markers.csv").read_text("utf-8").splitlines()[::2] == [
        "onset_s,duration_s,label",
        "8,4.5,'=rest",
    ]
    (tmp_path / "a_events.tsv").write_text("Onset\tDuration\ttrial_type\n-1\tn/a\tStart\n2\t1\tN2\n")
    assert found(path) == [(-RATE, 0, "Start"), (2 * RATE, RATE, "N2")]
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\nsoon\t1\tN2\n")
    assert any("line 2, onset" in note for note in streammon.analyze(path, quick=True).notes)


def test_a_real_biosemi_file_gives_what_mne_finds(data):
    path = data / "formats/bdf/small_status.bdf"
    raw, markers = mne.io.read_raw_bdf(path, verbose=0), streammon.analyze(path, quick=True).markers
    events = mne.find_events(raw, mask=2**16 - 1, shortest_event=1, verbose=0)
    assert len(events) == 9
    assert [[round(s * raw.info["sfreq"]), int(label)] for s, _, label in markers.to_numpy()] == events[
        :, [0, 2]
    ].tolist()


def table(cells, separator=",", first="Cz", title="Marker"):
    return "\n".join(
        [
            f"{first}{separator}{title}",
            *(f"{x:.4f}{separator}{cell}" for x, cell in zip(1e6 * X[0], cells, strict=True)),
        ]
    )


@pytest.mark.parametrize(("separator", "spelling"), [(",", "{:.0f}"), (";", "{:.1f}"), ("\t", '"{:.0f}"')])
def test_a_tables_trigger_column_gives_its_codes(tmp_path, separator, spelling):
    (path := tmp_path / "a.csv").write_text(table(map(spelling.format, CODES), separator))
    assert found(path, rate=RATE) == [(row, 3, str(code)) for row, code in EVENTS]


def test_conditions_in_a_table_or_a_data_frame_keep_their_times_across_a_gap(tmp_path):
    conditions = np.repeat(["", "eyes, closed", "task", ""], 5 * RATE)
    frame = pd.DataFrame({"time": np.arange(20 * RATE) / RATE, "Cz": 1e6 * X[0], "Condition": conditions})
    frame = frame.drop(range(6 * RATE, 7 * RATE))
    frame.to_csv(tmp_path / "a.csv", index=False)
    expected = [(5 * RATE, 5 * RATE, "eyes, closed"), (10 * RATE, 5 * RATE, "task")]
    assert found(tmp_path / "a.csv") == found(frame) == found(pd.read_csv(tmp_path / "a.csv")) == expected


@pytest.mark.parametrize(
    ("cells", "labels"),
    [("0 1.0", ["condition 0", "condition 1"]), ("none drug", ["none", "drug"]), ("NA False", ["False"])],
)
def test_any_value_of_a_condition_is_one(tmp_path, cells, labels):
    (path := tmp_path / "a.csv").write_text(table(np.repeat(cells.split(), 10 * RATE), title="CONDITION"))
    assert [label for _, _, label in found(path, rate=RATE)] == labels


def test_a_column_that_never_changes_or_always_does_gives_no_markers(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_text(table(["checked"] * len(CODES), title="Notes"))
    assert found(path, rate=RATE) == []
    monkeypatch.setattr(marker_columns, "MOST_MARKERS", 1000)
    path.write_text(table(range(len(CODES))))
    result = streammon.analyze(path, rate=RATE, quick=True)
    assert result.markers.empty
    assert "Marker gives no markers: it changes over 1,000 times" in result.notes


def test_a_real_muse_recording_gives_its_stimuli(data):
    markers = streammon.analyze(data / "formats/muse/muselsl.csv", quick=True).markers
    assert markers.label.value_counts().to_dict() == {"1": 143, "2": 53}
