"""Whatever a release offered is still there."""

import json
from pathlib import Path

import pytest

from streammon.config.loading import load_config
from streammon.config.monitor_settings import Config
from tests.released import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def lacking(then, now):
    return [
        (name, item)
        for name, items in then.items()
        for item in [None, *items]
        if name not in now or item not in [None, *now[name]]
    ]


def test_its_commands_and_flags(released):
    assert len(released["commands"]) > 10
    assert lacking(released["commands"], surface.commands()) == []


def test_its_configuration_keys_with_their_defaults(released):
    # As CHANGELOG.md says.
    changed = {
        "state_dir": "auto",
        "recording.quota_mb": "auto",
        "lsl.markers": "",
        "transition.settle_s": 900,
    }
    assert load_config(released["configuration"], changed) == Config()
    assert load_config(released["configuration"]).state_dir == ""
    tables = {
        "montage": [
            {
                "streams": ["*"],
                "rename": {"a": "b"},
                "channels": ["b"],
                "exclude": ["c"],
                "reference": "average",
            }
        ],
        "mqtt": {
            "numbers": [
                {"topic": "t", "stream": "s", "rate": 1, "channels": ["a"], "kind": "ecg", "unit": "mV"}
            ]
        },
    }
    assert load_config(tables).mqtt.numbers[0].unit == "mV"


def test_its_python_signatures(released):
    now = surface.signatures()
    assert lacking(released["signatures"], now) == []
    for name, parameters in released["signatures"].items():
        in_order = [each for each in parameters if not each.startswith("*")]
        assert now[name][: len(in_order)] == in_order
        assert all("=" in each for each in now[name] if each not in parameters)


def test_its_routes_and_metrics(released, tmp_path, compiled):
    now = surface.of_a_monitor(tmp_path)
    assert lacking(released["routes"], now["routes"]) == []
    assert lacking(released["metrics"], now["metrics"]) == []
    assert all(labels in ([], now["metrics"][name]) for name, labels in released["metrics"].items())
