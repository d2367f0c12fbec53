import contextlib
import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.core.errors import InputError
from streammon.recordings.recording import open_recording


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    recording = open_recording(tmp_path / "table.csv", rate=100)
    return recording.layout.names, recording.read(0, recording.length)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "C3,C4\n1.5,-2\n3,\n",
        "C3;C4\r\n1,5;-2\r\n3;NA\r\n",
        "C3\tC4\n1,5\t-2\n3\t\n",
        "# a comment\n\n  C3   C4\n 1.5  -2\n 3 nan\n\n",
        '"C3","C4"\n"1,5","-2"\n"3",""',
        "Time (s), C3, C4\n0.00, 1.5, -2\n0.01, 3, null\n",
        ",C3,C4\n0,1.5,-2\n1,3,\n",
        "C3,C4,Remarks\n1.5,-2,checked\n3,#DIV/0!,\n,,\n,,\n",
        "time,C3,C4\n#N/A,1.5,-2\n0.01,3,\n",
        "C3,C4,\n1.5,-2,\n3,,\n",
        "Night of 3 March\nPatient,12\n\nC3,C4\n1.5,-2\n3,\n",
        "Export;;\n;;\nindex;C3 (\N{MICRO SIGN}V);C4 [uV]\n0;1,5;-2\n;;\n1;3;\n",
        "'Elapsed time','C3','C4'\n'seconds','mV','mV'\n0.00,1.5,-2\n0.01,3,-\n",
        "Time (s)  C3 (uV)  C4 [uV]\n0.00  1.5  -2\n0.01  3  nan\n",
        "t,C3,C4\ns,-,-\n0,1.5,-2\n0.01,3,\n",
        "# time,C3,C4\n0,1.5,-2\n0.01,3,nan\n",
        "sep=|\nSample Index|C3|C4|Marker0\n0|1.5|-2|0\n1|3||7\n2|4",
    ],
)
def test_common_forms_give_the_same_samples(tmp_path, text, encoding):
    names, samples = read(tmp_path, text, encoding)
    assert names == ("C3", "C4")
    np.testing.assert_array_equal(samples, [[1.5, -2], [3, np.nan]])


@pytest.mark.parametrize(
    ("text", "name"), [("1\n2.5\n", "ch1"), ("1\t\n2.5\t\n", "ch1"), ("EEG Fpz-Cz\n1\n2,5\n", "EEG Fpz-Cz")]
)
def test_one_column_is_one_channel(tmp_path, text, name):
    names, samples = read(tmp_path, text)
    assert (names, samples.tolist()) == ((name,), [[1], [2.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no samples"),
        ("C3,C4\n", "no samples"),
        ("C3,C4\n1,2\n3,oops\n", "line 3, column 'C4': 'oops' is not a number"),
        ("C3,C4\n1,2\n3\n4,5\n", "line 3: 1 values"),
        ("C3,C4\n1,5,2,5\n", "line 2: 4 values"),
        ("C3;C4\n1.5;2,000\n", "thousands separator"),
        ("C3,C4\n1,oops\n3,4\n5,6\n", "line 2, column 'C4': 'oops'"),
        ("C3,C4\noops,1\n3,4\n5,6\n", "line 2, column 'C3': 'oops'"),
        ("t,C3\n10:00:00.0,oops\n10:00:00.1,1\n10:00:00.2,1\n", "line 2, column 'C3': 'oops'"),
        ("t,C3\n10:00:00.0,1\n10:00:00.1,1\n10:00:00.2,1\nTotal,3\n", "line 5: 'Total' is not a time"),
        ("1,oops\n3,4\n5,6\n", "line 1, column 2: 'oops'"),
        ("C3\n1\noops\n3\n4\n", "line 3, column 'C3': 'oops'"),
        ("time\n1\n", "no column of samples"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_names_keep_their_letters_and_signs(tmp_path, encoding):
    names = ("Schädel", "\N{MICRO SIGN} rhythm", "\N{DEGREE SIGN}")
    assert read(tmp_path, ",".join(names) + "\n1,2,3\n", encoding)[0] == names


def test_a_first_row_of_samples_with_a_time_of_day_is_no_header(tmp_path):
    names, samples = read(tmp_path, "1.5, 2, 12:00:53.329\n2.5, 3, 12:00:53.336\n")
    assert (names, samples.tolist()) == (("ch1", "ch2"), [[1.5, 2], [2.5, 3]])


def opened(tmp_path, lines, name="table.csv", **options):
    (tmp_path / name).write_text("\n".join(lines) + "\n")
    return open_recording(tmp_path / name, **options)


def moment(time_s):
    return datetime.fromisoformat("2024-02-29T23:59:58") + timedelta(seconds=time_s)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("time", lambda t: f"{t:.3f}"),
        ("Time (ms)", lambda t: f"{1000 * t:.0f}"),
        ("t_ns", lambda t: f"{1e9 * t:.0f}"),
        ("millis", lambda t: f"{77 + 1000 * t:.0f}"),
        ("timestamp", lambda t: f"{1.7e9 + t:.6f}"),
        ("timestamp", lambda t: f"{1.7e12 + 1000 * t:.0f}"),
        ("timestamp", lambda t: f"{1_700_000_000 * 10**9 + round(1e9 * t)}"),
        ("when", lambda t: moment(t).isoformat()),
        ("Datum", lambda t: f"{moment(t):%d.%m.%Y %H:%M:%S.%f}"),
        ("clock", lambda t: f"{moment(t):%I:%M:%S.%f %p}"),
    ],
)
def test_a_time_column_gives_the_rate_and_the_gaps(tmp_path, name, written):
    kept = np.delete(np.arange(2000), [700, *range(1200, 1300)])
    recording = opened(tmp_path, [f"{name},Cz", *(f"{written(k / 256)},{k}" for k in kept.tolist())])
    expected = np.full(2000, np.nan)
    expected[kept] = kept
    assert (recording.layout.rate, recording.layout.names) == (256, ("Cz",))
    np.testing.assert_array_equal(recording.read(0, recording.length)[:, 0], expected)


@pytest.mark.parametrize(
    "title", ["# fs = 173.61", "Sampling rate (Hz):;173,61", "% Sample Rate: 0.17361 kHz"]
)
def test_a_title_gives_the_rate(tmp_path, title):
    assert opened(tmp_path, [title, "a;b", "1;2", "3;4"]).layout.rate == pytest.approx(173.61)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (4 * np.arange(50), "no unit .0.25 Hz if seconds, 250 Hz if milliseconds"),
        (np.r_[0:900, 0:20] / 100, "not evenly spaced"),
        (np.zeros(50), "not evenly spaced"),
        (np.cumsum(np.random.default_rng(0).exponential(5, 50)), "not evenly spaced"),
    ],
)
def test_a_rate_that_cannot_be_known_is_asked_for(tmp_path, times, message):
    lines = ["time,Cz", *(f"{t},-1" for t in times)]
    with pytest.raises(InputError, match=f"{message}.*--rate"):
        opened(tmp_path, lines)
    assert opened(tmp_path, lines, rate=250).length == len(times)


