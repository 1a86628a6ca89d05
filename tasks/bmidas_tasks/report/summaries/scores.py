"""A backtest's scores, tests and comparisons."""

from collections.abc import Iterator

import pandas as pd

from bmidas_core.design.data_kinds import worst_kind
from bmidas_core.design.horizons import in_order, is_weekly
from bmidas_core.models.registry import outside_label
from bmidas_core.precision import figures_for
from bmidas_tasks.report.summaries.text import Summary, by_horizon, figure, main_horizons, usual_period

LOSSES = {"squared_error": "RMSFE", "log_score": "Log score", "crps": "CRPS"}


def brief_score_table(scores: pd.DataFrame, comparisons: pd.DataFrame) -> Summary:
    """From period_scores and comparisons: every model's error, and the headline's beside outside forecasters'."""
    periods = dict.fromkeys(["all", usual_period(scores["period"])])
    horizons, number = score_horizons(scores), figures_for(scores["rmsfe"].min())
    theirs = comparisons[comparisons["model"] == scores["model"].iloc[0]]
    ratios = (theirs["rmsfe"] / theirs["benchmark_rmsfe"]).map(figure)
    parts = [
        scores.assign(text=scores["rmsfe"].map(number)),
        theirs.assign(model=theirs["model"] + " / " + theirs["benchmark"], text=ratios),
    ]
    rows = pd.concat([part[part["period"] == period] for period in periods for part in parts])
    table = by_horizon(rows, ["period", "model"], horizons=horizons)
    if len(periods) == 1:
        table = table.drop(columns="Period")
    note = "Ratios to outside forecasters are on the targets that both forecast." if len(theirs) else ""
    return Summary("errors", _title("RMSFE", scores), table, _labelled(note, scores))


def score_tables(scores: pd.DataFrame, tests: pd.DataFrame, quarterly: bool = True) -> Iterator[Summary]:
    """From period_scores and tests."""
    whole = scores[scores["period"] == "all"]
    if whole.empty:
        return
    horizons, number = score_horizons(scores), figures_for(whole["rmsfe"].min())
    yield _relative_scores(whole, horizons)
    headline, reference = whole["model"].iloc[0], whole["reference"].iloc[0]
    against_reference = tests[tests["reference"] == reference]
    if len(against_reference):
        yield _p_values("tests", f"each model against {reference}", against_reference, horizons)
    against_others = tests[(tests["model"] == headline) & (tests["reference"] != reference)]
    if len(against_others):
        others = against_others.assign(model=against_others["reference"])
        yield _p_values("headline-tests", f"{headline} against each other model", others, horizons)
    if scores["period"].nunique() > 1:
        rows = scores.assign(text=scores["rmsfe"].map(number))
        yield Summary("periods", "RMSFE by period", by_horizon(rows, ["period", "model"], quarterly, horizons))
    if set(whole["horizon"]) != set(horizons):
        yield _weekly_errors(scores)


def comparison_table(comparisons: pd.DataFrame, quarterly: bool = True, max_age_days: int | None = None) -> Summary:
    ours = comparisons[comparisons["model"] == comparisons["model"].iloc[0]].sort_values("benchmark", kind="stable")
    number = figures_for(ours["rmsfe"].min())
    text = ours["rmsfe"].map(number) + " / " + ours["benchmark_rmsfe"].map(number)
    errors = ours.assign(text=text + ours["p_value"].map(" ({:.2f})".format))
    ages = ours[ours["period"] == "all"].dropna(subset="age_days")
    ages = ages.assign(period="their age in days", text=ages["age_days"].astype(int).astype(str))
    rows = pd.concat([errors, ages]).sort_values("benchmark", kind="stable").rename(columns={"benchmark": "against"})
    # Its cells are wide, so weeks get columns only where there is no month end to show.
    horizons = main_horizons(ours["horizon"])
    if any(label != "eve" and not is_weekly(label) for label in horizons):
        horizons = [label for label in horizons if not is_weekly(label)]
    limit = "" if max_age_days is None else f", if it was at most {max_age_days} days old"
    return Summary(
        "comparisons",
        f"RMSFE of {ours['model'].iloc[0]} / of outside forecasts (DMW p-value)",
        by_horizon(rows, ["against", "period"], quarterly, horizons),
        f"On targets that both forecast, with their last figure on or before our as-of date{limit}. "
        + _labelled("A small p favours ours.", ours),
    )


