import subprocess
import sys

import numpy as np
import pytest
import zmq

from streammon import Sender
from streammon.transport.frame import decode_frame
from tests.support.processes import free_port


@pytest.fixture
def pull():
    with zmq.Context() as context, context.socket(zmq.PULL) as socket:
        socket.rcvtimeo = 20_000
        yield socket


def sender_to(pull, **options):
    address = f"tcp://127.0.0.1:{pull.bind_to_random_port('tcp://127.0.0.1')}"
    return Sender(address, **{"stream": "bed", "rate": 100, "channels": ["C3", "ECG"], **options})


def test_an_array_is_cut_into_frames_that_count_on(pull):
    rows = np.arange(502.0).reshape(-1, 2)
    with sender_to(pull, unit="uV", start_time=1_000) as sender:
        sender.send(rows[:250])
        sender.send([])
        sender.send([500, None])
    frames = [decode_frame(pull.recv()) for _ in range(4)]
    assert [(f.position, f.time) for f in frames] == [(0, 1_000), (100, 1_001), (200, 1_002), (250, 1_002.5)]
    assert frames[0].layout.kinds == ("eeg", "ecg")
    rows[-1, -1] = np.nan
    np.testing.assert_array_equal(np.concatenate([f.samples for f in frames]), rows)


def test_one_channel_may_be_a_plain_series_and_each_sender_is_a_new_run(pull):
    for _ in range(2):
        with sender_to(pull, channels=["x"]) as sender:
            sender.send([1, 2, 3])
    first, second = decode_frame(pull.recv()), decode_frame(pull.recv())
    assert first.samples.tolist() == [[1], [2], [3]]
    assert first.run != second.run


def test_channels_by_samples_gets_a_hint(pull):
    with sender_to(pull) as sender, pytest.raises(ValueError, match=r"\(2, 500\); transpose"):
        sender.send(np.zeros((2, 500)))


def test_frames_wait_for_a_monitor_that_starts_later(pull):
    address = f"tcp://127.0.0.1:{free_port()}"
    with Sender(address, stream="bed", rate=100, channels=["x"]) as sender:
        sender.send([1, 2, 3])
        pull.bind(address)
    assert len(decode_frame(pull.recv()).samples) == 3


@pytest.mark.parametrize("scheme", ["tcp", "mqtt"])
def test_undelivered_frames_are_an_error_not_a_silence(scheme):
    sender = Sender(
        f"{scheme}://127.0.0.1:{free_port()}", stream="bed", rate=100, channels=["x"], timeout=0.1
    )
    sender.send(np.zeros(300))
    with pytest.raises(ConnectionError, match="not delivered: 3"):
        sender.close()
    with pytest.raises(ValueError, match="closed"):
        sender.send([1])


def test_a_sender_loads_none_of_the_analysis():
    check = "from streammon import Sender; import sys; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


def test_numpy_values_serve_as_arguments(pull):
    names = np.array(["a", "b"])
    with sender_to(pull, stream=names[0], channels=names, unit=names, start_time=np.float64(5)) as sender:
        sender.send([1, 2])
    frame = decode_frame(pull.recv())
    assert (frame.stream, frame.layout.names, frame.layout.units, frame.time) == (
        "a",
        ("a", "b"),
        ("a", "b"),
        5,
    )


def test_a_start_time_in_milliseconds_is_refused(pull):
    with pytest.raises(ValueError, match="seconds since 1970"):
        sender_to(pull, start_time=1.7e12)
