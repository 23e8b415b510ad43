"""Kernels for the method of lines."""
