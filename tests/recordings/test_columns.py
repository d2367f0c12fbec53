import numpy as np
import pytest

from streammon.errors import InputError
from streammon.recordings.recording import open_recording


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    recording = open_recording(tmp_path / "table.csv", rate=100)
    return recording.layout.names, recording.read(0, recording.length)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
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
        ("My recording\nC3,C4\n1,2\n", "line 2: no numbers; keep one row of names"),
        ("time\n1\n", "no column of samples"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_an_unknown_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="line 1: not UTF-8"):
        read(tmp_path, "C3 (µV)\n1\n", "cp1252")


def test_a_first_row_of_samples_with_a_time_of_day_is_no_header(tmp_path):
    names, samples = read(tmp_path, "1.5, 2, 12:00:53.329\n2.5, 3, 12:00:53.336\n")
    assert (names, samples.tolist()) == (("ch1", "ch2"), [[1.5, 2], [2.5, 3]])
