import tomllib
from pathlib import Path

import msgspec
import pytest

from streammon.config.loading import load_config
from streammon.config.monitor_settings import Config
from streammon.core.errors import InputError

EXAMPLES = Path(__file__).parents[2] / "config"


def load(tmp_path, text, encoding="utf-8", overrides=None):
    (tmp_path / "c.toml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "c.toml", overrides)


def test_the_reference_file_lists_every_default():
    listed = tomllib.loads((EXAMPLES / "streammon.toml").read_text())
    assert listed == msgspec.json.decode(msgspec.json.encode(Config()))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_each_example_loads(path):
    assert (load_config(path) == Config()) == (path.name == "streammon.toml")


def test_a_flag_overrides_the_file(tmp_path):
    text = '[zmq]\npull = "tcp://127.0.0.1:1"\npublish = ""'
    config = load(tmp_path, text, overrides={"zmq.pull": "tcp://127.0.0.1:2", "zmq.publish": None})
    assert (config.zmq.pull, config.zmq.publish) == ("tcp://127.0.0.1:2", "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_loads(tmp_path, encoding):
    assert load(tmp_path, "# µV\r\n[measures]\r\ndelay = 5\r\n", encoding).measures.delay == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[transition]\ntreshold = 4",
            "unknown key 'transition.treshold'; did you mean 'transition.threshold'",
        ),
        ("threshold = 4", "did you mean 'transition.threshold'"),
        ("[notify]\nurl = []", "did you mean 'notify.urls'"),
        ("[mqqt]\nurl = ''", "did you mean 'mqtt'"),
        ("[filter]\nhighpass_hz = 'high'", "filter.highpass_hz: expected float, got str"),
        ("[transition]\nthreshold = nan", "transition.threshold"),
        ("[measures]\ndelay = 0", "measures.delay: expected int >= 1"),
        ("[measures]\nwavelet = 'db99'", "'db99'"),
        ("[zmq]\npull = 'tcp://127.0.0.1:99999'", "tcp://HOST:PORT"),
        ("[mqtt]\nurl = 'localhost'", "mqtt://HOST:PORT"),
        ("[http]\naddress = '9580'", "HOST:PORT"),
        ("[http\n", "not valid TOML.*line 1"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize("line", [r'state_dir = "C:\temp\new"', r'http.token_file = "C:\Users\a"'])
def test_a_windows_path_in_double_quotes_is_not_misread(tmp_path, line):
    (path := tmp_path / "a.toml").write_text(line)
    with pytest.raises(InputError, match="line 1: put a Windows path in single quotes"):
        load_config(path)
    path.write_text(line.replace('"', "'"))
    assert line.split('"')[1] in (load_config(path).state_dir, load_config(path).http.token_file)
