from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from streammon.core.arrays import as_samples
from streammon.core.channels import make_layout
from streammon.recordings.edf_writer import edf_bytes
from streammon.recordings.recording import open_recording


@settings(max_examples=150)
@given(
    rate=st.one_of(st.sampled_from([173.61, 256, 30_000]), st.floats(0.01, 2_000)),
    rows=st.integers(1, 700),
    size=st.integers(-30, 30).map(lambda power: 3.0 * 10.0**power),
    offset=st.floats(-100, 100),
)
@example(rate=64.05, rows=700, size=3e-7, offset=87)
def test_any_rate_and_size_is_written_to_within_its_resolution(rate, rows, size, offset):
    x = as_samples(size * (offset + np.random.default_rng(0).normal(size=(rows, 1))))
    (signal,) = edfio.read_edf(edf_bytes(x, make_layout(rate, ["a"]), None, "bed", [])).signals
    assert signal.sampling_frequency == pytest.approx(rate, rel=1e-3 if rate < 10 else 1e-4)
    scale = float(signal.physical_dimension or 1)
    assert np.abs(scale * signal.data[:rows] - x[:, 0]).max() < size * 0.002


@pytest.mark.parametrize("seconds", [5, 4137])  # edfio cannot divide the second by a decimal record
def test_a_quiet_signal_in_volts_at_an_odd_rate_opens_in_mne_at_any_length(tmp_path, seconds):
    x = as_samples(1e-6 * np.random.default_rng(0).normal(size=(seconds * 16, 1)))
    (tmp_path / "a.edf").write_bytes(edf_bytes(x, make_layout(16.01, ["a"], unit="V"), None, "bed", []))
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert raw.info["sfreq"] == pytest.approx(16.01, abs=0.05)
    np.testing.assert_allclose(raw.get_data()[0, : len(x)], x[:, 0], atol=1e-9)


def test_awkward_names_notes_and_gaps_open_in_mne(tmp_path):
    names = [
        "EDF Annotations",
        "µ électrode 脳",
        "a very long channel name 1",
        "a very long channel name 2",
        " ",
    ]
    x = as_samples(np.random.default_rng(0).normal(size=(1000, 5)))
    x[100:200], x[300:350, 1], x[:, 4] = np.nan, np.nan, np.nan
    layout = make_layout(100, names, unit="µV")
    (tmp_path / "a.edf").write_bytes(edf_bytes(x, layout, 1.7e9 + 0.25, "bed", [(1.5, 2.0, "脳\x14\x00\n")]))
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert raw.ch_names[:4] == ["EDF Annotat-2", "u electrode _", "a very long chan", "a very long-2"]
    assert raw.info["meas_date"].replace(microsecond=0) == datetime.fromtimestamp(1.7e9, UTC)
    assert raw.get_data()[0, 200:] == pytest.approx(x[200:, 0] * 1e-6, abs=1e-9)
    notes = {(note["description"], round(note["onset"], 3), note["duration"]) for note in raw.annotations}
    assert notes >= {("BAD_missing", 1, 1), ("missing on u electrode _", 3, 0.5), ("脳\\x14\\x00\\n", 1.5, 2)}


def test_whole_numbers_stay_whole_and_microvolts_stay_microvolts_in_mne(tmp_path):
    x = np.zeros((1000, 3), np.float32)
    x[[100, 300, 500], 0], x[:, 1], x[:, 2] = (2, 3, 11), np.arange(1000) * 61 + 40_000, np.arange(1000) / 7
    layout = make_layout(100, ["Trigger", "counts", "Cz"], unit=["", "", "microvolts"])
    (tmp_path / "a.edf").write_bytes(edf_bytes(x, layout, None, "bed", []))
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert mne.find_events(raw, "Trigger", shortest_event=1, verbose="error")[:, 2].tolist() == [2, 3, 11]
    assert raw.get_data()[1].tolist() == x[:, 1].tolist()
    assert raw.get_data()[2] == pytest.approx(x[:, 2] * 1e-6, abs=1e-8)


@pytest.mark.parametrize(
    ("rate", "channels"), [(2048, 64), (1000, 1024), (30_000, 32), (173.61, 300), (5000, 7)]
)
@pytest.mark.parametrize("seconds", [0.7, 3.1])
def test_a_record_keeps_to_the_size_that_edf_advises(tmp_path, rate, channels, seconds):
    x = as_samples(np.random.default_rng(0).normal(size=(round(seconds * rate), channels)))
    layout = make_layout(rate, [f"c{k}" for k in range(channels)])
    (path := tmp_path / "a.edf").write_bytes(
        content := edf_bytes(x, layout, 1.7e9, "bed", [(0, 1, "x" * 300)])
    )
    edf, recording = edfio.read_edf(content), open_recording(path)
    assert (len(content) - edf.bytes_in_header_record) / edf.num_data_records <= 61_440
    assert recording.layout.rate == pytest.approx(rate, rel=1e-5)
    np.testing.assert_allclose(recording.read(0, len(x)), x, atol=1e-3)
