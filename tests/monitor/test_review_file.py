import pytest

from streammon.monitor.review_file import ReviewFile


@pytest.mark.parametrize(
    ("given", "named"),
    [("100", "100.hea"), ("100.hea", "100.hea"), ("100.dat", "100.hea"), ("lab.xdf#EEG", "lab.xdf#EEG")],
)
def test_a_recording_has_one_review_file_however_it_is_named(tmp_path, given, named):
    for name in ("100.hea", "100.dat", "lab.xdf"):
        (tmp_path / name).touch()
    assert ReviewFile(tmp_path / given).path == tmp_path / f"{named}.review.json"
