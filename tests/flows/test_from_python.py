"""Studies run from a program of the user's, on a machine that is set up awkwardly."""

import os
import subprocess
import sys

from synthetic import write_study

PROGRAM = """
import asyncio, gc, os, signal, sys

from bmidas_flows import run_study
from bmidas_flows.cli import main

study, first, second = sys.argv[1:]


def state():
    return dict(os.environ), gc.get_threshold(), signal.getsignal(signal.SIGINT)


before = state()
nowcasts = run_study(study, home=first, models=["rw"], start="2019Q2").table("nowcasts")
assert list(nowcasts["target"]) == ["2019Q4", "2020Q1"]
assert state() == before

from prefect.settings import get_current_settings

from bmidas_flows.server import blocks
from bmidas_flows import stages
from bmidas_flows.job import Options
from bmidas_flows.server.connection import prefect_server


async def notebook():
    with prefect_server(second):
        assert blocks.secret("saved-elsewhere") == "open sesame"
        assert blocks.secret("never-saved") is None
        stages.ingest(Options(study=study, home=second))
        assert main(["ingest", study, "--home", second]) == 0


asyncio.run(notebook())
assert state() == before
assert get_current_settings().api.url is None
assert str(get_current_settings().home) == os.environ["PREFECT_HOME"]
"""


def test_two_odd_homes_in_one_program_behind_a_proxy_in_a_narrow_encoding(prefect_api, publisher, tmp_path):
    from prefect.blocks.system import Secret

    # The test server's folder stands for the user's own Prefect, of which the program's servers know nothing.
    Secret(value="open sesame").save("saved-elsewhere", overwrite=True)
    study = write_study(tmp_path / "study", 'title = "\\u56fd\\u5185 \\u2264 growth"')
    names = ["50%20 #1 it's é", "b" if sys.platform == "win32" else 'why? "b"']
    (tmp_path / "company.cer").write_bytes(b"\x30\x82 is how DER begins")
    env = {name: value for name, value in os.environ.items() if name.lower() not in ("prefect_api_url", "no_proxy")}
    env.pop("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL")
    env |= {
        "ALL_PROXY": publisher.url.replace("http", "socks4"),
        "HTTP_PROXY": publisher.url,
        "SSL_CERT_FILE": str(tmp_path / "company.cer"),
        "PYTHONIOENCODING": "cp1252",
    }
    strict = ["-X", "warn_default_encoding", "-W", "always::EncodingWarning"]
    command = [sys.executable, *strict, "-c", PROGRAM, study, *(tmp_path / "homes" / name for name in names)]
    done = subprocess.run(command, env=env, capture_output=True, encoding="cp1252", timeout=600, check=False)
    assert done.returncode == 0, done.stderr
    assert "\\u56fd\\u5185" in done.stdout
    assert "Traceback" not in done.stderr
    assert "Beginning flow run" not in done.stderr
    assert not [line for line in done.stderr.splitlines() if "EncodingWarning" in line and "bmidas_" in line]
    assert publisher.requests == []
    assert sorted(path.name for path in (tmp_path / "homes").iterdir()) == sorted(names)
    for name in names:
        assert (tmp_path / "homes" / name / "prefect" / "prefect.db").exists()
