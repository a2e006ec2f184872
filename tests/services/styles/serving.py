"""The command line and the HTTP server of a service."""

import argparse
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from routing import JSON, Request


class Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, port, api, tables):
        super().__init__(("127.0.0.1", port), Handler)
        self.api, self.transaction = api, threading.Lock()
        self.pages = {"/openapi.json": api.document, "/__dump": tables}

    def answer(self, request):
        with self.transaction:
            if request.method == "GET" and request.path in self.pages:
                status, body, headers = 200, self.pages[request.path], {}
            else:
                status, body, headers = self.api.answer(request)
            if body is None:
                return status, b"", headers
            media_type = "text/plain" if isinstance(body, int) else JSON
            return status, json.dumps(body).encode(), {"Content-Type": media_type, **headers}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def serve(self):
        content = self.rfile.read(int(self.headers.get("Content-Length") or 0))
        origin = "http://" + self.headers.get("Host", f"127.0.0.1:{self.server.server_port}")
        method = "GET" if self.command == "HEAD" else self.command
        status, data, headers = self.server.answer(Request(method, origin, self.path, self.headers, content))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        if status != 204:
            self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(data)

    do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = do_TRACE = do_QUERY = serve

    def log_message(self, *arguments):
        pass


def main(api, tables):
    """Serves the API, with its document at /openapi.json and its stored rows at /__dump."""
    parser = argparse.ArgumentParser(description=api.document["info"]["title"])
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--fault", choices=list(api.faults), help="switch one seeded fault on")
    parser.add_argument("--list-faults", action="store_true", help="print each fault and its operation, as JSON")
    options = parser.parse_args()
    if options.list_faults:
        print(json.dumps(api.faults, indent=1))
        return
    api.fault = options.fault
    Server(options.port, api, tables).serve_forever()
