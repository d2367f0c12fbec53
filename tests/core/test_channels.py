import pytest

from streammon.core.channels import check_stream_name, infer_kind, stream_name_from


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("eeg", ["C3", "EEG Fpz-Cz", "Iz", "I1", "CP5", "ch1", "TP9", "Temporal 1", "A2-A1"]),
        ("ecg", ["ECG", "EKG2", "ECG ECG", "MLII", "II", "aVR", "V5", "Lead I", "MCL1"]),
        ("other", ["EOG horizontal", "EMG chin", "Resp oro-nasal", "ABP", "PLETH", "SpO2", "Temp rectal"]),
    ],
)
def test_the_kind_is_inferred_from_the_name(kind, names):
    assert {name: infer_kind(name) for name in names} == dict.fromkeys(names, kind)


@pytest.mark.parametrize(
    ("text", "name"),
    [("my night (2)", "my-night-2-"), ("_x", "x"), ("脳波", "recording"), ("a" * 99, "a" * 64)],
)
def test_any_file_name_gives_a_stream_name(text, name):
    assert check_stream_name(stream_name_from(text)) == name
