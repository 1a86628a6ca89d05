"""Result tables as text, shared by the terminal, the Prefect artifacts and the report."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import pandas as pd

from bmidas_core.design.transforms import NAMES
from bmidas_tasks.scoring import worst_kind

LOSSES = {"squared_error": "RMSFE", "log_score": "Log score", "crps": "CRPS"}


class Summary(NamedTuple):
    key: str
    title: str
    rows: pd.DataFrame
    note: str = ""

    def numeric_columns(self) -> list[bool]:
        return [bool(self.rows[name].astype(str).str.fullmatch(r"(?!\d{4}-)[-+\d.,%e *]*").all()) for name in self.rows]


def figure(value: float, sign: str = "") -> str:
    """Two decimals, unless the target's units are so small or large that this says nothing."""
    if pd.isna(value):
        return ""
    return f"{value:{sign},.0f}" if abs(value) >= 1000 else f"{round(value, 2) + 0.0:{sign}.2f}"


def figures_for(spread: float) -> Any:
    """A formatter that shows `spread` to at least two significant digits."""
    decimals = next((places for places in range(2, 12) if spread >= 10.0 ** (1 - places)), 2)
    return figure if decimals == 2 else lambda value, sign="": "" if pd.isna(value) else f"{value:{sign}.{decimals}f}"


def day(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:%Y-%m-%d}"


def horizon_label(months: int, quarterly: bool = True) -> str:
    return f"h={Fraction(int(months), 3)}" if quarterly else f"{months}m"


def nowcast_table(nowcasts: pd.DataFrame, title: str) -> Summary:
    number = figures_for(nowcasts["sd"].min())
    headline, first = nowcasts["model"].iloc[0], nowcasts["target"].min()
    shown = nowcasts[(nowcasts["model"] == headline) | (nowcasts["target"] == first)]
    rows = pd.DataFrame(
        {
            "Model": shown["model"],
            "Target": shown["target"] + shown["horizon_months"].map(lambda months: " (backcast)" * (months < 0)),
            "Forecast": shown["mean"].map(number),
            "90% from": shown["q05"].map(number),
            "to": shown["q95"].map(number),
            "Below zero": shown["p_negative"].map("{:.0%}".format),
        }
    )
    kind = worst_kind(nowcasts["data_kind"])
    return Summary("nowcast", f"{title}, as of {day(nowcasts['as_of'].iloc[0])} ({kind})", rows)


def by_horizon(rows: pd.DataFrame, index: list[str], quarterly: bool) -> pd.DataFrame:
    order = rows.drop_duplicates(index).set_index(index).index
    wide = rows.pivot(index=index, columns="horizon_months", values="text").reindex(order).fillna("")
    wide = wide.rename(columns=lambda months: horizon_label(months, quarterly)).reset_index()
    wide[index[0]] = wide[index[0]].mask(wide[index[0]].duplicated(), "")
    return wide.rename(columns={name: name.capitalize() for name in index})


def score_tables(scores: pd.DataFrame, tests: pd.DataFrame, quarterly: bool) -> Iterator[Summary]:
    """From period_scores and tests."""
    whole = scores[scores["period"] == "all"]
    if whole.empty:
        return
    reference, number = whole["reference"].iloc[0], figures_for(whole["rmsfe"].min())
    parts = []
    for name, column in zip(LOSSES.values(), ("rmsfe", "log_score", "crps"), strict=True):
        base, others = whole[whole["model"] == whole["reference"]], whole[whole["model"] != whole["reference"]]
        parts.append(base.assign(score=name, model=base["model"] + " (level)", text=base[column].map(number)))
        sign = "+" if column == "log_score" else ""
        parts.append(others.assign(score=name, text=others[f"rel_{column}"].map(lambda x, sign=sign: figure(x, sign))))
    counts = " to ".join(dict.fromkeys(str(n) for n in (whole["n"].min(), whole["n"].max())))
    yield Summary(
        "scores",
        f"Backtest: {counts} forecasts at each horizon ({worst_kind(whole['data_kind'])})",
        by_horizon(pd.concat(parts), ["score", "model"], quarterly),
        f"The other models are ratios to {reference} (lower is better) or, for the log score, differences (higher is).",
    )
    headline = whole["model"].iloc[0]
    for key, title, chosen, column in (
        ("tests", f"each model against {reference}", tests[tests["reference"] == reference], "model"),
        (
            "headline-tests",
            f"{headline} against each other model",
            tests[(tests["model"] == headline) & (tests["reference"] != reference)],
            "reference",
        ),
    ):
        if len(chosen):
            rows = chosen.assign(
                loss=chosen["loss"].map(LOSSES), model=chosen[column], text=chosen["p_value"].map(figure)
            )
            rows = rows.sort_values("loss", key=lambda names: names.map(list(LOSSES.values()).index), kind="stable")
            note = "One-sided: a small value says that the first is the more accurate."
            yield Summary(key, f"DMW p-values: {title}", by_horizon(rows, ["loss", "model"], quarterly), note)
    if scores["period"].nunique() > 1:
        rows = scores.assign(text=scores["rmsfe"].map(number))
        yield Summary("periods", "RMSFE by period", by_horizon(rows, ["period", "model"], quarterly))


