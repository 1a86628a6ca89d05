"""The flows behind the deployments. Their parameters are what the Prefect UI shows and validates."""

from datetime import date
from typing import Annotated, Any, Literal

from prefect import flow
from prefect.runtime import flow_run
from pydantic import Field

from bmidas_core.models import MODELS
from bmidas_flows import stages
from bmidas_flows.job import Options
from bmidas_tasks.store.lock import run_lock

# Patterns and choices, because the server checks a run's parameters against their JSON schema.
PeriodText = Annotated[str, Field(pattern=r"^\d{4}(Q[1-4]|-(0[1-9]|1[0-2]))$")]
HorizonText = Annotated[str, Field(pattern=r"^([0-8]|\d\d?/3|\d\d?m)$")]
DayText = Annotated[str, Field(pattern=r"^(\d{4}-\d\d-\d\d)?$")]
ModelChoice: Any = Literal[tuple(MODELS)]


def _scheduled_day() -> date:
    return flow_run.scheduled_start_time.date()


def _options(as_of: str, data_dir: str, **rest: Any) -> Options:
    """A late run is still as of its scheduled day. Files in a folder are as of their own date."""
    day = as_of or (None if data_dir or rest["study"] == "quickstart" else _scheduled_day())
    return Options.checked(as_of=day, data_dir=data_dir or None, wait=True, **rest)


def _name(kind: str) -> dict[str, Any]:
    return {"name": kind, "flow_run_name": lambda: f"{kind} {_scheduled_day()}", "persist_result": False}


@flow(**_name("quarterly-run"))
def quarterly_run(home: str, study: str = "us-gdp", data_dir: str = "", as_of: DayText = "") -> None:
    """Ingest, extend the backtest, nowcast, evaluate and report."""
    stages.run(_options(as_of, data_dir, home=home, study=study))


@flow(**_name("weekly-nowcast"))
def weekly_nowcast(home: str, study: str = "us-gdp", data_dir: str = "", as_of: DayText = "") -> None:
    """Ingest, nowcast and report."""
    options = _options(as_of, data_dir, home=home, study=study)
    with run_lock(options.home_folder, options.wait_seconds):
        stages.ingest(options)
        stages.nowcast(options)
        stages.report(options)


@flow(name="backfill", flow_run_name="backfill {start} to {end}", persist_result=False)
def backfill(
    home: str,
    start: PeriodText,
    end: PeriodText,
    horizons: list[HorizonText] | None = None,
    models: list[ModelChoice] | None = None,
    study: str = "us-gdp",
    data_dir: str = "",
    sweeps: Annotated[int, Field(ge=30)] | None = None,
) -> None:
    """Backtest a range of targets. Horizons and models that are left empty follow the study."""
    chosen = {"start": start, "end": end, "horizons": horizons, "models": models, "sweeps": sweeps}
    options = Options.checked(home=home, study=study, data_dir=data_dir or None, wait=True, **chosen)
    with run_lock(options.home_folder, options.wait_seconds):
        stages.ingest(options, refresh=False)
        stages.backtest(options)
        stages.report(options)
