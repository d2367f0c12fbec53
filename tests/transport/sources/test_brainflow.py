"""BrainFlow's synthetic and playback boards. No hardware is tried."""

import asyncio
from types import SimpleNamespace

import numpy as np
import pytest

from streammon.recordings.recording import open_recording
from streammon.recordings.szcore import read_seizures
from streammon.transport.sources import brainflow
from streammon.transport.sources.boards import describe, load_brainflow
from tests.support.ecg import with_fibrillation
from tests.support.processes import assert_one_line, config_file, streammon, wait_until


def as_a_cyton(folder, eeg, kept=slice(None), speed=10):
    rows, steps = np.zeros((len(eeg), 24)), np.arange(len(eeg))
    rows[:, 0], rows[:, 1:9], rows[:, 22] = steps % 256, eeg, 1.7e9 + steps / 250 / speed
    np.savetxt(folder / "played.csv", rows[kept], "%.6f", "\t")
    return f"--board=playback_file,master_board=cyton,stream=bed,file={folder / 'played.csv'}"


def test_the_synthetic_board_comes_with_its_names_and_units(start_monitor):
    monitor = start_monitor("--board=synthetic")
    wait_until(lambda: (monitor.metric("samples_received_total", stream="synthetic") or 0) > 300)
    stream = monitor.json("/api/v1/streams/synthetic")
    assert (stream["rate"], len(stream["channels"]), stream["samples_missing"]) == (250, 16, 0)
    assert stream["channels"][0] == {"name": "Fz", "kind": "eeg", "unit": "uV"}


def test_a_real_seizure_raises_its_alarm_and_lost_packets_are_counted(start_monitor, tmp_path, data):
    path = sorted((data / "eeg/spliced-seizures").glob("*PN00*.edf"))[0]
    onset_s = read_seizures(path.with_name(path.name.replace("eeg.edf", "events.tsv")))[0].start_s
    recording = open_recording(path, wanted=["Fp1", "Fp2", "C3", "C4", "F7", "F8", "T3", "T4"])
    eeg = recording.read(0, min(recording.length, round((onset_s + 45) * 250)))
    monitor = start_monitor(
        as_a_cyton(tmp_path, eeg, np.delete(np.arange(len(eeg)), [999, *range(5000, 5030)]))
    )
    monitor.wait_for_samples("bed", len(eeg) - 31)
    (alert,) = monitor.json("/api/v1/alerts?kind=seizure")
    assert onset_s < alert["raised_s"] < onset_s + 45
    assert monitor.metric("samples_missing_total", stream="bed") == 31


def test_the_counter_shows_losses_and_the_times_only_how_often_it_went_round():
    board, taken = describe(load_brainflow(), "cyton"), []
    kept = np.r_[0:100, 103:200, 200 + 600 : 1000]
    data = np.zeros((24, len(kept)))
    data[0], data[22] = kept % 256, np.where((kept > 900) & (kept < 990), 990, kept) / 250
    rows = brainflow.CountedRows(
        board, board.counter, lambda _, samples, lost: taken.append((len(samples), lost))
    )
    for part in np.split(data, [100, 150], axis=1):
        rows.push(part)
    assert taken == [(100, None), (50, 3), (47, 0), (200, 600)]


def counted(board, counts, times, pushes):
    board, taken = describe(load_brainflow(), board), []
    data = np.zeros((32, len(counts)))
    data[board.counter_row], data[board.time_row] = counts, times
    rows = brainflow.CountedRows(board, board.counter, lambda _, __, lost: taken.append(lost or 0))
    for part in np.array_split(data, pushes, axis=1):
        rows.push(part)
    return sum(taken)


@pytest.mark.parametrize("lost", [0, 1])
def test_a_stall_is_no_loss(lost):
    kept = np.delete(np.arange(2000), [300] * lost)
    assert counted("cyton", kept % 256, np.where((kept >= 300) & (kept < 900), 900, kept) / 250, 1) == lost


