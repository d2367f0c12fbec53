"""One simulated recording, written in many ways, is read back the same."""

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from streammon.recordings.recording import open_recording
from tests.support.signals import background

SIGNAL = np.round(20 * background(1.2, 250, 3), 2)
CLOCKS = {
    "Time (s)": lambda k: f"{k / 250:.3f}",
    "Dev7_Timestamp_CAL": lambda k: f"{1_700_000_000_000 + 4 * k}",
    "when": lambda k: f"2024/03/04 10:00:{k / 250:06.3f}",
}


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", "|,"]),
    width=st.integers(1, 3),
    titles=st.sampled_from([[], ["Night of 3 March", ""], ["# exported"], ["Sample rate = 250 Hz"]]),
    has=st.fixed_dictionaries(dict.fromkeys(("names", "units", "count", "sum", "empty"), st.booleans())),
    clock=st.sampled_from([None, *CLOCKS]),
    counter=st.sampled_from([None, "Sample Index", "pkt"]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_any_layout_gives_the_same_signal(tmp_path, marks, width, titles, has, clock, counter, ending):
    (separator, decimal), steps, signal = marks, range(len(SIGNAL)), SIGNAL[:, :width]
    columns = [(counter, "", [str(k % 256) for k in steps], "")] * bool(counter)
    columns += [(clock, "", list(map(CLOCKS[clock], steps)), "")] if clock else []
    for name, x in zip(("C3", "Cz", "C4"), signal.T, strict=False):
        columns.append((name, "uV", [f"{each:.2f}" for each in x], f"{x.sum():.2f}"))
        columns += [("", "", [""] * len(x), "")] * (has["empty"] and name == "C3")
    names, units, cells, sums = zip(*columns, strict=True)
    rows = [*zip(*cells, strict=True), *[sums] * has["sum"]]
    lines = [separator.join(row).replace(".", decimal) for row in rows]
    above = [separator.join(row) for row in (names, units)[: has["names"] * (1 + has["units"])]]
    (path := tmp_path / "a.csv").write_bytes(
        ending.join([*titles, *[str(len(signal))] * has["count"], *above, *lines, ""]).encode()
    )
    recording = open_recording(path, None if clock or "Hz" in "".join(titles) else 250)
    assert recording.layout.rate == 250
    np.testing.assert_allclose(recording.read(0, recording.length), signal, atol=1e-4)