def test_counters_and_times_are_known_without_names(tmp_path):
    recording = opened(tmp_path, [f"{k % 256}, {k % 7}.5, {1.7e12 + 4 * k:.0f}" for k in range(600)])
    assert (recording.layout.rate, len(recording.layout.names), recording.start_time) == (250, 1, 1.7e9)


def test_missing_samples_at_the_start_are_kept(tmp_path):
    assert opened(tmp_path, ["a,b", "nan,nan", "NA,NA", "3,4"], rate=9).length == 3


def test_a_run_of_empty_rows_is_a_gap(tmp_path):
    samples = opened(tmp_path, ["a,b", "1,2", ",", ",", ",", "3,4"], rate=9).read(0, 5)
    assert np.isnan(samples).all(axis=1).tolist() == [False, True, True, True, False]


def test_a_long_table_is_read_whole_and_in_order(tmp_path):
    kept = np.delete(np.arange(70_000), range(32_760, 32_790))
    recording = opened(tmp_path, ["time_s,a", *(f"{k / 500},{k if k != 9 else ''}" for k in kept.tolist())])
    samples = np.concatenate(list(recording.blocks(999)))[:, 0]
    assert np.flatnonzero(samples != np.arange(70_000)).tolist() == [9, *range(32_760, 32_790)]


@pytest.mark.parametrize(
    "names",
    [[], ["0.0," * 5 + "0.0"], ["Sample Index, EXG Channel 0, EXG Channel 1, Accel, Timestamp, Time"]],
)
def test_openbci_with_lost_packets(tmp_path, names):
    titles = ["%OpenBCI Raw EEG Data", "%Number of channels = 2", "%Sample Rate = 250 Hz"]
    kept = [*range(400), *range(403, 1000), *range(1600, 2500)]
    rows = [f"{k % 256}, {k}.5, -1.0, 0.04, {1_557_936_053_329 + 40 * (k // 10)}, 12:00:53.329" for k in kept]
    recording = opened(tmp_path, titles + names + rows)
    assert recording.layout == make_layout(250, ["EXG Channel 0", "EXG Channel 1"], "eeg")
    assert (recording.layout.units[0], recording.length) == ("uV", 2500)
    assert recording.read(399, 404)[[0, 4], 0].tolist() == [399.5, 403.5]


@pytest.mark.parametrize("title", ["C3 (\u00b5V)", "C3 (\u03bcV)", "C3 (\u039cV)", "C3 \uff08\u00b5V\uff09"])
def test_microvolts_as_keyboards_and_capitals_spell_them(tmp_path, title):
    layout = opened(tmp_path, [title, *map(str, np.sin(np.arange(50)))], rate=100).layout
    assert (layout.names, layout.units) == (("C3",), ("uV",))


