import functools
import itertools
import json
import subprocess
import sys

import edfio
import matplotlib
import mne
import msgspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streammon
from tests.support import processes
from tests.support.ecg import beat_times, ecg
from tests.support.signals import background, with_rhythm

RATE, NAMES = 64, ["C3", "ECG"]
SIGNAL = np.column_stack(
    [20 * with_rhythm(background(150), 90, 125), ecg(beat_times((85, 70), (40, 160), (24, 70)), 150, RATE)]
).astype(np.float32)

matplotlib.use("agg")


@functools.cache
def whole():
    return streammon.analyze(SIGNAL, RATE, NAMES)


def as_json(alerts, without=()):
    return [{k: v for k, v in json.loads(msgspec.json.encode(a)).items() if k not in without} for a in alerts]


@pytest.mark.slow
def test_a_path_an_array_a_frame_and_a_raw_give_what_the_command_gives(tmp_path, compiled):
    path = tmp_path / "night.edf"
    edfio.Edf(
        [
            edfio.EdfSignal(x.astype(float), RATE, label=n, physical_dimension="uV")
            for x, n in zip(SIGNAL.T, NAMES, strict=True)
        ]
    ).write(path)
    assert processes.streammon("analyze", path, "--out", tmp_path / "command").returncode == 0
    expected = as_json(
        map(json.loads, (tmp_path / "command" / "alerts.jsonl").read_text().splitlines()), ["time"]
    )
    assert {alert["kind"] for alert in expected} == {"seizure", "transition", "tachycardia"}
    raw = mne.io.read_raw_edf(path, verbose="error")
    results = [
        streammon.analyze(str(path)),
        streammon.analyze(raw),
        streammon.analyze(raw.get_data(units="uV").T, RATE, NAMES, stream="night"),
        streammon.analyze(raw.to_data_frame(), stream="night"),
    ]
    assert [as_json(result.alerts, ["time"]) for result in results] == [expected] * 4
    results[0].save(tmp_path / "python")
    for file in (tmp_path / "command").iterdir():
        assert (tmp_path / "python" / file.name).read_bytes() == file.read_bytes()
    for name in ("measures", "beats", "surrogate_tests"):
        table = getattr(results[1], name)
        text = table.select_dtypes(exclude=float).columns
        written = pd.read_csv(tmp_path / "command" / f"{name}.csv", dtype=dict.fromkeys(text, str))
        pd.testing.assert_frame_equal(
            table, written.fillna(dict.fromkeys(text, "")), check_dtype=False, rtol=1e-4
        )


@settings(max_examples=5)
@given(st.lists(st.integers(20, 5_000), min_size=1, max_size=5))
@pytest.mark.slow
def test_an_analyzer_gives_the_same_for_any_cutting(sizes):
    analyzer, cuts = (
        streammon.Analyzer(RATE, NAMES),
        np.cumsum(list(itertools.islice(itertools.cycle([0, 1, *sizes]), 2_000))),
    )
    results = [analyzer.feed(block) for block in np.split(SIGNAL, cuts[cuts < len(SIGNAL)])]
    assert list({a.id: a for result in results for a in result.alerts}.values()) == whole().alerts
    for name in ("measures", "surrogate_tests"):
        joined = pd.concat([getattr(result, name) for result in results], ignore_index=True)
        pd.testing.assert_frame_equal(joined, getattr(whole(), name))


def test_quick_leaves_out_the_dimension_and_the_tests_and_changes_no_alarm():
    quick = streammon.analyze(SIGNAL, RATE, NAMES, quick=True)
    assert (quick.measures.correlation_dimension.count(), len(quick.surrogate_tests)) == (0, 0)
    assert whole().measures.correlation_dimension.count() > 0 < len(whole().surrogate_tests)
    assert [a for a in quick.alerts if a.priority != "low"] == [
        a for a in whole().alerts if a.priority != "low"
    ]


def test_a_frames_times_give_its_rate_its_gaps_and_its_clock():
    times = pd.date_range(
        "2026-03-01 02:00", periods=len(SIGNAL), freq=pd.Timedelta(seconds=1 / RATE), tz="UTC"
    )
    frame = pd.DataFrame(SIGNAL, times, NAMES).assign(marker=0).drop(times[10 * RATE : 20 * RATE])
    result = streammon.analyze(frame, quick=True)
    missing = result.measures.query("fault == 'missing' and channel == 'C3'").time_s
    assert (missing.min(), result.measures.time_s.max(), "not a signal: marker" in result.notes) == (
        12,
        150,
        True,
    )
    assert next(a.time for a in result.alerts if a.kind == "seizure").startswith("2026-03-01T02:01:")


