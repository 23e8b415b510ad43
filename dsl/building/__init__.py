"""Writes a solver as a Python package that needs only NumPy."""
