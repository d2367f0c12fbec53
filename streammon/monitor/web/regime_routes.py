"""The routes for a stay's segments and regimes, their matrix, and its surrogate tests."""

from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from streammon.alerts.regime import LONGEST_REGIME_NAME, Regime, SegmentRow
from streammon.core.errors import InputError
from streammon.monitor.monitor import Monitor
from streammon.monitor.web.bodies import Action, json_response, read_body
from streammon.monitor.web.openapi import described
from streammon.monitor.web.picture_thread import PictureThread
from streammon.monitor.web.pictures import listed, packed
from streammon.monitor.web.stay_view import Seconds, StayId, StayView
from streammon.pipeline.display.matrix import cross_prediction_matrix

_MOST_TESTS = 2000


class RegimeName(Action, kw_only=True, forbid_unknown_fields=True):
    """An empty name takes the last one away."""

    name: Annotated[str, msgspec.Meta(max_length=LONGEST_REGIME_NAME)]
    stay: str | None = None


def regime_routes(monitor: Monitor, pictures: PictureThread) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/streams")

    @routes.get("/{name}/segments", **described(list[SegmentRow], errors=(400, 404)))
    async def segments(
        name: str, from_s: Seconds = None, to_s: Seconds = None, stay: StayId = None
    ) -> Response:
        """Those that reach into the period, in the stay's seconds. The last one ends with the signal."""
        view = StayView(monitor, name, stay)
        return json_response(view.segments(*view.period(from_s, to_s)))

    @routes.get("/{name}/regimes", **described(list[Regime], errors=(404,)))
    async def regimes(name: str, stay: StayId = None) -> Response:
        return json_response(list(StayView(monitor, name, stay).stay.regimes.values()))

    @routes.patch("/{name}/regimes/{regime}", **described(Regime, RegimeName, (404,)))
    async def name_regime(name: str, regime: int, request: Request) -> Response:
        body = await read_body(request, RegimeName)
        stay = StayView(monitor, name, body.stay).stay
        if regime not in stay.regimes:
            raise HTTPException(404, "this stay has no regime with this number")
        monitor.stay_actions.name_regime(stay, regime, body.name.strip(), body.author(request))
        return json_response(stay.regimes[regime])

    @routes.get("/{name}/matrix", **described(dict[str, Any], errors=(400, 404)))
    async def matrix(
        name: str,
        from_s: Seconds = None,
        to_s: Seconds = None,
        stay: StayId = None,
        channel: str | None = None,
        pack: bool = False,
    ) -> Response:
        """The AR cross-prediction distances between up to 200 stretches of a period; by default the stay."""
        view = StayView(monitor, name, stay)
        start_s, end_s = view.period(from_s, to_s)
        request = view.trends(max(start_s, view.first_s), min(end_s, view.last_s))

        def picture() -> Response:
            if request.to_s <= request.from_s or not (trends := request.trends()):
                raise HTTPException(404, "no trends are kept for this time")
            names = list(dict.fromkeys(name for layout, _ in trends for name in layout.names))
            if channel and channel not in names:
                raise InputError(f"there is no channel {channel!r:.80}; there are {', '.join(names)}")
            kept_s = min(float(trend.times_s[0]) for _, trend in trends) - request.row_s
            found = cross_prediction_matrix(
                trends, request.row_s, max(kept_s, request.from_s), request.to_s, channel
            )
            return json_response(
                found._asdict()
                | {"top": found.top, "distances": (packed if pack else listed)(found.distances)}
            )

        return await pictures.run(picture)

    @routes.get("/{name}/surrogate-tests", **described(list[dict[str, Any]], errors=(400, 404)))
    async def surrogate_tests(
        name: str,
        from_s: Seconds = None,
        to_s: Seconds = None,
        stay: StayId = None,
        channel: str | None = None,
    ) -> Response:
        """The latest 2,000 of a period, oldest first, in the stay's seconds."""
        view, store = StayView(monitor, name, stay), monitor.storage.look_back
        period = view.period(from_s, to_s)
        await monitor.storage.settled()

        def kept() -> Response:
            tests = store.surrogate_tests(view.stay.id, *period) if store else []
            return json_response(
                [each for each in tests if not channel or channel == each["channel"]][-_MOST_TESTS:]
            )

        return await pictures.run(kept)

    return routes
