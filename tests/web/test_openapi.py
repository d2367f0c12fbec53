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
    for path, methods in sorted(document["paths"].items(), key=lambda item: item[0].endswith("retire")):
        for (method, operation), known in (
            (each, known) for each in methods.items() for known in (False, True)
        ):
            names = {"alert_id": alert_id, "name": "bed-1"} if known else {"alert_id": "x", "name": "x"}
            status, text = getattr(monitor, method)(path.format(**names))
            ((media, content),) = operation["responses"][str(status)]["content"].items()
            assert status == 200 or not known
            if media == "application/json":
                jsonschema.validate(
                    json.loads(text), content["schema"] | {"components": document["components"]}
                )