def test_microsiemens_are_no_time(tmp_path):
    rows = [f"{10_000 * k},{5 + k / 1000},{k % 7}" for k in range(500)]
    layout = opened(tmp_path, ["Time (uS),EDA (\N{MICRO SIGN}S),C3", *rows]).layout
    assert (layout.rate, layout.names, layout.units[0]) == (100, ("EDA", "C3"), "uS")


def test_muse_lsl(tmp_path):
    times = 151_462 + np.arange(900) / 256.03 + np.random.default_rng(0).uniform(-0.014, 0.03, 900)
    rows = [f"{t:.3f},1,2,3,4,5,0" for t in times]
    recording = opened(tmp_path, ["timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0", *rows])
    assert (recording.layout.rate, recording.length, recording.layout.kinds[3:]) == (
        256,
        900,
        ("eeg", "other"),
    )


def test_mind_monitors_snapshots_are_refused(tmp_path):
    rows = [f"{moment(1.01 * k)},0.3,780.4" for k in range(20)]
    rows.insert(5, f"{moment(4.5)},,,/muse/elements/blink")
    with pytest.raises(InputError, match="about 1 row a second"):
        opened(tmp_path, ["TimeStamp,Delta_TP9,RAW_TP9,Elements", *rows])


def test_opensignals_counts_become_millivolts(tmp_path):
    device = {
        **{"device": "bitalino_rev", "sampling rate": 1000, "column": ["nSeq", "I1", "A1", "A2"]},
        **{"sensor": ["ECG", "EDA"], "label": ["A1", "A2"], "resolution": [4, 1, 10, 10]},
    }
    titles = ["# OpenSignals Text File Format", f"# {json.dumps({'20:16': device})}", "# EndOfHeader"]
    recording = opened(tmp_path, titles + [f"{k % 16}\t1\t768\t9\t" for k in range(40)])
    assert recording.layout == make_layout(1000, ["A1", "A2"], ["ecg", "other"])
    assert recording.read(0, 1).tolist() == [[0.75, 9]]


@pytest.mark.parametrize(
    ("name", "titles", "scale", "kind"),
    [("n1-rr.txt", [], 1, None), ("a.csv", ["RR (ms)"], 1000, None), ("a.txt", [], 1000, "rr")],
)
def test_rr_intervals_in_seconds_or_milliseconds(tmp_path, name, titles, scale, kind):
    recording = opened(tmp_path, titles + [f"{scale * s:g}" for s in (0.75, 1.0, 0.5)], name, kind=kind)
    assert (recording.layout.kinds, recording.read(0, 3).tolist()) == (("other",), [[0.75], [1.0], [0.5]])
    assert recording.beats_s.tolist() == [0, 0.75, 1.75, 2.25]


def test_numbers_that_may_or_may_not_be_intervals_are_not_guessed_at(tmp_path):
    with pytest.raises(InputError, match="--rate, or --kind rr"):
        opened(tmp_path, ["995", "1000", "997"])


@pytest.mark.parametrize(
    ("titles", "rate"),
    [
        (["# fs = 2.5e+02"], 250),
        (["Sample rate = 1 000 Hz"], 1000),
        (["Sample rate = 1.000 Hz"], None),
        (["Motion sample rate = 25 Hz", "EEG sample rate = 250 Hz"], None),
    ],
)
def test_a_rate_in_a_title_is_right_or_asked_for(tmp_path, titles, rate):
    with contextlib.nullcontext() if rate else pytest.raises(InputError, match="--rate"):
        assert opened(tmp_path, [*titles, "a;b", "1;2", "3;4"]).layout.rate == rate


@pytest.mark.parametrize("top", ["Starting...", "98"])
def test_a_serial_capture_may_begin_with_a_banner_or_within_a_line(tmp_path, top):
    recording = opened(tmp_path, [top, "513,498", "524,502", "530,511"], rate=250)
    assert recording.read(0, recording.length).tolist() == [[513, 498], [524, 502], [530, 511]]


def test_a_table_in_long_form_is_refused(tmp_path):
    rows = [f"{k / 250},{name},{k % 5}" for k in range(20) for name in ("C3", "C4")]
    with pytest.raises(InputError, match="a row for each time and lead"):
        opened(tmp_path, ["time,lead,value", *rows])


def test_a_jump_of_the_sample_counter_is_a_gap(tmp_path):
    rows = [f"{k},-1" for k in (*range(50), *range(80, 130))]
    assert opened(tmp_path, ["sample,Cz", *rows], rate=250).length == 130


def test_rr_intervals_may_come_with_their_times(tmp_path):
    rows = [f"{moment(0.8 * k)};{800 + k % 3}" for k in range(30)]
    assert opened(tmp_path, ["Phone timestamp;RR-interval [ms]", *rows]).beats_s[1] == 0.8
