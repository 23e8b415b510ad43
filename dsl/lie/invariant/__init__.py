"""Invariants, weakly invariant equations and moving frames."""
