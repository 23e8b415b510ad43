"""The engine of the method of lines."""

from .resolution import solve

__all__ = ["solve"]
