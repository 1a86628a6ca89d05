"""Running a plan in this thread, with nothing stored."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from threadpoolctl import threadpool_limits

from bmidas_core.models.graph import Forecast
from bmidas_core.planning.planner import Node, Planner
from bmidas_core.planning.work import Result


def run_in_memory(
    planner: Planner,
    wanted: Sequence[Forecast],
    *,
    explained: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[Forecast, Result]:
    """The wanted forecasts and all that they need. A failure is a result with an error.

    Only `explained` results, and those of the same day that they are built from, keep their design and terms.
    """
    layers = planner.layers(Node(forecast, explained) for forecast in wanted)
    results: dict[str, Result] = {}
    total = sum(map(len, layers))
    # BLAS's rounding depends on its number of threads, and the flows' workers have one.
    with threadpool_limits(1):
        for batch in planner.batches(layers[0]):
            for request, result in batch.results():
                results[request.key] = result if request.explained else _light(result)
                progress(len(results), total)
        for layer in layers[1:]:
            failed = {key for key, result in results.items() if result.error}
            for assembly in planner.assemblies(layer, failed):
                results[assembly.request.key] = assembly.result(results)
                progress(len(results), total)
    nodes = sorted((node for layer in layers for node in layer), key=lambda node: node.explained)
    return {node.forecast: results[planner.keys[node]] for node in nodes}


def _light(result: Result) -> Result:
    return replace(result, design=None, fit=result.fit and replace(result.fit, terms=(), equations=None))
