"""A receiver of alerts and heartbeats, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


@contextmanager
def receiver():
    """It gives each of its `refusals` (status, headers, body) once, and then its `status`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.asked, server.path = server.asked + 1, self.path
            answer = server.refusals.pop(0) if server.refusals else (server.status, {}, b"")
            if answer[0] == 200:
                server.heard.append(body)
            self.answer(*answer)

        def do_GET(self):
            server.beats += 1
            self.answer(200, {}, b"")

        def answer(self, status, headers, body):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.heard, server.refusals, server.status, server.asked, server.beats = [], [], 200, 0, 0
    server.address = f"http://127.0.0.1:{server.server_port}/secret"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
