"""Progress with time left, in the terminal and as a Prefect artifact."""

import re
import time
from typing import Any, Self

from prefect.artifacts import create_progress_artifact, update_progress_artifact
from rich import progress

from bmidas_flows.feedback.terminal import errors

_REPORT_EVERY_SECONDS = 10


def artifact_key(*words: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", "-".join(words).lower()).strip("-")


class Meter:
    """Work that turns out to be stored already is taken off the total, so it does not flatter the pace."""

    def __init__(self, title: str, total: int) -> None:
        self.title, self.total, self.done = title, total, 0
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
            console=errors,
            transient=True,
            refresh_per_second=2,
            speed_estimate_period=120,
            disable=not errors.is_terminal,
        )
        self._artifact: Any = None
        self._task = self._bar.add_task(title, total=total)
        self._started = self._reported = time.monotonic()

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if errors.is_terminal:
            self._bar.stop()
        if self.done and not error:
            self._report(100)

    def skip(self, count: int) -> None:
        self.total -= count
        self._bar.update(self._task, total=self.total)

    def advance(self, count: int) -> None:
        self.done += count
        self._bar.advance(self._task, count)
        if self.done and time.monotonic() - self._reported > _REPORT_EVERY_SECONDS:
            self._reported = time.monotonic()
            self._report(100 * self.done / self.total)
            if not errors.is_terminal:
                left = round((self._reported - self._started) * (self.total / self.done - 1))
                errors.print(f"{self.title}: {self.done}/{self.total}, about {left // 60}:{left % 60:02} left")

    def _report(self, percent: float) -> None:
        """The artifact is made only once there is work to show."""
        if self._artifact:
            update_progress_artifact(self._artifact, percent)
        else:
            self._artifact = create_progress_artifact(percent, artifact_key("progress", self.title), self.title)