def group_inclusion_table(inclusion: pd.DataFrame, quarterly: bool = True) -> Summary:
    """From inclusion_by_group, for one model."""
    rows = by_horizon(
        inclusion.assign(text=inclusion["expected_series"].map(figure)).sort_values(["frequency", "group"]),
        ["frequency", "group"],
        quarterly,
    )
    return Summary("inclusion", f"Inclusion probabilities of {inclusion['model'].iloc[0]}, summed by group", rows)


def score_horizons(scores: pd.DataFrame) -> list[str]:
    """The earliest weeks, which only a few late releases have, get no column."""
    whole = scores[scores["period"] == "all"]
    rare = whole["horizon"].map(is_weekly) & (whole["n"] < whole["n"].max() / 2)
    return main_horizons(whole["horizon"][~rare])


def _labelled(note: str, rows: pd.DataFrame) -> str:
    return f"{note} {outside_label(rows['model'])}".strip()


def _title(subject: str, scores: pd.DataFrame) -> str:
    shown = scores[(scores["period"] == "all") & scores["horizon"].isin(score_horizons(scores))]
    counts = " to ".join(dict.fromkeys(str(n) for n in (shown["n"].min(), shown["n"].max())))
    return f"{subject}: {counts} forecasts at each horizon ({worst_kind(shown['data_kind'])})"


def _relative_scores(whole: pd.DataFrame, horizons: list[str]) -> Summary:
    number, is_reference = figures_for(whole["rmsfe"].min()), whole["model"] == whole["reference"]
    base, others = whole[is_reference], whole[~is_reference]
    parts = []
    for name, column in zip(LOSSES.values(), ("rmsfe", "log_score", "crps"), strict=True):
        level, sign = (figure, "+") if column == "log_score" else (number, "")
        parts.append(base.assign(score=name, model=base["model"] + " (level)", text=base[column].map(level)))
        parts.append(others.assign(score=name, text=[figure(value, sign) for value in others[f"rel_{column}"]]))
    reference = whole["reference"].iloc[0]
    note = (
        f"The other models are ratios to {reference} (lower is better) or, for the log score, differences (higher is)."
    )
    return Summary(
        "scores",
        _title("Backtest", whole),
        by_horizon(pd.concat(parts), ["score", "model"], horizons=horizons),
        _labelled(note, whole),
    )


def _p_values(key: str, title: str, tests: pd.DataFrame, horizons: list[str]) -> Summary:
    rows = pd.concat([tests[tests["loss"] == loss].assign(loss=name) for loss, name in LOSSES.items()])
    table = by_horizon(rows.assign(text=rows["p_value"].map(figure)), ["loss", "model"], horizons=horizons)
    note = "One-sided: a small value says that the first is the more accurate."
    return Summary(key, f"DMW p-values: {title}", table, note)


def _weekly_errors(scores: pd.DataFrame) -> Summary:
    period = usual_period(scores["period"])
    rows = scores[(scores["period"] == period) & scores["horizon"].map(is_weekly)]
    errors = rows.pivot(index="horizon", columns="model", values="rmsfe")[rows["model"].unique()]
    about = rows.groupby("horizon")[["days_to_release", "n"]].first().astype(str).set_axis(["Days", "n"], axis=1)
    table = about.join(errors.map(figures_for(rows["rmsfe"].min()))).loc[in_order(rows["horizon"])]
    title = "RMSFE by weeks before the release" + ("" if period == "all" else f", {period}")
    return Summary("weeks", title, table.rename_axis("Horizon").reset_index())
