import mimetypes

from streammon.monitor.web.app import make_app
from tests.support.monitor import Rig


def test_scripts_are_served_as_scripts_where_the_system_calls_them_text():
    mimetypes.add_type("text/plain", ".js")
    with Rig() as rig:
        app = make_app(rig.monitor, bytes, str)
    files = next(route.app for route in app.routes if getattr(route, "path", "") == "/static")
    response = files.file_response(*files.lookup_path("app.js"), {"headers": []})
    assert response.media_type == "text/javascript"
