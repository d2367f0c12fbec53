"""`review`: a monitor without inputs or outputs, which is fed one recording as fast as it can take it."""

import asyncio
import html
import math
import tempfile
import time
import webbrowser
from pathlib import Path

from msgspec.structs import replace

from streammon.config.monitor_settings import (
    AlarmSettings,
    Config,
    RecordingSettings,
    StreamSettings,
    ZmqSettings,
)
from streammon.core.addresses import parse_http
from streammon.core.errors import InputError
from streammon.core.markers import RowMarker, in_rows
from streammon.core.user_state import sign_in_link
from streammon.detectors.settings import AnalysisSettings, SurrogateSettings
from streammon.monitor.review_file import ReviewFile
from streammon.monitor.service import Service, serve
from streammon.monitor.web.server import listen
from streammon.recordings.recording import Recording
from streammon.transport.frame import Frame

_DAY_S = 86_400


def serve_review(recording: Recording, given: Config, may_move: bool, open_browser: bool) -> None:
    assert recording.path is not None
    kept = ReviewFile(recording.path)

    async def feed(service: Service) -> None:
        monitor, rate = service.monitor, recording.layout.rate
        monitor.storage.reviewed = recording
        # A file without a date starts at midnight, so that the clock reads as the time elapsed.
        start_time = recording.start_time or time.mktime((*time.localtime()[:3], 0, 0, 0, 0, 0, -1))
        url = f"{sign_in_link(service.http_url, service.own_token)}#{recording.name}"
        rows, markers = math.ceil(2 * rate), dict[int, list[RowMarker]]()
        for marker in in_rows(recording.readable_markers()[0], rate):
            markers.setdefault(marker.index // rows, []).append(marker)
        for k, samples in enumerate(recording.blocks(rows)):
            frame = Frame(
                recording.name, k * rows, recording.layout, samples, time=start_time + k * rows / rate
            )
            monitor.accept_frame(frame._replace(markers=tuple(markers.get(k, ()))))
            if recording.name not in monitor.beds:
                raise InputError(f"{recording.name} needs more memory than limits.memory_mb allows")
            if not k:
                kept.attach(monitor, monitor.beds[recording.name].occupied())
                print(f"Reviewing at {url} until Ctrl-C. Marks and verdicts go to {kept.path}.", flush=True)
                if open_browser:
                    await asyncio.to_thread(webbrowser.open, _leading_to(url, Path(folder)))
            await asyncio.sleep(0)
            await monitor.wait_for_room([recording.name])
        await asyncio.Event().wait()

    with tempfile.TemporaryDirectory() as folder:
        serve(_quiet(given, may_move), [], feed, has_inputs=False)


def _leading_to(url: str, private_folder: Path) -> str:
    """On the browser's command line, any account of the machine could read the link's token."""
    page = private_folder / "streammon.html"
    page.write_text(f'<meta http-equiv="refresh" content="0;url={html.escape(url)}">', "utf-8")
    return page.as_uri()


def _quiet(given: Config, may_move: bool) -> Config:
    """The analysis is as configured. Nothing is taken in, sent out or kept."""
    http = given.http
    if may_move:
        try:
            listen(http.address).close()
        except InputError:
            http = replace(http, address=str(parse_http(http.address)._replace(port=0)))
    analysis = {key: getattr(given, key) for key in AnalysisSettings.__struct_fields__}
    analysis["surrogates"] = SurrogateSettings(period_s=0)
    return Config(
        **analysis,
        state_dir="",
        allow_unprotected=given.allow_unprotected,
        http=http,
        limits=given.limits,
        beds=given.beds,
        zmq=ZmqSettings(pull="", publish=""),
        alarms=AlarmSettings(off=given.alarms.off, remind_s=0),
        streams=StreamSettings(lost_after_s=_DAY_S, retire_after_s=365 * _DAY_S),
        recording=RecordingSettings(look_back_hours=24 * 365),
    )
