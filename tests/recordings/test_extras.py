import struct
import sys

import mne
import numpy as np
import pytest
import scipy.io

from streammon.core.channels import make_layout
from streammon.core.errors import InputError
from streammon.recordings.recording import open_recording

MICROVOLTS = 20 * np.sin(np.arange(600) / 7)[:, np.newaxis] * [1, -1]


def fif(folder):
    info = mne.create_info(["Cz", "heart", "STI 014"], 100, ["eeg", "ecg", "stim"])
    raw = mne.io.RawArray(np.vstack([MICROVOLTS.T / 1e6, np.zeros(600)]), info, verbose="error")
    raw.save(folder / "a_raw.fif.gz", verbose="error")
    return folder / "a_raw.fif.gz"


def brainvision(folder):
    (folder / "a.eeg").write_bytes(MICROVOLTS.astype("<f4").tobytes())
    (folder / "a.vmrk").write_text("Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n")
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=10000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Cz,,1,uV\nCh2=ECG,,1,uV\n"
    )
    return folder / "a.eeg"


def eeglab(folder, events=()):
    places = np.array([("Cz",), ("ECG",)], dtype=[("labels", object)])
    fields = {
        "nbchan": 2,
        "pnts": 600,
        "trials": 1,
        "srate": 100.0,
        "xmin": 0.0,
        "event": events if len(events) else [],
        "chanlocs": places,
    }
    scipy.io.savemat(folder / "a.set", {"EEG": {**fields, "data": MICROVOLTS.T}}, appendmat=False)
    return folder / "a.set"


def xdf(folder, times=None, streams=(("Motion", "Accelerometer"), ("Amp", "EEG"))):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    described = "".join(
        f"<channel><label>{label}</label><type>{kind}</type><unit>microvolts</unit></channel>"
        for label, kind in (("Cz", "EEG"), ("heart", "ECG"))
    )
    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind) in enumerate(streams, start=1):
        header = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>2</channel_count>"
            "<nominal_srate>100</nominal_srate><channel_format>float32</channel_format>"
            f"<source_id>dev{number}</source_id>"
            f"<desc><channels>{described * (kind == 'EEG')}</channels></desc></info>"
        )
        stamps = np.arange(600) / 100 if times is None else times
        rows = b"".join(struct.pack("<Bd2f", 8, t, *row) for t, row in zip(stamps, MICROVOLTS, strict=True))
        content += chunk(2, struct.pack("<I", number) + header.encode())
        content += chunk(3, struct.pack("<IBI", number, 4, 600) + rows)
    (folder / "a.xdf").write_bytes(content)
    return folder / "a.xdf"


@pytest.mark.parametrize("write", [fif, brainvision, eeglab, xdf])
def test_each_format_gives_microvolts_and_kinds(tmp_path, write):
    recording = open_recording(write(tmp_path))
    layout = recording.layout
    assert (layout.rate, layout.names[0], layout.kinds, layout.units) == (
        100,
        "Cz",
        ("eeg", "ecg"),
        ("uV", "uV"),
    )
    np.testing.assert_allclose(recording.read(17, recording.length), MICROVOLTS[17:], atol=1e-4)


def test_xdf_has_gaps_and_other_streams(tmp_path):
    path = xdf(tmp_path, np.r_[0:300, 500:800] / 100)
    assert np.isnan(open_recording(path).read(0, 800)).all(axis=1).sum() == 200
    assert open_recording(path.with_name("a.xdf#Motion")).layout == make_layout(100, ["ch1", "ch2"], "other")
    with pytest.raises(InputError, match="no stream 'x' with samples; it has Amp, Motion"):
        open_recording(path.with_name("a.xdf#x"))


@pytest.mark.parametrize(("write", "module", "extra"), [(brainvision, "mne", "mne"), (xdf, "pyxdf", "xdf")])
def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch, write, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'streammon\[{extra}\]'"):
        open_recording(write(tmp_path))
