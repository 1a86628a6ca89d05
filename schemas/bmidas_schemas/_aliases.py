"""The import paths of earlier releases. `bmidas_core.aliasing` says how to read the table."""

from bmidas_core.aliasing import keep_working

ALIASES: dict[str, str | list[str]] = {
    "settings": "bmidas_core.study.settings",
    "study": [
        "Backtest=bmidas_core.study.runs:BacktestSettings",
        "Horizon=bmidas_core.study.runs:HorizonLabel",
        "bmidas_core.design.horizons:MAX_HORIZON_MONTHS",
        "bmidas_core.study.runs",
        "bmidas_core.study.spec",
        "bmidas_core.study.series",
        "bmidas_core.study.fields",
    ],
    "study.components": "bmidas_core.study.components",
    "study.fields": "bmidas_core.study.fields",
    "study.models": ["bmidas_core.study.spec:model_of"],
    "study.runs": [
        "Backtest=bmidas_core.study.runs:BacktestSettings",
        "Horizon=bmidas_core.study.runs:HorizonLabel",
        "bmidas_core.design.horizons:MAX_HORIZON_MONTHS",
        "bmidas_core.study.runs",
    ],
    "study.sample": "bmidas_core.study.sample",
    "study.series": "bmidas_core.study.series",
}
keep_working("bmidas_schemas", ALIASES)
