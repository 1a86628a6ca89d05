"""Making the planner's forecasts, as rows for the store."""

from bmidas_core.planning.keys import fit_seed, fit_settings
from bmidas_core.planning.work import Batch, Request, make_request
from bmidas_tasks.fitting.records import STOP, code_version, run_batches
