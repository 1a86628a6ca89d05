"""Finding or starting a Prefect server. Call before Prefect is imported: it reads its settings once."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from bmidas_core.errors import BmidasError

START_SECONDS = 180
TEMPORARY_SERVER = {
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT_UI_ENABLED": "0",
    # Only the UI needs the catalogue of block types. Without the second setting a later server would skip it too.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "0",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "0",
}


def answers(url: str) -> bool:
    local = httpx.URL(url).host in ("127.0.0.1", "localhost")
    try:
        return httpx.get(f"{url}/health", timeout=5, trust_env=not local).status_code < 500
    except httpx.HTTPError:
        return False


@contextmanager
def prefect_server(home: Path, port: int | None = None, meanwhile: Callable[[], None] = lambda: None) -> Iterator[str]:
    """The server in PREFECT_API_URL, else the one serving this home, else a new one on loopback.

    With a `port`, always a new one, with its UI and scheduler. `meanwhile` runs while a server starts.
    """
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    announced = home / "prefect" / "serving"
    if port is None and (url := os.environ.get("PREFECT_API_URL", "")):
        if not answers(url):
            raise BmidasError(f"no Prefect server answers at PREFECT_API_URL={url}; start it or unset that")
        yield url
        return
    announced.parent.mkdir(parents=True, exist_ok=True)
    os.environ["PREFECT_HOME"] = str(announced.parent)
    os.environ["no_proxy"] = ",".join(
        filter(None, [os.environ.get("no_proxy", os.environ.get("NO_PROXY")), "127.0.0.1"])
    )
    if announced.exists() and answers(url := announced.read_text()):
        if port is not None:
            raise BmidasError(f"{home} is already served at {url.removesuffix('/api')}")
        os.environ["PREFECT_API_URL"] = url
        yield url
        return
    chosen, log = _free_port(port or 0), announced.with_name("server.log")
    url = os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{chosen}/api"
    mode = TEMPORARY_SERVER if port is None else {"PREFECT_UI_API_URL": "/api"}
    with log.open("w") as stream:
        process = subprocess.Popen(
            [sys.executable, "-m", "bmidas_flows.server_process", str(chosen)],
            stdin=subprocess.PIPE,
            stdout=stream,
            stderr=stream,
            env=os.environ | mode | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"},
            start_new_session=True,  # Ctrl-C must not stop it before it has recorded the stop
        )
    try:
        meanwhile()
        deadline = time.monotonic() + START_SECONDS
        while not _listening(chosen):
            if process.poll() is not None or time.monotonic() > deadline:
                raise BmidasError(f"the Prefect server did not start; see {log}")
            time.sleep(0.1)
        if port is not None:
            announced.write_text(url)
        yield url
    finally:
        if port is not None:
            announced.unlink(missing_ok=True)
        send_pending_records()
        try:
            process.communicate(timeout=8)
        except subprocess.TimeoutExpired:
            process.kill()


def send_pending_records() -> None:
    """Prefect sends logs and events in the background, and would retry for a minute once the server is gone."""
    if "prefect" in sys.modules:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=10)
        EventsWorker.drain_all(timeout=10)


def _free_port(port: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return probe.getsockname()[1]
    except (OSError, OverflowError) as error:
        raise BmidasError(f"port {port} cannot be used ({error}); choose another with --port") from None


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
