"""The text of a commented study."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import tomli_w

from bmidas_core.design.align import MIN_ROWS
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, end_of_month
from bmidas_core.errors import InputError, suggest
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.scaffold.choices import Choice, choose
from bmidas_tasks.scaffold.files import read_users_files
from bmidas_tasks.scaffold.guesses.transforms import Nature
from bmidas_tasks.scaffold.training import Training, plan_training
from bmidas_tasks.sources.sheets import explained

_TEMPLATE = """\
# Written by `bmidas init`. Everything marked "guessed" deserves a look; docs/studies.md explains each key.
name = {name}
# title = "..."  # heads the report
# country = "DE"  # its holidays sharpen seasonal adjustment
models = ["pool", "agl-ss", "ar1", "rw"]  # the first is the headline

[target]
{target}

{sources}
[sample]
{sample}

[backtest]
last = {last}  # periods
horizons = {horizons}

[nowcast]
ahead = {ahead}  # periods after the current one
{report}
# Guessed for each series: the transformation that makes it stationary, and lag_days, the days from the
# end of a period to its publication. Check the lags against the office's calendar: one that is too short
# flatters the backtest. Add description = "...", group = "..." or use = false as you like.
[series]
{series}
"""


class _Usual(NamedTuple):
    """What a study of a target of one frequency gets, where its history allows."""

    scale: int
    units: str
    backtest_periods: int
    horizons: str


_USUAL = {
    "annual": _Usual(100, "percent on the year", 8, '["0m", "3m", "6m", "9m"]  # months before the end of the target'),
    "quarterly": _Usual(400, "percent at an annual rate", 20, '["0", "1/3", "2/3"]  # quarters before its end'),
    "monthly": _Usual(100, "percent on the month", 36, '["0m", "1m"]  # months before the end of the target'),
}
_LATE_NAMED = 8
_TARGET_BEHIND_MONTHS = 6
_LOWEST_INDEX = 50  # growth written as 106 is not in percent


@dataclass(frozen=True)
class Draft:
    text: str
    guesses: pd.DataFrame
    remarks: list[str]


def draft_study(
    paths: Sequence[Path],
    target: str,
    output: Path,
    options: ReadOptions,
    by_file: Mapping[Path, ReadOptions] | None = None,
) -> Draft:
    files = read_users_files(paths, output, options, by_file)
    if target not in files.series:
        problem = f"--target: no series {target!r} in the files: {suggest(target, files.series)}"
        raise explained(InputError(problem), files.remarks)
    frequency = files.series[target].info.frequency
    if frequency not in MONTHS_IN:
        raise InputError(f"--target: {target} is {frequency}; it must be annual, quarterly or monthly")
    choices = choose(files.series, target, date.today())
    training = plan_training(choices)
    for name, start in training.late.items():
        choices[name].reasons.append(f"starts late: every model has it from {start}")

    newest = max(
        choice.found.last for choice in choices.values() if choice.used and "known_ahead" not in choice.settings
    )
    if newest > end_of_month(choices[target].found.last, max(_TARGET_BEHIND_MONTHS, 2 * MONTHS_IN[frequency])):
        files.remarks.append(
            f"{target} ends on {choices[target].found.last}, but other series run to {newest}: "
            "the nowcast will be of the periods just after the target's end, so a newer file of it would help"
        )

    # The folder's digest keeps two studies of the same target apart in one home.
    place = hashlib.sha256(str(output.resolve()).encode()).hexdigest()[:4]
    text = _TEMPLATE.format(
        name=_toml(f"{re.sub(r'[^a-z0-9]+', '-', target.lower()).strip('-')[:40] or 'study'}-{place}"),
        target="\n".join(_target_lines(choices[target])),
        sources="\n".join(_source_table(source) for source in files.sources),
        sample="\n".join(_sample_lines(training, frequency)),
        # The backtest's first forecast keeps at least half of the rows that can be spared.
        last=max(1, min(_USUAL[frequency].backtest_periods, (training.rows - MIN_ROWS) // 2 - 1)),
        horizons=_USUAL[frequency].horizons,
        ahead=training.ahead,
        report=_report_line(choices[target]),
        series="\n".join(_series_line(choice, name == target) for name, choice in choices.items()),
    )
    rows = [
        (name, c.found.info.frequency, str(c.found.last), c.transform, str(c.lag_days), "; ".join(c.reasons))
        for name, c in choices.items()
    ]
    columns = ["Series", "Frequency", "Ends", "Transform", "Lag, days", "Because it is"]
    return Draft(text, pd.DataFrame(rows, columns=columns), files.remarks)


def _target_lines(choice: Choice) -> list[str]:
    found, usual = choice.found, _USUAL[choice.found.info.frequency]
    lines = [f"series = {_toml(found.name)}", f'transform = "{choice.transform}"  # guessed: {choice.reasons[0]}']
    if choice.transform.startswith(("log-diff", "pct")):
        other = "; 100 gives percent on the quarter" if found.info.frequency == "quarterly" else ""
        lines.append(f"scale = {usual.scale}  # {usual.units}{other}")
    else:
        lines.append("scale = 1")
        if choice.nature is Nature.YEAR_ON_YEAR and found.values.min() < _LOWEST_INDEX:
            lines.append('units = "percent on a year earlier"  # guessed')
        elif choice.nature is Nature.GROWTH:
            lines.append('units = "percent"  # guessed')
    if found.waits or found.presumed_days:
        lines.append('# outcome = "first"  # its source has vintages, so it can be scored on first releases')
    return lines


def _report_line(target: Choice) -> str:
    """A monthly level with seasons is quoted on a year earlier, which needs no adjustment."""
    if target.transform != "log-diff" or target.found.info.frequency == "annual":
        return ""
    if target.settings.get("seasonal") and target.found.info.frequency == "monthly":
        return 'report = "year-on-year"  # guessed: the figure that is quoted; or "level", "annual-growth"\n'
    return '# report = ["year-on-year", "level", "annual-growth"]  # further figures; the first is the headline\n'


def _source_table(source: dict[str, Any]) -> str:
    return "[[sources]]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in source.items())


def _sample_lines(training: Training, frequency: str) -> list[str]:
    if training.start:
        lines = [f'start = "{training.start}"  # guessed: the best trade of years for predictors']
    else:
        lines = [f'# start = "{training.first}"  # about where training starts without it']
    if training.late:
        lines.append("# These start too late for most models. Each with the start that would keep it:")
        by_start = sorted(training.late.items(), key=lambda late: late[1])
        lines += [f"#   {_toml(name)}: {start}" for name, start in by_start[:_LATE_NAMED]]
        if len(by_start) > _LATE_NAMED:
            lines.append(f"#   and {len(by_start) - _LATE_NAMED} more, marked below")
    if training.exclude:
        lines.append(f"exclude = {_toml(training.exclude)}  # no model learns from the pandemic; [] keeps everything")
    else:
        lines.append("exclude = []  # the history is too short to leave the pandemic out")
    if training.lags != LagSpec():
        why = "a year's growth is made over two years" if frequency == "annual" else "the history is short"
        lines += ["", "[lags]", f"months = {training.lags.months}  # guessed: {why}"]
    return lines


def _series_line(choice: Choice, is_target: bool) -> str:
    settings = {} if is_target else {"transform": choice.transform}
    reasons = ["the target", *choice.reasons[1:]] if is_target else choice.reasons
    keys = ", ".join(
        f"{k} = {_toml(v)}" for k, v in (settings | {"lag_days": choice.lag_days} | choice.settings).items()
    )
    return f"{_toml(choice.found.name)} = {{ {keys} }}  # {'; '.join([choice.found.info.frequency, *reasons])}"


def _toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(own)}" for key, own in value.items()) + " }"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").strip()
