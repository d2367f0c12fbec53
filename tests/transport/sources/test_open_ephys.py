import numpy as np
import pytest

from streammon.transport.frame import RejectedFrame
from streammon.transport.sources.open_ephys import Reassembler
from tests.support.frames import open_ephys_messages

ROWS = np.arange(3 * 900, dtype=np.float32).reshape(-1, 3)
MESSAGES = list(open_ephys_messages(ROWS, 100, ["CH1", "CH2", "ADC1"], block=10))


def frames_of(messages):
    reassembler = Reassembler()
    return [frame for parts in messages for frame in reassembler.add(parts)]


def test_blocks_are_put_together_from_the_middle_of_one_and_past_a_lost_message():
    frames = frames_of([*MESSAGES[1:10], [b"EVENT\0", b"{}"], *MESSAGES[11:]])
    expected = ROWS.copy()
    expected[:10, 0] = expected[30:40, 1] = np.nan
    np.testing.assert_array_equal(np.concatenate([frame.samples for frame in frames]), expected)
    assert [frame.position for frame in frames] == list(range(0, 900, 10))
    assert {(f.stream, f.layout.kinds, f.layout.units) for f in frames} == {
        ("Rhythm-Data", ("eeg", "eeg", "other"), ("uV", "uV", "V"))
    }


def test_channels_that_are_switched_off_or_on_change_the_layout():
    frames = frames_of(parts for k, parts in enumerate(MESSAGES) if k % 3 != 2 or not 30 < k < 240)
    widths = [len(frame.layout.names) for frame in frames]
    assert (widths[20], widths[70], widths[-1], frames[-1].end) == (3, 2, 3, 900)


@pytest.mark.parametrize(
    "parts",
    [
        MESSAGES[0][:2],
        [*MESSAGES[0][:2], b"abc"],
        [b"DATA\0", b'{"content": {}}', b""],
        [b"DATA\0", b"\xff", b""],
    ],
)
def test_a_bad_message_is_rejected(parts):
    with pytest.raises(RejectedFrame, match="Open Ephys"):
        Reassembler().add(parts)
