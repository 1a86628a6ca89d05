"""HTTP servers on loopback that behave, and misbehave, like the publishers'."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while True:
        asked = time.monotonic()
        if found := condition():
            return found
        assert asked < deadline, "gave up waiting"
        # A costly question is asked less often, which leaves the cores to what is awaited.
        time.sleep(min(1.0, 0.05 + 8 * (time.monotonic() - asked)))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        self.query = dict(parse_qsl(address.query))
        self.server.requests.append((address.path, self.query, time.monotonic()))
        answer = self.server.routes.get(address.path, lambda request: request.reply(b"", 404))
        answer = answer.pop(0) if isinstance(answer, list) else answer
        answer(self) if callable(answer) else self.reply(answer)

    def reply(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Publisher(ThreadingHTTPServer):
    """`routes` maps a path to bytes, to a function of the request, or to a list of those to use in turn."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.routes, self.requests, self.url = {}, [], f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def handle_error(self, *_):
        pass

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def serve_fred(publisher, key, series, page=100_000, most_vintages=2000):
    """`series` maps an id to its frequency and (date, start, end, value) spans; a start of None is not in ALFRED."""

    def error(request, message):
        request.reply(f'<error code="400" message="{message}"/>'.encode(), 400)

    def paged(request, tag, rows):
        offset = int(request.query["offset"])
        request.reply(f'<{tag} count="{len(rows)}">{"".join(rows[offset : offset + page])}</{tag}>'.encode())

    def answer(request):
        if request.query["api_key"] != key:
            return error(request, f"The value {request.query['api_key']} for api_key is not registered.")
        frequency, spans = series[request.query["series_id"]]
        days = sorted({start for _, start, _, _ in spans if start})
        start, end = (request.query.get(f"realtime_{edge}", "2030-01-01") for edge in ("start", "end"))
        if "vintagedates" in request.path:
            if not days:
                return error(request, "The series does not exist in ALFRED but may exist in FRED.")
            return paged(request, "vintage_dates", [f"<vintage_date>{day}</vintage_date>" for day in days])
        if "observations" not in request.path:
            return request.reply(f'<seriess><series title="A title" frequency_short="{frequency}"/></seriess>'.encode())
        if sum(start <= day <= end for day in days) > most_vintages:
            return error(request, "This exceeds the maximum number of vintage dates.")
        rows = [
            f'<observation realtime_start="{max(first or start, start)}" realtime_end="{min(last, end)}" '
            f'date="{day}" value="{value}"/>'
            for day, first, last, value in spans
            if (first or start) <= end and last >= start
        ]
        return paged(request, "observations", rows)

    publisher.routes |= {f"/fred/series{path}": answer for path in ("", "/observations", "/vintagedates")}
