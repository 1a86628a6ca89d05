"""Whom a study tells when a run goes wrong."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from bmidas_core.errors import InputError
from bmidas_core.study.settings import Settings


def _block_name(text: str) -> str:
    kind, _, name = text.partition("/")
    # The text is not repeated: someone may have pasted a webhook's secret address here.
    if not all(part.replace("-", "").isalnum() for part in (kind, name)):
        raise InputError("name a saved Prefect block as TYPE/NAME, such as 'slack-webhook/forecasters'")
    return text


class Notifications(Settings):
    """`blocks` are Prefect notification blocks. Each is told of the runs that end as `on` lists."""

    blocks: tuple[Annotated[str, AfterValidator(_block_name)], ...] = ()
    on: tuple[Literal["failed", "degraded", "completed"], ...] = Field(("failed", "degraded"), min_length=1)
