"""What a release offers. To record it: python -m tests.released.surface > tests/released/COMMIT.json"""

import importlib
import inspect
import json
import re
import tempfile
import tomllib
from pathlib import Path

import typer

from streammon.cli.app import app
from tests.support.frames import json_frames
from tests.support.processes import Broker, MonitorProcess, push, wait_until
from tests.support.signals import background, with_rhythm

ROOT = Path(__file__).parents[2]


def commands(command=None, name="streammon"):
    """Each command's flags, and the number of its arguments."""
    command = command or typer.main.get_command(app)
    flags = sorted(flag for each in command.params for flag in each.opts if flag.startswith("-"))
    found = {name: [*flags, f"{sum(not each.opts[0].startswith('-') for each in command.params)} arguments"]}
    for own_name, own in getattr(command, "commands", {}).items():
        found |= commands(own, f"{name} {own_name}")
    return found


def configuration():
    """Every key, with its default."""
    return tomllib.loads((ROOT / "config" / "streammon.toml").read_text())


def signatures():
    found = {}
    for module in map(importlib.import_module, ("streammon", "streammon.measures", "streammon.nonlinearity")):
        for name in (name for name in module.__all__ if callable(getattr(module, name))):
            subject = getattr(module, name)
            found[f"{module.__name__}.{name}"] = _parameters(subject)
            for method, function in inspect.getmembers(subject, inspect.isfunction):
                if inspect.isclass(subject) and not method.startswith("_"):
                    found[f"{module.__name__}.{name}.{method}"] = _parameters(function)
    return found


def of_a_monitor(folder):
    """The keys that each route answers with, and each metric's labels."""
    with (
        Broker(folder) as broker,
        MonitorProcess(folder, "--state-dir", folder / "state", "--mqtt", broker.url) as monitor,
    ):
        push(monitor.samples, json_frames(with_rhythm(background(130), 100, 130)))
        monitor.wait_for_samples("bed-1", 130 * 64)
        wait_until(lambda: monitor.json("/api/v1/streams/bed-1")["surrogate_tests"])
        (alert,) = (a["id"] for a in monitor.json("/api/v1/alerts") if a["kind"] == "seizure")
        wait_until(lambda: monitor.json(f"/api/v1/alerts/{alert}")["edf"])
        text, routes = monitor.get("/metrics")[1], {}
        for route in _ROUTES:
            method, _, path = route.replace("ID", alert).replace("NAME", "bed-1").partition(" ")
            routes[route] = _shape(*(monitor.get if method == "GET" else monitor.post)(path))
    metrics = {name: [] for name in re.findall(r"# TYPE (streammon_\w+)", text)}
    for name, labels in re.findall(r"(?m)^(streammon_\w+)\{(.*)\} ", text):
        metrics[name] = sorted(re.findall(r'(\w+)="', labels))
    return {"routes": routes, "metrics": metrics}


_ROUTES = [
    *(f"GET {path}" for path in ("/", "/healthz", "/readyz", "/metrics")),
    *(
        f"GET /api/v1/alerts{rest}"
        for rest in ("", "?details=true&active=true&stream=NAME&limit=5", "/ID", "/ID/edf")
    ),
    *(f"GET /api/v1/{path}" for path in ("events?stream=NAME&limit=5", "streams", "streams/NAME")),
    "POST /api/v1/alerts/ID/ack",
    *(f"POST /api/v1/streams/NAME/{action}" for action in ("silence", "reset", "retire")),
]


def _shape(status, text):
    body = json.loads(text) if text.startswith(("{", "[")) else {}
    return [f"status {status}", *(body[0] if isinstance(body, list) else body)]


def _parameters(function):
    return [
        ("*" if each.kind == each.KEYWORD_ONLY else "")
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        surface = {"commands": commands(), "configuration": configuration(), "signatures": signatures()}
        print(json.dumps(surface | of_a_monitor(Path(scratch)), indent=1))
