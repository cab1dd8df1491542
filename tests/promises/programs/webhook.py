"""A local server for a site's channel `ops`."""

import json
import os
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


@contextmanager
def accepting_webhook():
    """Yields the list of the messages that have arrived."""
    received = []

    class Accept(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Accept) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        os.environ["RIMEWATCH_NOTIFY_OPS"] = f"http://127.0.0.1:{server.server_port}"
        yield received
        server.shutdown()
