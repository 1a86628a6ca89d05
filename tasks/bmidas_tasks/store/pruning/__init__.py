"""Making a home smaller."""

from bmidas_tasks.store.pruning.home import Pruned, prune
