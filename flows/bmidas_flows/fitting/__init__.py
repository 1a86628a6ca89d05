"""Where a plan's fits run, with the store as their cache."""
