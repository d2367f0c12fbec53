"""The source's word on a channel comes first, and a name counts among the others. Inputs are simulated."""

import mne
import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.core.errors import InputError
from streammon.detectors.signals.live_recognition import Recogniser
from streammon.recordings.recording import open_recording
from streammon.research.simulation.eeg_events import coloured
from tests.support.signals import background
from tests.support.tables import inspected, kinds, written

RATE = 128
SCALP = ["F3", "F4", "C3", "C4", "O1", "O2"]
SLEEP_SENSORS = (
    "Leg|LLeg|Leg R|L Leg|RLEG+|LAT|RAT|Tib-L|Tibialis|Arm|Thor|THOR RES|Thorax|Chest|Abd|ABDO RES|Abdomen",
    "Therm|Thermistor|Airflow|Nasal Pressure|PTAF|Cannula|Snore|Sound|Mic|Position|Body|Light|SaO2|OX stat",
    "Pleth|CPAP|Leak|Chin1-Chin2|Submental|LOC|ROC|E1-M2|E2-M1|EOG(L)|RIP Sum|Effort THO",
)
SHAFTS = ["V", "V'", "A", "B'", "LH", "RH", "LA", "OF", "TP", "PH", "HR", "BP", "ACC", "ROC", "LOC", "ART"]


@pytest.mark.parametrize("name", "|".join(SLEEP_SENSORS).split("|"))
def test_a_sleep_labs_sensor_is_no_eeg(name):
    assert make_layout(RATE, [*SCALP, name]).kinds == (*["eeg"] * 6, "other")


@pytest.mark.parametrize("seed", range(20))
def test_contacts_on_depth_electrodes_are_eeg_whatever_the_shafts_are_called(seed):
    random = np.random.default_rng(seed)
    pattern = random.choice(["{0}{1}", "{0} {1}", "{0}{1:02}", "POL {0}{1}", "{0}{1}-{0}{2}"])
    names = [
        pattern.format(shaft, k, k + 1)
        for shaft in ["V", "HIP", *random.choice(SHAFTS[1:], 3, replace=False)]
        for k in range(1, random.integers(5, 13))
    ]
    assert make_layout(RATE, [*names, "ECG1", "ECG2", "DC01"]).kinds == (
        *["eeg"] * len(names),
        "ecg",
        "ecg",
        "other",
    )


@pytest.mark.parametrize("beside", [[], SCALP])
def test_twelve_leads_stay_ecg(beside):
    leads = ["I", "II", "III", "aVR", "aVL", "aVF", *(f"V{k}" for k in range(1, 7))]
    assert make_layout(RATE, [*leads, *beside]).kinds[:12] == ("ecg",) * 12


def test_what_a_program_derived_from_a_lead_is_no_lead():
    names = ["ECG_Raw", "ECG_Rate", "ECG_Quality", "ECG_R_Peaks", "ECG_Phase_Atrial", "EKG HR"]
    assert make_layout(RATE, names).kinds == ("ecg", *["other"] * 5)


@pytest.mark.parametrize("stated", ["seeg", "ecog", "dbs", "eeg"])
def test_a_fif_files_types_beat_the_names(tmp_path, stated):
    info = mne.create_info(["V1", "V2", "C3", "C4"], RATE, [stated, stated, "ecg", "emg"])
    mne.io.RawArray(2e-5 * background(20, RATE, 4).T, info, verbose=0).save(tmp_path / "a_raw.fif", verbose=0)
    assert open_recording(tmp_path / "a_raw.fif").layout.kinds == ("eeg", "eeg", "ecg", "other")


def bids_recording(folder, table):
    (folder / "sub-1_task-a_channels.tsv").write_text(table, "utf-8")
    return written(
        folder,
        ["# Sample rate = 128 Hz", "Cz,EXG3,V1,Pz"],
        background(20, RATE, 4),
        name="sub-1_task-a_eeg.csv",
    )


@pytest.mark.parametrize(
    "table",
    [
        "name\ttype\tunits\nCz\tEEG\tuV\nEXG3\tEMG\tuV\nV1\tSEEG\tuV\nPz\tECG\tuV\n",
        "\ufeffChannels\r\n\r\nType;Name\r\neeg;CZ\r\n\r\nemg;exg3\r\nseeg;V1\r\necg;Pz\r\n",
    ],
)
def test_the_types_of_a_bids_table_beat_the_names(tmp_path, table):
    assert open_recording(bids_recording(tmp_path, table)).layout.kinds == ("eeg", "other", "eeg", "ecg")


def test_a_bids_table_without_types_is_named(tmp_path):
    with pytest.raises(InputError, match=r"channels\.tsv needs the columns name and type"):
        open_recording(bids_recording(tmp_path, "name\tunits\nCz\tuV\n"))


@pytest.mark.parametrize(
    ("gain", "kind"),
    [
        (lambda hz: 1 / np.hypot(hz, 2), "eeg"),
        (lambda hz: hz / np.hypot(hz, 20), "other"),  # muscle
        (lambda hz: 1 / (1 + (hz / 0.3) ** 4) + 0.001, "other"),  # a belt, and its amplifier's noise
    ],
)
def test_an_unknown_input_beside_a_montage_must_look_like_eeg_in_a_file_and_live(tmp_path, gain, kind):
    random, names = np.random.default_rng(0), [*SCALP, "X7"]
    eeg = coloured(random, (6, 30 * RATE), RATE, lambda hz: 1 / np.hypot(hz, 2))
    x = 20 * np.vstack([eeg, coloured(random, (30 * RATE,), RATE, gain)]).T
    assert kinds(inspected(written(tmp_path, [",".join(names)], x), rate=RATE))[-1][:2] == ("X7", kind)
    recogniser = Recogniser(make_layout(RATE, names), set(), None, False)
    for second in np.split(x.astype(np.float32), 30):
        recogniser.take(second)
    assert recogniser.layout.kinds[-1] == kind


@pytest.mark.parametrize("title", ["note", "Comments", "Interpolate"])
def test_bookkeeping_is_no_signal(tmp_path, title):
    x = np.column_stack([background(20, RATE), np.full(20 * RATE, 0 if title == "Interpolate" else np.nan)])
    assert kinds(inspected(written(tmp_path, [f"Cz,{title}"], x), rate=RATE)) == [("Cz", "eeg", "")]
