"""What an earlier release offered and nothing here uses."""

from bmidas_core.arrays import Days, Floats
from bmidas_core.design.align import MAX_COLUMNS
from bmidas_core.history.adjustment import adjust_with_seasons
from bmidas_core.history.treatment import Treatment
from bmidas_core.models.accounts.compilation import Compilation
from bmidas_core.models.accounts.link import Link
from bmidas_core.models.accounts.projection import projected
from bmidas_core.models.protocol import Fit
from bmidas_core.result import BMIDASResult
from bmidas_core.study.runs import BacktestSettings

DEFAULT_PERIODS = BacktestSettings().last
MAX_SERIES = MAX_COLUMNS // 2


def adjust(rules: Treatment, dates: Days, values: Floats) -> tuple[Days, Floats]:
    return adjust_with_seasons(rules, dates, values)[:2]


def summary_text(result: BMIDASResult) -> str:
    return repr(result)


def project(bridging: Compilation, link: Link) -> Fit:
    return projected(bridging, link)
