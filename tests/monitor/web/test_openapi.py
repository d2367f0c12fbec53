import json

import jsonschema
from fastapi.openapi.models import OpenAPI

from tests.support.frames import json_frames
from tests.support.processes import push, wait_until
from tests.support.signals import background, with_rhythm


def test_every_route_is_described_and_answers_as_described(start_monitor):
    monitor = start_monitor()
    push(monitor.samples, json_frames(with_rhythm(background(100), 70, 100)))
    monitor.wait_for_samples("bed-1", 6400)
    alert_id = monitor.json("/api/v1/alerts")[0]["id"]
    wait_until(lambda: monitor.json(f"/api/v1/alerts/{alert_id}")["edf"])
    document = monitor.json("/openapi.json")
    OpenAPI.model_validate(document)
    assert {"/api/v1/alerts", "/api/v1/streams/{name}/silence"} <= set(document["paths"])
    known = {"alert_id": alert_id, "name": "bed-1", "stay": monitor.json("/api/v1/streams/bed-1")["stay"]}
    known["mark_id"] = json.loads(monitor.post("/api/v1/streams/bed-1/marks", kind="note")[1])["id"]
    bodies = {"verdict": {"verdict": "true"}, "marks": {"kind": "note"}, "{stay}": {"label": "A"}}
    bodies |= {"lessons": {"format": 1}, "{regime}": {"name": "awake"}}
    known["regime"] = 1
    known["key"] = json.loads(monitor.post("/api/v1/streams/bed-1/marks", kind="seizure", onset_s=70)[1])[
        "id"
    ]
    calls = [(path, *each) for path, methods in document["paths"].items() for each in methods.items()]
    last = ["standby", "reset", "retire", "erase"]
    for path, method, operation in sorted(
        calls, key=lambda call: ["", *last].index(call[2]["operationId"] * (call[2]["operationId"] in last))
    ):
        for names in (dict.fromkeys(known, "x") | {"regime": 9}, known):
            body = bodies.get(path.rpartition("/")[2], {}) if method != "delete" else {}
            status, text = (
                monitor.get(path.format(**names))
                if method == "get"
                else monitor.send(method.upper(), path.format(**names), **body)
            )
            ((media, content),) = operation["responses"][str(status)]["content"].items()
            assert status == 200 or names is not known, (path, text)
            if media == "application/json":
                jsonschema.validate(
                    json.loads(text), content["schema"] | {"components": document["components"]}
                )
