"""What an earlier release offered and nothing here uses."""

from bmidas_core.result import BMIDASResult
from bmidas_core.study.runs import BacktestSettings

DEFAULT_PERIODS = BacktestSettings().last


def summary_text(result: BMIDASResult) -> str:
    return repr(result)
