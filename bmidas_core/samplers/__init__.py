"""Compiled samplers, penalty tuning and convergence diagnostics."""
