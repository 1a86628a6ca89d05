"""The current forecast, and what moved it."""

import pandas as pd

from bmidas_core.design.calendar import MONTHS_IN, period_of
from bmidas_core.design.data_kinds import worst_kind
from bmidas_core.models.registry import outside_label, uses_outside_forecasts
from bmidas_core.precision import figures_for
from bmidas_tasks.report.summaries.text import Summary, day

_NEWS_COLUMNS = {"release": "Releases", "revision": "Revisions", "reestimation": "Re-estimation", "total": "Total"}


def headline(lead: pd.Series, title: str, units: str) -> str:
    """One forecast in a sentence."""
    number = figures_for(lead["sd"])
    value = f"{number(lead['mean'])} ({units})" if units else number(lead["mean"])
    value += ", using outside forecasts" if uses_outside_forecasts(lead.get("model", "")) else ""
    return f"{title}, {lead['target']}: {value}; 90% interval {number(lead['q05'])} to {number(lead['q95'])}"


def nowcast_table(nowcasts: pd.DataFrame, title: str) -> Summary:
    number = figures_for(nowcasts["sd"].iloc[0])
    model, first = nowcasts["model"].iloc[0], nowcasts["target"].min()
    shown = nowcasts[(nowcasts["model"] == model) | (nowcasts["target"] == first)]
    rows = pd.DataFrame(
        {
            "Model": shown["model"],
            "Target": shown["target"].mask(shown["horizon_months"] < 0, shown["target"] + " (backcast)"),
            "Forecast": shown["mean"].map(number),
            "90% from": shown["q05"].map(number),
            "to": shown["q95"].map(number),
            "Below zero": shown["p_negative"].map("{:.0%}".format),
        }
    )
    kind = worst_kind(nowcasts["data_kind"])
    heading = f"{title}, as of {day(nowcasts['as_of'].iloc[0])} ({kind})"
    return Summary("nowcast", heading, rows, outside_label(shown["model"]))


def news_table(news: pd.DataFrame, most: int = 8, spread: float | None = None) -> Summary:
    """`spread` is the forecast's, and sets the decimals; without it the largest change does."""
    number = figures_for(spread).finer() if spread else figures_for(news["total"].abs().max())
    ranked = news.sort_values("total", key=abs, ascending=False).set_index("description")[list(_NEWS_COLUMNS)]
    rest = [ranked[most:].sum().to_frame("All others").T] if len(ranked) > most else []
    rows = pd.concat([ranked[:most], *rest, ranked.sum().to_frame("Change in the forecast").T])
    rows = rows.map(number, sign="+").rename(columns=_NEWS_COLUMNS).rename_axis("Series")
    first = news.iloc[0]
    title = f"What moved {first['target']} from {day(first['since'])} to {day(first['as_of'])}"
    return Summary("news", title, rows.reset_index())


def release_table(releases: pd.DataFrame, series: pd.DataFrame, spread: float, most: int) -> Summary:
    """Newest day first, each with its `most` largest impacts and the sum of the others."""
    impact = figures_for(spread).finer()
    frequencies = series.set_index("series")["frequency"]
    rows = []
    for as_of, own in reversed(list(releases.groupby("as_of"))):
        ranked = own.sort_values("impact", key=abs, ascending=False)
        for place, row in enumerate(ranked[:most].itertuples()):
            value = figures_for(pd.Series([row.value, row.expectation]).abs().max())
            period = _observation_period(row.date, frequencies.get(row.series))
            figures = value(row.value), value(row.expectation), _weight(row.weight), impact(row.impact, "+")
            rows.append(("" if place else day(as_of), row.description, period, *figures))
        if len(others := ranked[most:]):
            rows.append(("", f"{len(others)} more", "", "", "", "", impact(others["impact"].sum(), "+")))
    columns = ["Known by", "Series", "For", "Value", "Expected", "Weight", "Impact"]
    note = (
        "Impact is the weight times the surprise, the value less what was expected. "
        "Values are transformed as for the model, and growth is in percent."
    )
    return Summary("releases", "Releases", pd.DataFrame(rows, columns=columns), note)


def _weight(weight: float) -> str:
    return f"{weight + 0.0:.2g}" if abs(weight) < 1 else figures_for(abs(weight))(weight)


def _observation_period(date: object, frequency: str | None) -> str:
    if frequency not in MONTHS_IN:
        return day(pd.Timestamp(date))
    return str(period_of(date, frequency))
