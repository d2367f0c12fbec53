import json
import socket

import numpy as np

from tests.support.frames import json_frames
from tests.support.processes import Broker, config_file, free_port, push, streammon, wait_until
from tests.support.signals import background

OWN_PORTS = 'zmq.pull = "tcp://127.0.0.1:0"\nzmq.publish = ""\n'


def troubles(*arguments):
    done = streammon("doctor", "--json", *arguments)
    found = [each for each in json.loads(done.stdout)["findings"] if each["state"] != "ok"]
    assert done.returncode == any(each["state"] == "failed" for each in found)
    assert all(each["remedy"] for each in found)
    return [f"{each['state']} {each['subject']}: {each['what']}" for each in found]


def test_a_sound_setup_has_no_trouble(tmp_path, broker):
    flags = config_file(tmp_path, f'{OWN_PORTS}http.address = "127.0.0.1:{free_port()}"')
    found = troubles(*flags, "--state-dir", tmp_path / "state", "--mqtt", broker.url)
    assert [each for each in found if "disk" not in each] == []


def test_it_names_a_taken_port_a_refusing_broker_a_bad_folder_and_a_dead_sink(tmp_path):
    (tmp_path / "file").write_text("")
    with socket.create_server(("127.0.0.1", 0)) as taken, Broker(tmp_path, "allow_anonymous false") as broker:
        table = f"""
            zmq = {{pull = "tcp://127.0.0.1:{taken.getsockname()[1]}", publish = ""}}
            http.address = "127.0.0.1:{free_port()}"
            webhook.urls = ["http://127.0.0.1:{free_port()}/a-secret"]
        """
        found = troubles(
            *config_file(tmp_path, table), "--mqtt", broker.url, "--state-dir", tmp_path / "file/state"
        )
    subjects = [each.partition(":")[0].removeprefix("failed ") for each in found]
    assert subjects == ["ports", "disk", "broker", "webhook", "webhook"]
    assert "Not authorized" in found[2]
    assert "a-secret" not in str(found)


def test_a_mistake_in_the_configuration_is_a_finding(tmp_path):
    assert "did you mean 'state_dir'" in troubles(*config_file(tmp_path, "statedir = 'a'"))[0]


def test_it_says_why_a_stream_is_not_arriving_or_not_armed(start_monitor, tmp_path):
    table = 'streams = {expected = ["bed-9"], lost_after_s = 600}'
    monitor = start_monitor(*config_file(tmp_path, table))
    # A long frame is followed by a long wait, so these streams count as arriving.
    sent = {
        "good": (background(30), "eeg"),
        "flat": (np.zeros(30 * 64), "eeg"),
        "odd": (background(30), "other"),
    }
    push(
        monitor.samples,
        [b"{}", *(json_frames(x, size=1920, stream=name, kind=kind)[0] for name, (x, kind) in sent.items())],
    )
    wait_until(lambda: sum(each["time_s"] == 30 for each in monitor.json("/api/v1/streams")) == 3)
    found = sorted(troubles("--url", monitor.url))
    assert [each.partition(":")[0] for each in found] == [
        "failed bed-9",
        "failed flat",
        "failed odd",
        "warning frames",
    ]
    assert (found[1].endswith("seizure: bad signal"), found[2].endswith("no such channel")) == (True, True)
    assert "there are bed-9" in troubles("--url", monitor.url, "--stream", "bed1")[0]
