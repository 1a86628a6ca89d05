"""The decorator of every Prefect task. Prefect's own cache is off, since it would hash every panel."""

from functools import partial

from prefect import task
from prefect.cache_policies import NO_CACHE

thin_task = partial(task, cache_policy=NO_CACHE, persist_result=False)
