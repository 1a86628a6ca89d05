"""The tables that can be exported, and the kinds of run that fill each."""

_BACKTEST, _NOWCAST, _EITHER = ("backtest",), ("nowcast",), ("backtest", "nowcast")

TABLES: dict[str, tuple[str, ...]] = {
    "nowcasts": _NOWCAST,
    "reported": _NOWCAST,
    "contributions": _NOWCAST,
    "news": _NOWCAST,
    "path": _NOWCAST,
    "releases": _NOWCAST,
    "nowcast_history": _NOWCAST,
    "forecasts": _BACKTEST,
    "scores": _BACKTEST,
    "tests": _BACKTEST,
    "period_scores": _BACKTEST,
    "period_tests": _BACKTEST,
    "comparisons": _BACKTEST,
    "inclusion_by_group": _BACKTEST,
    "component_forecasts": _BACKTEST,
    "component_scores": _BACKTEST,
    "components": _EITHER,
    "inclusion": _EITHER,
    "selection": _EITHER,
    "diagnostics": _EITHER,
    "warnings": _EITHER,
    "failures": _EITHER,
    "series": (),
    "freshness": (),
    "outcomes": (),
}
