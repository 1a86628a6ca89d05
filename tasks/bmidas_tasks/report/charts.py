"""Charts as the page embeds them. One whose data has not changed since the last page is not drawn again."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from bmidas_tasks.atomic import whole_file
from bmidas_tasks.fitting import code_version
from bmidas_tasks.report.pieces import image
from bmidas_tasks.store.results import Results


class Charts:
    """`file` keeps the last page's charts. Losing it costs only the time to draw them."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self._used: dict[str, str] = {}
        self._kept: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self._kept = dict(json.loads(file.read_text("utf-8")))

    @classmethod
    def of(cls, results: Results) -> "Charts":
        return cls(results.database.home / "charts" / f"{results.study}.json")

    def draw(self, name: str, *arguments: Any) -> str:
        """The address of the chart that this function of `bmidas_core.plots` draws."""
        inputs = json.dumps([code_version(), name, arguments], default=_as_text)
        digest = hashlib.sha256(inputs.encode()).hexdigest()
        if digest in self._kept:
            self._used[digest] = self._kept[digest]
        else:
            from bmidas_core import plots

            self._used[digest] = image(getattr(plots, name)(*arguments))
        return self._used[digest]

    def save(self) -> None:
        if self._used != self._kept:
            # A home that cannot be written to can still be reported on.
            with suppress(OSError), whole_file(self.file) as draft:
                draft.write_text(json.dumps(self._used), "utf-8")


def _as_text(values: pd.DataFrame | pd.Series) -> str:
    # A repeated run has the same numbers under a new run number.
    return (values.drop(columns="run", errors="ignore") if values.ndim == 2 else values).to_csv()
