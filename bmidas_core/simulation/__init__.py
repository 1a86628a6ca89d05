"""The paper's data-generating processes and selection metrics."""
