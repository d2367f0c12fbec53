"""The routes for what has been learnt of a patient, and for testing precursors on a stay."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response
from msgspec.structs import asdict

from streammon.alerts.learnt import LearntFile, as_file, from_file
from streammon.alerts.stay import Stay
from streammon.detectors.eeg.lessons import fits
from streammon.detectors.precursors.report import examine
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.bodies import Action, json_response, read_body
from streammon.monitor.web.openapi import described
from streammon.monitor.web.picture_thread import PictureThread
from streammon.monitor.web.stay_series import series_reader
from streammon.monitor.web.stay_view import StayId, StayView
from streammon.monitor.web.stream_routes import bed_named, present_stay

_LARGEST_FILE = 32 * 2**20


class Import(LearntFile, frozen=True, kw_only=True):
    by: str | None = None
    note: str | None = None


def learning_routes(monitor: Monitor) -> APIRouter:
    routes, thread = APIRouter(prefix="/api/v1/streams"), PictureThread()

    def listed(stay: Stay) -> Response:
        layout = (bed := monitor.beds.get(stay.stream)) and bed.stay is stay and bed.layout
        columns = zip(layout.names, layout.units, layout.kinds, strict=True) if layout else ()
        eeg = [(name, unit) for name, unit, kind in columns if kind == "eeg"]
        lessons = [
            {
                key: value
                for key, value in asdict(each).items()
                if key in ("id", "kind", "time", "imported", "onset_s")
            }
            | {
                "in_use": fits(each, eeg) if layout else bool(each.features),
                "has_signal": bool(each.features),
            }
            for each in stay.learnt.lessons
        ]
        return json_response({"lessons": lessons, "precursor": stay.learnt.precursor})

    @routes.get("/{name}/lessons", **described(dict[str, Any], errors=(404,)))
    async def lessons(name: str, stay: StayId = None) -> Response:
        """What the seizure alarm has learnt, from which events, and the patient's own precursor rule."""
        return listed(StayView(monitor, name, stay).stay)

    @routes.get("/{name}/lessons/export", **described(LearntFile, errors=(404,)))
    async def export_lessons(name: str, stay: StayId = None) -> Response:
        """The same as a file, for that patient's next stay."""
        response = json_response(as_file(StayView(monitor, name, stay).stay.learnt))
        response.headers["Content-Disposition"] = f'attachment; filename="{name}-lessons.json"'
        return response

    @routes.post("/{name}/lessons", **described(dict[str, Any], Import, (404,)))
    async def take_over(name: str, request: Request) -> Response:
        """Add an exported file's lessons, or the rule that `streammon precursors` wrote."""
        body, bed = await read_body(request, Import, _LARGEST_FILE), bed_named(monitor, name)
        author = Action(body.by and body.by[:100], body.note and body.note[:2000]).author(request)
        monitor.learning.take_over(bed, from_file(body), author)
        return listed(bed.occupied())

    @routes.delete("/{name}/lessons/{key}", **described(dict[str, Any], Action, (404,)))
    async def forget(name: str, key: str, request: Request) -> Response:
        """Undo one lesson, or with the key "precursor" the rule. The verdict or the mark stays."""
        author, stay = (await read_body(request, Action)).author(request), present_stay(monitor, name)
        if not monitor.learning.forget(stay, key, author):
            raise HTTPException(404, "this stay has learnt nothing with that id")
        return listed(stay)

    @routes.get("/{name}/precursors", **described(dict[str, Any], errors=(400, 404)))
    async def precursors(name: str, stay: StayId = None) -> Response:
        """Whether any measure differs before the stay's confirmed and marked seizures."""
        read = await series_reader(StayView(monitor, name, stay), tuple(monitor.config.custom_measures))
        await monitor.storage.settled()
        return await thread.run(lambda: json_response(examine(name, read())))

    return routes