def comparison_table(comparisons: pd.DataFrame, quarterly: bool) -> Summary:
    ours = comparisons[comparisons["model"] == comparisons["model"].iloc[0]].sort_values("benchmark", kind="stable")
    number = figures_for(ours["rmsfe"].min())
    text = ours["rmsfe"].map(number) + " / " + ours["benchmark_rmsfe"].map(number)
    rows = ours.assign(against=ours["benchmark"], text=text + ours["p_value"].map(" ({:.2f})".format))
    return Summary(
        "comparisons",
        f"RMSFE of {ours['model'].iloc[0]} / of outside forecasts (DMW p-value)",
        by_horizon(rows, ["against", "period"], quarterly),
        "On targets that both forecast, with their last figure on or before our as-of date. A small p favours ours.",
    )


def group_inclusion_table(inclusion: pd.DataFrame, quarterly: bool) -> Summary:
    """From inclusion_by_group, for one model."""
    rows = by_horizon(
        inclusion.assign(text=inclusion["expected_series"].map(figure)).sort_values(["frequency", "group"]),
        ["frequency", "group"],
        quarterly,
    )
    return Summary("inclusion", f"Inclusion probabilities of {inclusion['model'].iloc[0]}, summed by group", rows)


def freshness_table(freshness: pd.DataFrame) -> Summary:
    rows = pd.DataFrame(
        {
            "Source": freshness["source"],
            "Series": freshness["series"].astype(str),
            "Last observations": [
                " to ".join(dict.fromkeys(map(day, edges)))
                for edges in zip(freshness["oldest_edge"], freshness["newest_edge"], strict=True)
            ],
            "Checked": freshness["checked_on"].map(day),
            "State": freshness["stale"].map(lambda cause: "ok" if pd.isna(cause) else "STALE"),
        }
    )
    return Summary("freshness", "Data in the store", rows)


def series_table(series: pd.DataFrame) -> Summary:
    rows = pd.DataFrame(
        {
            "Series": series["description"],
            "Code": series["series"],
            "Group": series["group"],
            "Frequency": series["frequency"],
            "Transformation": series["transform"].map(NAMES),
            "Last observation": series["last_date"].map(day),
        }
    )
    return Summary("series", "Series", rows.sort_values(["Group", "Series"]))


def news_table(news: pd.DataFrame, most: int = 8) -> Summary:
    columns = {"release": "Releases", "revision": "Revisions", "reestimation": "Re-estimation", "total": "Total"}
    ranked = news.sort_values("total", key=abs, ascending=False).set_index("description")[list(columns)]
    rest = [ranked[most:].sum().to_frame("All others").T] if len(ranked) > most else []
    rows = pd.concat([ranked[:most], *rest, ranked.sum().to_frame("Change in the forecast").T])
    rows = rows.map(lambda value: f"{round(value, 3) + 0.0:+.3f}").rename(columns=columns).rename_axis("Series")
    first = news.iloc[0]
    title = f"What moved {first['target']} from {day(first['since'])} to {day(first['as_of'])}"
    return Summary("news", title, rows.reset_index())


def warning_lines(warnings: pd.DataFrame, failures: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Category and text, with repeats across fits and series folded together."""
    for category, rows in warnings.groupby("category"):
        if category == "ConvergenceWarning":
            for model, own in rows.groupby("model"):
                yield (
                    str(category),
                    f"{model}, {len(own)} fits, such as {own['target'].iloc[-1]}: {own['message'].iloc[-1]}",
                )
            continue
        latest = rows.sort_values("as_of").drop_duplicates("series", keep="last").sort_values("series")
        for message, named in latest.groupby("message")["series"]:
            yield str(category), f"{', '.join(named)}: {message}"
    for model, rows in failures.groupby("model"):
        first = rows.iloc[0]
        yield (
            "Failed",
            f"{model}, {len(rows)} fits, first {first['target']} as of {day(first['as_of'])}: {first['error']}",
        )


def run_table(runs: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Study": runs["study"],
            "Kind": runs["kind"],
            "State": runs["status"],
            "As of": runs["as_of"].map(day),
            "Started (UTC)": runs["started_at"].dt.strftime("%Y-%m-%d %H:%M"),
            "Forecasts": runs["forecasts"].astype(str),
            "New fits": runs["fitted"].astype(str),
        }
    )
