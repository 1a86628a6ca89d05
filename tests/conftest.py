import contextlib
import io
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

import bmidas_tasks  # noqa: F401  (turns telemetry off)
from loopback import Publisher, wait_until

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Prefect reads its settings on import, so the test server's address is fixed before any test module loads.
with socket.create_server(("127.0.0.1", 0)) as probe:
    PREFECT_PORT = probe.getsockname()[1]
PREFECT_HOME = tempfile.mkdtemp(prefix="bmidas-prefect-")
os.environ.update(
    PREFECT_API_URL=f"http://127.0.0.1:{PREFECT_PORT}/api",
    PREFECT_HOME=PREFECT_HOME,
    PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL",
    OPENBLAS_NUM_THREADS="1",
    no_proxy="127.0.0.1",
)
for name in ("FRED_API_KEY", "BMIDAS_HOME", "PREFECT_API_KEY"):
    os.environ.pop(name, None)


def pytest_unconfigure():
    shutil.rmtree(PREFECT_HOME, ignore_errors=True)


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("BMIDAS_TEST_DATA")
    if not folder:
        pytest.skip("BMIDAS_TEST_DATA does not name a folder of the publishers' files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def prefect_api():
    from bmidas_flows.server.connection import TEMPORARY_SERVER, answers, send_pending_records

    server = subprocess.Popen(
        [sys.executable, "-m", "bmidas_flows.server.process", str(PREFECT_PORT)],
        stdin=subprocess.PIPE,
        env=os.environ | TEMPORARY_SERVER,
    )
    wait_until(lambda: answers(os.environ["PREFECT_API_URL"]), 180)
    yield os.environ["PREFECT_API_URL"]
    send_pending_records()
    server.communicate(timeout=30)


class Cli:
    """Runs commands in this process, against one home."""

    def __init__(self, home):
        self.home = home

    def __call__(self, *arguments, code=0):
        from bmidas_flows.cli import main

        streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
        with contextlib.redirect_stdout(streams[0]), contextlib.redirect_stderr(streams[1]):
            found = main([*map(str, arguments), "--home", str(self.home)])
        self.out, self.err = (stream.buffer.getvalue().decode() for stream in streams)
        assert found == code, self.err
        assert "Traceback" not in self.err
        return self.out + self.err

    def table(self, name, study):
        import pandas as pd

        self("export", name, study)
        return pd.read_csv(io.StringIO(self.out))


@pytest.fixture(scope="session")
def new_cli(prefect_api, tmp_path_factory):
    return lambda: Cli(tmp_path_factory.mktemp("home"))


@pytest.fixture
def cli(new_cli):
    return new_cli()


@pytest.fixture
def publisher():
    with Publisher() as server:
        yield server
