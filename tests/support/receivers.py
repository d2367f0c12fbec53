"""Things that take alerts over HTTP."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.processes import Server, free_port, require

SECRET = "whsec_c2lnbmluZyBrZXkgb2YgdGhlIHRlc3Rz"


class Hook:
    """Keeps what it accepts. `status` may be a function of the body. With None, nothing is answered."""

    def __init__(self, status=200, headers=()):
        self.status, self.accepted, self.refused = status, [], 0
        self.headers, self.paths = dict(headers), []
        self._closing = threading.Event()
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                status, length = hook.status, int(self.headers["Content-Length"])
                body = self.rfile.read(length)
                status = status(json.loads(body)) if callable(status) and len(body) == length else status
                hook.paths.append(self.path)
                if len(body) < length or status is None:
                    hook._closing.wait()
                    return
                if status == 200:
                    hook.accepted.append((dict(self.headers), body))
                hook.refused += status != 200
                self.send_response(status)
                for header in hook.headers.items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # a killed monitor hangs up
        self.url = f"http://127.0.0.1:{self._server.server_port}/a-secret-path"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,)).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def bodies(self):
        return [json.loads(body) for _, body in self.accepted[:]]

    def notified(self):
        """If Alertmanager calls it: each alert that it was told of."""
        return [alert for body in self.bodies() for alert in body["alerts"]]


class Alertmanager(Server):
    def __init__(self, folder, config):
        port = free_port()
        (folder / "alertmanager.yml").write_text(config)
        flags = [f"--config.file={folder}/alertmanager.yml", f"--storage.path={folder}/alertmanager"]
        flags += [f"--web.listen-address=127.0.0.1:{port}", "--cluster.listen-address=", "--log.level=error"]
        super().__init__(port, [require("prometheus-alertmanager"), *flags])
        self.url = f"http://127.0.0.1:{port}"

    @classmethod
    def calling(cls, folder, hook):
        route = {"receiver": "hook", "group_by": ["..."], "group_wait": "0s", "group_interval": "1s"}
        receivers = [{"name": "hook", "webhook_configs": [{"url": hook.url}]}]
        return cls(folder, json.dumps({"route": route, "receivers": receivers}))
