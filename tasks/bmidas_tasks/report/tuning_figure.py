"""The figure of the paper's tuning illustration."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bmidas_core.simulation.tuning import Trace
from bmidas_tasks.atomic import whole_file


def write_tuning_figure(traces: dict[str, Trace], path: Path) -> None:
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    for k, (top, bottom) in enumerate(figure.subplots(2, 4).T):
        slopes = np.concatenate([trace.slopes[:, k] for trace in traces.values()])
        bins = np.linspace(np.quantile(slopes, 0.001) - 1e-3, np.quantile(slopes, 0.999) + 1e-3, 42)
        for (name, trace), style in zip(traces.items(), ("-", ":", "--"), strict=True):
            top.semilogy(trace.sweeps / 1000, trace.penalties[:, k], style, label=name)
            bottom.hist(trace.slopes[:, k], bins, density=True, histtype="step", linestyle=style, log=k != 1)
        top.set(title=f"Penalty $\\lambda_{k + 1}^2$", xlabel="thousand sweeps")
        bottom.set(title=f"Slope $\\beta_{k + 1}$ (true value {int(k == 1)})")
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    with whole_file(path) as draft:
        figure.savefig(draft, dpi=90)
