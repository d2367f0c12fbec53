from pathlib import Path

import pytest

from streammon.core.errors import InputError
from streammon.research.benchmarks import versus

CHECKOUT = Path(__file__).parents[2]


def script(monkeypatch, **faults_there):
    def scripted(_streams, _seconds, _in_step, _ray, checkout, actors):
        whole = {"samples_not_analysed": 0, "windows_skipped": 0}
        costs = {
            "cores": 0.4 if checkout else 0.1,
            "cores_of_the_monitor": 0.05,
            "peak_bytes": 1,
            "bytes_per_stream": 1,
            "checkpoint_bytes": 1,
        }
        return whole | costs | (faults_there if checkout else {})

    monkeypatch.setattr(versus, "trial", scripted)


def test_the_cost_of_a_bed_is_given_here_and_there(monkeypatch):
    script(monkeypatch)
    words = versus.words(versus.beds(CHECKOUT, 4, 60, ""))
    assert "25.0 ms here and 100.0 there, a ratio of 0.25" in words


@pytest.mark.parametrize("fault", ["samples_not_analysed", "windows_skipped"])
def test_no_ratio_is_given_if_a_version_left_work_undone(monkeypatch, fault):
    script(monkeypatch, **{fault: 1})
    with pytest.raises(InputError, match="the other checkout did not keep up with 4 beds"):
        versus.beds(CHECKOUT, 4, 60, "")