@pytest.mark.parametrize("board", ["muse_2", "muse_s_bled"])
def test_each_packet_that_a_muse_loses_is_counted(board):
    """BrainFlow spreads the time since the last packet over the twelve rows of the next."""
    packets = np.delete(np.arange(65_000, 66_000), [5, 77, 535, 536, 900])
    times = np.interp(np.arange(12 * len(packets)) / 12, np.arange(len(packets)), packets * 12 / 256)
    assert counted(board, np.repeat(packets % 2**16, 12), times, 97) == 5 * 12


@pytest.mark.parametrize(("board", "unit"), [("cyton", "uV"), ("ant_neuro_ee_411", "V"), ("shimmer3", "")])
def test_the_unit_is_the_boards(board, unit):
    assert set(describe(load_brainflow(), board).layout.units[:-1]) == {unit}


def test_the_rate_is_the_one_that_the_board_is_set_to():
    receiver = brainflow.BoardReceiver(shim := load_brainflow(), describe(shim, "shimmer3"))
    receiver._start(
        SimpleNamespace(prepare_session=int, start_stream=int, get_board_sampling_rate=lambda: 128)
    )
    assert receiver._board.layout.rate == 128


def test_an_ecg_on_a_cyton_is_watched_as_one(start_monitor, tmp_path):
    inputs = np.zeros((50 * 250, 8))
    inputs[:, 0] = 1000 * with_fibrillation(50, 35, 50, rate=250)
    monitor = start_monitor(as_a_cyton(tmp_path, inputs, speed=20))
    monitor.wait_for_samples("bed", len(inputs))
    assert [alert["kind"] for alert in monitor.json("/api/v1/alerts?priority=high")] == [
        "ventricular_arrhythmia"
    ]


def test_a_board_that_never_connects_sounds_and_is_not_ready(start_monitor, tmp_path):
    board = f"--board=cyton,serial_port={tmp_path / 'no port'},stream=bed"
    monitor = start_monitor(board, *config_file(tmp_path, "streams.lost_after_s = 0.5"))
    (alarm,) = wait_until(lambda: monitor.json("/api/v1/alerts"))
    assert (alarm["stream"], alarm["kind"], monitor.get("/readyz")[0]) == ("bed", "stream_lost", 503)


def test_a_board_that_drops_is_connected_again(monkeypatch):
    shim, frames, sessions, problems = load_brainflow(), [], [], []

    class Dropping(shim.BoardShim):
        def prepare_session(self):
            sessions.append(self)
            if len(sessions) == 2:
                raise shim.BrainFlowError("out of reach", 7)
            super().prepare_session()

        def get_board_data(self):
            data = super().get_board_data()
            return data[:, :0] if frames and len(sessions) == 1 else data

    async def follow():
        stand_in = SimpleNamespace(BoardShim=Dropping, BrainFlowError=shim.BrainFlowError)
        intake = SimpleNamespace(
            accept_frame=frames.append,
            note_problem=lambda _, words, **__: problems.append(words),
            index_by_the_clock=lambda *_: 999 if frames else None,
        )
        task = asyncio.create_task(brainflow.BoardReceiver(stand_in, describe(shim, "synthetic")).run(intake))
        while len(frames) < 2 and not task.done():  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        task.cancel()

    monkeypatch.setattr(brainflow, "_SILENT_S", 0.5)
    monkeypatch.setattr(brainflow, "_RETRY_S", 0.01)
    asyncio.run(asyncio.wait_for(follow(), 60))
    assert [frame.position for frame in frames[:2]] == [0, 999]
    assert [words.partition("synthetic")[2][:26] for words in problems] == [
        " is not connected yet",
        "",
        ": the board has fallen sil",
        ": no connection to the boa",
        "",
    ]


@pytest.mark.parametrize(
    ("board", "message"),
    [
        ("muse2x", "it has muse_2"),
        ("cyton,port=3", "serial_port"),
        ("cyton,COM3", "KEY=VALUE"),
        ("playback_file", "master_board"),
    ],
)
def test_a_mistake_is_named(board, message):
    assert_one_line(
        streammon("run", "--board", board, "--zmq=", "--zmq-publish=", "--http=127.0.0.1:0"), message
    )
