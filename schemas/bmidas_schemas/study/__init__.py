"""The study file. Its keys that can change a number are in `bmidas_core.study`."""

from bmidas_schemas.study.notifications import Notifications
from bmidas_schemas.study.sources import Benchmark, Downloads, Source
from bmidas_schemas.study.whole import Study
