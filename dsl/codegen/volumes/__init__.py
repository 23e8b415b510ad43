"""Generates the kernels of finite volumes."""
