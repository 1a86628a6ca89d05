"""The published accounts that a total's forecast starts from, and the parts' forecasts added to them."""

from datetime import date
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats
from bmidas_core.design.calendar import MONTHS_IN, horizon_at, month_number, period_of
from bmidas_core.design.components import ComponentKind, Ledger, Part, worth_of_one
from bmidas_core.design.sample import MIN_ROWS, SampleSpec
from bmidas_core.errors import FitError
from bmidas_core.models.accounts.extension import NAMED_PERIODS, breaks
from bmidas_core.models.accounts.residual import Residual, expected_residual, unexplained_share
from bmidas_core.rounding import without_rounding

_LARGE_RESIDUAL = 0.33  # of the total's size; chain weighting alone leaves about a tenth
_FEWEST_LEVELS = MIN_ROWS + 4  # growth and its lag lose two, and a first period is seldom whole
_ABSURD_PRICE_MOVE = 5.0  # times, in one period


class Joint(NamedTuple):
    """An earlier period whose parts are all out: the day on which they were forecast, and their outcomes."""

    period: pd.Period
    as_of: date
    outcomes: tuple[float, ...]


class Books(NamedTuple):
    """The last published accounts, `steps` periods before the one forecast, and the total of the period before."""

    parts: tuple[Part, ...]
    code: int
    scale: float
    growth_scale: float
    steps: int
    levels: tuple[float, ...]
    total: float
    total_before: float
    residual: Residual
    unexplained: float
    track: tuple[Joint, ...]
    prices: tuple[float, ...] = ()
    remarks: tuple[str, ...] = ()


def opened_books(ledger: Ledger, period: pd.Period, sample: SampleSpec) -> tuple[Books, Days]:
    """Without a track yet; and the last days of the periods in which a part has a wild value."""
    dates, totals, contributions = ledger.contributions()
    residuals, remarks = without_rounding(totals - contributions.sum(axis=1), totals), []
    wild = breaks(residuals, of_identity=True)
    learnable = ~(sample.excludes(dates) | sample.excludes(ledger.dates[ledger.dates.searchsorted(dates) - 1]))
    # A crash leaves a large residual too, but moves both the total and its parts by more.
    shared_move = min(abs(totals[-1]), abs(contributions[-1].sum()))
    is_newest = dates[-1] == ledger.dates[-1] and not wild[-2:-1].any()
    if wild[-1] and is_newest and abs(residuals[-1]) > shared_move + np.std(totals[:-1]):
        remarks.append(
            f"its components miss it by {residuals[-1]:.3g} in {period_of(dates[-1], ledger.frequency)}, so the "
            "forecast starts from the period before. Check the newest values"
        )
        ledger = ledger.until(ledger.dates[-2].item())
    elif len(named := dates[-NAMED_PERIODS:][(wild & learnable)[-NAMED_PERIODS:]]):
        periods = ", ".join(str(period_of(day, ledger.frequency)) for day in named)
        remarks.append(f"its components fail to add up in {periods}, which is not learned from")
    unexplained = unexplained_share(totals[learnable & ~wild], contributions[learnable & ~wild])
    if unexplained >= _LARGE_RESIDUAL:
        remarks.append(
            f"its components do not add up to it: the residual is {unexplained:.0%} the size of its own moves. "
            "Check for a missing component, a wrong sign or other units"
        )

    kept, young = _forecastable(ledger)
    if not kept.any():
        raise FitError(f"every component is zero on {ledger.dates[-1]}, or has under {_FEWEST_LEVELS} periods")
    for part in compress(ledger.parts, young):
        remarks.append(f"{part.label} is too new to forecast, and counts in the residual")
    # A part's first two changes, from nothing and from a broken period, will not come again.
    learnable &= ~wild & ~np.isin(np.cumsum(contributions[:, young] != 0, axis=0), (1, 2)).any(axis=1)
    residual = expected_residual(totals[learnable], (contributions * ~young)[learnable], ledger.prices is not None)
    books = Books(
        tuple(compress(ledger.parts, kept)),
        ledger.code,
        ledger.scale,
        ledger.growth_scale,
        steps=horizon_at(period, ledger.dates[-1].item()) // MONTHS_IN[ledger.frequency],
        levels=tuple(ledger.levels[-1, kept].tolist()),
        total=float(ledger.total[-1]),
        total_before=_total_before_the_last(ledger),
        residual=residual._replace(slopes=tuple(compress(residual.slopes, kept))),
        unexplained=unexplained,
        track=(),
        prices=tuple(ledger.worth[-1, kept].tolist()),
        remarks=(*remarks, *_weight_remarks(ledger)),
    )
    return books, dates[wild]


def added_up(books: Books, means: Floats) -> tuple[float, Floats]:
    """The total's value and each part's contribution in the last period, from forecasts by period and part."""
    signs = np.array([part.sign for part in books.parts]) * np.array(books.prices or 1.0)
    is_change = np.array([part.kind is ComponentKind.CHANGE for part in books.parts])
    levels, total, before = np.array(books.levels), books.total, books.total_before
    for row in means / books.growth_scale:
        following = np.where(is_change, (levels / before + row) * total, levels * np.exp(row))
        changes = signs * (following - levels)
        usual_worth = float(worth_of_one(np.array(total), np.array(total), books.code, books.scale))
        residual = books.residual.intercept / usual_worth + changes @ books.residual.slopes
        levels, total, before = following, total + changes.sum() + residual, total
    worth = float(worth_of_one(np.array(before), np.array(total), books.code, books.scale))
    return worth * float(total - before), worth * changes


def _total_before_the_last(ledger: Ledger) -> float:
    """Interpolated, if that period was never published."""
    months = month_number(ledger.dates[-2:])
    return float(np.interp(months[1] - MONTHS_IN[ledger.frequency], months, ledger.total[-2:]))


def _forecastable(ledger: Ledger) -> tuple[Bools, Bools]:
    """The parts to forecast, and those that have only just begun. A level that is now zero is taken to stay so."""
    is_level = np.array([part.kind is ComponentKind.LEVEL for part in ledger.parts])
    empty = is_level & (ledger.levels[-1] == 0)
    young = is_level & ~empty & (np.count_nonzero(ledger.levels, axis=0) < min(_FEWEST_LEVELS, len(ledger.dates)))
    return ~empty & ~young, young


def _weight_remarks(ledger: Ledger) -> list[str]:
    before, now = ledger.worth[-2:]
    absurd = (now > _ABSURD_PRICE_MOVE * before) | (before > _ABSURD_PRICE_MOVE * now)
    return [
        f"the weight of {part.label} has moved far more than its level. Check its newest values"
        for part in compress(ledger.parts, absurd & ledger.levels[-2:].all(axis=0))
    ]
