"""The real panels. No US target after 2023Q4 is here: those are for judging, not for choosing."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from arithmetic import annual_inflation, mean_of_months, price_change
from bmidas_core.estimator.loaded_study import LoadedStudy
from bmidas_core.history.knowledge import Knowledge
from bmidas_flows import open_study
from board import Board

US_SPANS = ("2016Q4:2019Q4", "2020Q1:2021Q4", "2022Q1:2023Q4")
_US_PARTS = {
    "consumption": "RCON",
    "business investment": "RINVBF",
    "residential investment": "RINVRESID",
    "inventories": "RINVCHI",
    "exports": "REX",
    "imports": "RIMP",
    "government": "RG",
}
# One panel serves every part, so a model has to find what each is made from.
_PARTS_PANEL = (
    "DPCERA3M086SBEA", "REAL_RETAIL", "INDPRO", "IPBUSEQ", "AMDMNOx", "BUSINVx",
    "PAYEMS", "USCONS", "USGOVT", "STARTS",
)  # fmt: skip
_REAL_TRADE = {
    "REAL_EXPORTS": {"use": True, "deflate": ["BOPTEXP", "IQ"], "transform": "log-diff"},
    "REAL_IMPORTS": {"use": True, "deflate": ["BOPTIMP", "IR"], "transform": "log-diff"},
}
_PETROL = "ULSP: Pump price (p/litre)"
_UK_MONTHS = partial(mean_of_months, "A--T", 0.0012, 100)
_UK_SPANS = ("2008Q1:2018Q4", "2019Q1:2025Q3")


def real_boards(data: Path) -> list[Board]:
    def abroad(name: str, file: str, spans: tuple[str, ...], **more: object) -> Board:
        return Board(name, partial(_abroad, data / "abroad" / file), spans, **more)

    components, fred_md = partial(_us, data, "us-components"), partial(_us, data, "us-realtime")
    prices = {"spans": ("2010-01:2016-12", "2017-01:2019-12"), "horizons": ("0",)}
    return [
        Board(
            "US from components", components, ("2005Q1:2016Q3", *US_SPANS), models=("blend", "bottom-up", "consensus")
        ),
        Board("US from FRED-MD", fred_md, ("2000Q1:2016Q3", *US_SPANS)),
        *(Board(f"US {label}", partial(_us_part, data, name), ("2010Q1:2023Q4",)) for label, name in _US_PARTS.items()),
        abroad("UK GDP", "uk/gdp.toml", ("2008Q1:2018Q4", "2019Q1:2025Q4"), arithmetic=_UK_MONTHS),
        abroad("UK GDP, real time", "uk/real-time.toml", _UK_SPANS, arithmetic=_UK_MONTHS),
        abroad("UK fuel prices", "uk/fuel.toml", arithmetic=partial(price_change, _PETROL), **prices),
        abroad("UK inflation", "uk/cpi.toml", arithmetic=partial(annual_inflation, _PETROL), **prices),
        abroad("Germany", "germany/study.toml", ("2010Q1:2023Q1",)),
        abroad("Australia", "australia/study.toml", ("2005Q1:2022Q2",)),
    ]


def _abroad(study: Path, _: Path) -> LoadedStudy:
    return open_study(study)


@cache
def _us(data: Path, study: str, folder: Path) -> LoadedStudy:
    files = folder / study
    files.mkdir()
    for file in (one for part in ("realtime", "components", "benchmarks") for one in (data / part).iterdir()):
        (files / file.name).symlink_to(file.resolve())
    return open_study(study, files)


def _us_part(data: Path, name: str, folder: Path) -> LoadedStudy:
    whole = _us(data, "us-components", folder)
    held = {*Knowledge(whole.spec, whole.data).latest, *(one for source in whole.data.sources for one in source.series)}
    series = {one: {"use": one in _PARTS_PANEL} for one in held} | _REAL_TRADE
    return replace(whole, outside=None).changed(
        target={"series": name, "transform": "diff" if name == "RINVCHI" else "log-diff"},
        series=series,
        sample={"start": "1994Q1"},
        components_total="",
    )