def test_the_configuration_is_a_file_or_its_tables_and_its_montage_applies(tmp_path):
    tables = {"heart": {"tachycardia_bpm": 200}, "montage": {"rename": {"C3": "left"}}}
    (tmp_path / "c.toml").write_text('heart.tachycardia_bpm = 200\nmontage.rename.C3 = "left"')
    results = [
        streammon.analyze(SIGNAL, RATE, NAMES, config=each, quick=True)
        for each in (tables, tmp_path / "c.toml")
    ]
    results.append(streammon.Analyzer(RATE, NAMES, config=tables, quick=True).feed(SIGNAL))
    for result in results:
        assert [(a.kind, a.channels) for a in result.alerts if a.priority != "low"] == [
            ("seizure", ("left",))
        ]


def test_a_result_draws_sums_up_and_annotates():
    result = streammon.analyze(SIGNAL, RATE, ["<b>C3", "ECG"], quick=True)
    figure = result.plot("<b>C3")
    assert "seizure\nrunning sum" in [axes.get_ylabel() for axes in figure.axes]
    matplotlib.pyplot.close(figure)
    assert "&lt;b&gt;C3" in result._repr_html_()
    assert "seizure raised" in repr(result)
    raw = mne.io.RawArray(SIGNAL.T, mne.create_info(NAMES, RATE), verbose="error")
    notes = raw.set_annotations(result.to_annotations()).annotations
    (seizure,) = (note for note in notes if note["description"] == "seizure")
    assert (seizure["onset"], seizure["duration"]) == pytest.approx((90, 36), abs=5)


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (SIGNAL.T, {"rate": RATE}, "pass its transpose, array.T"),
        (pd.DataFrame(SIGNAL.T), {"rate": RATE}, "pass its transpose"),
        (SIGNAL, {}, "the array does not state its sampling rate; give the rate with rate="),
        (pd.DataFrame(SIGNAL), {}, "give the rate with rate="),
        (SIGNAL, {"rate": "64"}, "such as rate=256"),
        (SIGNAL.astype(str), {"rate": RATE}, "real numbers, not text"),
        (SIGNAL * 1j, {"rate": RATE}, "real numbers"),
        ([[1, 2], [3]], {"rate": RATE}, "rows of equal length"),
        ("1,2\n3,4", {"rate": RATE}, "taken as a path"),
        ("nowhere.edf", {}, "no such file"),
        (pd.DataFrame(SIGNAL).assign(who="x"), {"rate": RATE}, "'who' holds .* channels="),
        (SIGNAL[np.newaxis], {"rate": RATE}, "a row for each sample"),
        (SIGNAL, {"rate": RATE, "channels": ["C3"]}, "1 names, and the array has 2 columns"),
        (SIGNAL, {"rate": RATE, "channels": [0, 1]}, "list of texts"),
        (SIGNAL, {"rate": RATE, "kind": "emg"}, "eeg, ecg or other"),
        (SIGNAL[:99], {"rate": RATE}, "the first measures need 4 s"),
        (SIGNAL, {"rate": RATE, "config": {"hart": {}}}, "did you mean 'heart'"),
        (SIGNAL, {"rate": RATE, "measures": [lambda x: 1]}, "needs a name"),
        (SIGNAL, {"rate": RATE, "measures": {"amplitude": np.ptp}}, "another name"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_input_is_told_what_to_pass(source, arguments, message):
    with pytest.raises(ValueError, match=message):
        streammon.analyze(source, **arguments)


def test_a_transposed_block_is_refused_and_costs_nothing():
    analyzer = streammon.Analyzer(RATE, NAMES)
    with pytest.raises(ValueError, match="transpose it"):
        analyzer.feed(SIGNAL.T)
    assert analyzer.feed(SIGNAL).alerts == whole().alerts


def test_the_import_loads_nothing_heavy():
    check = "import streammon, sys; print({'numpy', 'zmq', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"
