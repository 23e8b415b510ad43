"""One field at one time, as a function of the place."""

from functools import cached_property

import numpy as np

from ..formula import Array
from .pieces import WIDTH, Indices, Pieces, fit, locate, windows

# Places are taken so many at a time, which bounds the memory.
BATCH = 8192
# A profile of at most so many nodes keeps all of its pieces.
SMALL = 2048


class Profile:
    """`edges` are the two ends of a mesh of cells, whose centres are the nodes."""

    def __init__(
        self,
        nodes: Array,
        values: Array,
        period: float | None = None,
        edges: tuple[float, float] | None = None,
    ) -> None:
        self._period, self._smooth, self._origin = period, edges is None, float(nodes[0])
        if period is not None:
            turns, at = np.divmod(np.arange(-WIDTH, len(nodes) + WIDTH), len(nodes))
            nodes, values = nodes[at] + turns * period, values[at]
        elif edges is not None:
            left = _at_edge(edges[0], nodes[:4], values[:4])
            right = _at_edge(edges[1], nodes[:-5:-1], values[:-5:-1])
            nodes, values = np.r_[edges[0], nodes, edges[1]], np.r_[left, values, right]
        self._nodes, self._values = nodes, values

    def __call__(self, places: Array) -> Array:
        """A place beyond an end gets the end's value: callers allow that only for rounding."""
        if self._period is not None:
            places = places - self._period * np.floor((places - self._origin) / self._period)
        intervals, shares = locate(self._nodes, places)
        values = np.empty(len(places))
        for start in range(0, len(places), BATCH):
            batch = slice(start, start + BATCH)
            pieces, columns = self._pieces(intervals[batch])
            values[batch] = pieces(columns, shares[batch])
        return np.where(shares == 1, self._values[intervals + 1], values)

    def _pieces(self, intervals: Indices) -> tuple[Pieces, Indices]:
        if len(self._nodes) <= SMALL:
            return self._all_pieces, intervals
        distinct, columns = np.unique(intervals, return_inverse=True)
        return self._fit(distinct), columns

    @cached_property
    def _all_pieces(self) -> Pieces:
        return self._fit(np.arange(len(self._nodes) - 1))

    def _fit(self, intervals: Indices) -> Pieces:
        return fit(windows(self._nodes, intervals), windows(self._values, intervals), self._smooth)


def _at_edge(edge: float, centres: Array, values: Array) -> float:
    """The outer half of an end cell has the least of the nearby slopes; none, if they disagree."""
    slopes = np.diff(values) / np.diff(centres)
    slope = np.median([slopes.min(), 0, slopes.max()])
    # A tail that flattens towards the end goes on flattening, and so never passes its limit.
    if slope and len(slopes) > 1:
        slope *= min(1, slopes[0] / slopes[1])
    return float(values[0] + slope * (edge - centres[0]))
