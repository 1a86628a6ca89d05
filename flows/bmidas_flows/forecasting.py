"""Making the forecasts that are asked for and not yet stored."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import cutoff, horizon_at
from bmidas_core.design.panel import Panel
from bmidas_flows.fan_out import fan_out
from bmidas_flows.job import Job
from bmidas_flows.progress import Meter
from bmidas_schemas.study import horizon_months
from bmidas_tasks.fitting import Batch, Request, fit_settings, make_request
from bmidas_tasks.fitting.tasks import fit_batches
from bmidas_tasks.store import fits


class Wanted(NamedTuple):
    as_of: date
    target: pd.Period
    model: str
    explained: bool = False


class Made(NamedTuple):
    key: str
    data_kind: str


class Forecaster:
    def __init__(self, job: Job, title: str) -> None:
        self.job, self.title = job, title
        self.model = cache(job.model)
        self.settings = cache(lambda name: fit_settings(self.model(name), job.sample))
        self.made: dict[Wanted, Made] = {}
        self.fitted = 0

    def make(self, wanted: Sequence[Wanted]) -> list[Made]:
        """Pools come second, since their weights need their members' past forecasts."""
        tracks = {item: self._track(item) for item in wanted if item.model == "pool"}
        members = [
            Wanted(as_of, target, member)
            for item, track in tracks.items()
            for as_of, target in [*(point for point, _ in track), *([] if item.explained else [item[:2]])]
            for member in self.model("pool").members
        ]
        self._fit([*(item for item in wanted if item not in tracks), *members], self._request, self.title)
        if tracks:
            stored = fits.read_fits(self.job.database, [self.made[member].key for member in set(members)])
            self._fit(list(tracks), partial(self._pool_request, tracks, stored), f"{self.title}: pool")
        return [self.made[item] for item in wanted]

    def _request(self, panel: Panel, item: Wanted, *more: str) -> Request:
        name = item.model
        return make_request(
            panel, item.target, name, self.model(name), self.settings(name), self.job.seed, item.explained, *more
        )

    def _track(self, item: Wanted) -> list[tuple[tuple[date, pd.Period], float]]:
        """Outcomes published by the as-of date, each with the day on which it was forecast.

        The horizon is the study's nearest, and the study's own start bounds the record, so that the
        options of one run cannot change the weights.
        """
        backtest, ahead = self.job.study.backtest, horizon_at(item.target, item.as_of)
        months = min(sorted(map(horizon_months, backtest.horizons)), key=lambda own: abs(own - ahead))
        outcomes = self.job.knowledge.known_outcomes(item.as_of)
        first = self.job.period(backtest.start, 0) if backtest.start else None
        known = [(t, value) for t, value in outcomes.items() if t < item.target and (first is None or t >= first)]
        recent = known[max(0, len(known) - self.model("pool").memory) :]
        return [((cutoff(target, months), target), value) for target, value in recent]

    def _pool_request(self, tracks: dict, stored: dict, panel: Panel, item: Wanted) -> Request:
        names, scores = self.model("pool").members, []
        for (as_of, target), outcome in tracks[item]:
            past = [stored.get(self.made[Wanted(as_of, target, name)].key) for name in names]
            if None not in past:
                scores.append(
                    [(fit.predictive.log_density(outcome), fit.predictive.cdf(outcome)) for fit in past if fit]
                )
        own = [self._request(panel, item._replace(model=name)) for name in names]
        track = np.array(scores).reshape(-1, len(names), 2)
        request = self._request(panel, item, track.tobytes().hex(), *(member.key for member in own))
        # Stored fits have no lag weights, so a pool that must explain itself fits its members again.
        members = own if item.explained else [stored.get(member.key) for member in own]
        return replace(request, members=tuple(members), track=track)

    def _fit(self, wanted: list[Wanted], request_for: Callable[[Panel, Wanted], Request], title: str) -> None:
        job, have = self.job, fits.finished_keys(self.job.database)
        by_day: dict[date, list[Wanted]] = defaultdict(list)
        for item in dict.fromkeys(wanted):
            by_day[item.as_of].append(item)
        days = sorted(by_day, reverse=True)

        def batches() -> Iterator[Batch]:
            while days:
                panel, kind = job.knowledge.panel(days.pop())
                requests = {item: request_for(panel, item) for item in by_day[panel.as_of]}
                self.made |= {item: Made(request.key, kind) for item, request in requests.items()}
                missing = [request for request in requests.values() if request.key not in have]
                meter.skip(len(requests) - len(missing))
                self.fitted += len(missing)
                # A nowcast has few days, so its targets are spread over the workers too.
                groups = [missing] if len(by_day) > 8 else [[request] for request in missing]
                yield from (Batch(panel, job.sample, group) for group in groups if group)

        with Meter(title, sum(map(len, by_day.values()))) as meter:
            fan_out(
                fit_batches,
                batches(),
                label=_label,
                write=partial(fits.write_fits, job.database),
                done=lambda rows: meter.advance(len(rows)),
                remaining=lambda: len(days),
                workers=job.options.workers,
                dask=job.options.dask,
            )


def _label(batches: list[Batch]) -> str:
    first, last = batches[0], batches[-1]
    if len(batches) == len(first.requests) == 1:
        return f"{first.requests[0].name} {first.requests[0].target} as of {first.panel.as_of}"
    return f"as of {first.panel.as_of}" + ("" if first is last else f" to {last.panel.as_of}")
