"""`bmidas check`, which needs no Prefect server."""

from datetime import date

import pytest

from bmidas_flows.cli import main
from loopback import serve_fred, status
from office import HEAD, Office, table

KEY = "0123456789abcdef0123456789abcdef"


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL")
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "users-prefect"))

    def run(sources, code):
        """The lines by their subject."""
        office = Office(tmp_path, sources)
        before = sorted(tmp_path.rglob("*"))
        assert main(["check", str(office.path), "--home", str(office.database.home)]) == code
        assert sorted(tmp_path.rglob("*")) == before
        return {
            line[8:].partition(":")[0].removeprefix("source "): line for line in capsys.readouterr().out.split("\n")
        }

    return run


def source(name, publisher, more=""):
    return f'[[sources]]\nname = "{name}"\nurls = ["{publisher.url}/{name}"]\n{more}\n'


def test_every_source_is_tried_and_each_fault_has_its_remedy(check, publisher):
    def picky(request):
        served = request.headers["User-Agent"].startswith("Mozilla")
        request.reply(table(date.today(), picky=1), 200 if served else 403)

    publisher.routes |= {"/fresh": table(date.today(), fresh=1), "/old": table("2020-01-31", old=1)}
    publisher.routes |= {"/picky": picky, "/down": status(503)}
    sources = [source(name, publisher) for name in ("moved", "picky", "fresh", "old")]
    sources += [source("down", publisher, "optional = true"), '[[sources]]\nname = "local"\nfiles = ["none.csv"]\n']
    lines = check("".join(sources) + '[[sources]]\nname = "api"\nreader = "fred-api"\ninclude = ["X"]', code=1)
    for subject, verdict, words in (
        ("home", "ok", "can be made"),
        ("moved", "FAILED", "set urls"),
        ("picky", "FAILED", 'user_agent = "browser"'),
        ("fresh", "ok", "1 series to"),
        ("old", "warning", "to 2020-01-31"),
        ("down", "warning", "HTTP 503"),
        ("local", "FAILED", "no file matches none.csv"),
        ("api", "FAILED", "FRED_API_KEY"),
    ):
        assert lines[subject].startswith(verdict)
        assert words in lines[subject]


def test_sources_that_work_are_then_checked_together(check, publisher):
    publisher.routes["/x"] = table(date.today(), payrolls=1)
    assert "gdp and 1 other" in check(source("x", publisher), code=0)["study"]
    assert "did you mean 'payrolls'" in check(source("x", publisher, "[series.payrols]\nlag_days = 3"), code=1)["study"]


def test_a_refused_key_is_reported_and_not_shown(check, publisher, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    monkeypatch.setattr("office.HEAD", HEAD.replace("attempts = 2", f'fred_api_url = "{publisher.url}/fred"'))
    serve_fred(publisher, "another", {})
    lines = check('[[sources]]\nname = "api"\nreader = "fred-api"\ninclude = ["X"]', code=1)
    assert "not registered" in lines["api"]
    assert KEY not in "".join(lines.values())
