"""Which rows of an events file are seizures."""

import pytest

from streammon.core.errors import InputError
from streammon.recordings.szcore import Seizure, other_event_types, read_seizures


@pytest.fixture
def table(tmp_path):
    def written(*rows, columns="trial_type"):
        (path := tmp_path / "events.tsv").write_text("\n".join([f"onset,duration,{columns}", *rows]))
        return path

    return written


@pytest.mark.parametrize(
    "kind",
    ["sz_foc_ia", "Focal seizure", "ictal", "SEIZ", "fnsz", "focal onset seizure", "sz1", "Convulsion"],
)
def test_a_seizure(table, kind):
    path = table(f"50,30,{kind}")
    assert (read_seizures(path), other_event_types(path)) == ([Seizure(50, 80)], [])


@pytest.mark.parametrize(
    "kind",
    [
        "seizure-free",
        "no seizure",
        "non_seizure",
        "interictal",
        "post-ictal",
        "preictal",
        "nosz",
        "pnes seizure",
        "possible seizure",
        "sz?",
        "anfall",
        "size",
    ],
)
def test_no_seizure_and_so_named(table, kind):
    path = table(f"50,30,{kind}", "80,9,bckg")
    assert (read_seizures(path), other_event_types(path)) == ([], [kind])


@pytest.mark.parametrize("first", ["n/a", "clinical"])
def test_the_type_may_stand_in_value(table, first):
    assert read_seizures(table(f"50,30,{first},seizure", columns="trial_type,value")) == [Seizure(50, 80)]


@pytest.mark.parametrize("duration", ["0", "n/a"])
@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("sz onset", "sz offset"),
        ("Seizure start", "Seizure end"),
        ("sz_on", "sz_off"),
        ("sz begin", "end of sz"),
    ],
)
def test_two_markers_are_one_seizure(table, start, end, duration):
    rows = [f"{at},{duration},{kind}" for at, kind in ((170, end), (50, start), (300, start), (320, end))]
    assert read_seizures(table(*rows)) == [Seizure(50, 170), Seizure(300, 320)]


def test_an_end_alone_is_refused(table):
    with pytest.raises(InputError, match="line 2: 'sz end' ends a seizure that no row begins"):
        read_seizures(table("50,0,sz end"))
