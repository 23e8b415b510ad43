"""Polynomials between neighbouring nodes: of high order on smooth data, bounded at a jump."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..formula import Array

Indices: TypeAlias = NDArray[np.intp]

# The nodes of a polynomial on smooth data, and on rough data.
WIDTH, ROUGH_WIDTH = 8, 4
# A window holds every node that a polynomial may use; its interval starts at the row FIRST.
FIRST = WIDTH - 2
OFFSETS = np.arange(-FIRST, WIDTH)[:, None]
# A stencil leaves the centre only for a divided difference that is so many times smaller.
BIAS = 4.0
# Data are smooth where the last two terms are at most this share of the two that bend the piece.
DECAY = 0.1
_PROBES = np.array([[0.25], [0.75]])


@dataclass(frozen=True)
class Pieces:
    """Newton's form, one column to an interval, in a variable that runs from 0 to 1 over it."""

    knots: Array
    coefficients: Array
    low: Array
    high: Array
    # The size of the last terms, which estimates the error.
    remainder: Array

    def __call__(self, columns: Indices, shares: Array) -> Array:
        values: Array = self.coefficients[-1].take(columns)
        for knot, coefficient in zip(self.knots[-2::-1], self.coefficients[-2::-1], strict=True):
            values = values * (shares - knot.take(columns)) + coefficient.take(columns)
        return np.clip(values, self.low[columns], self.high[columns])


def windows(array: Array, intervals: Indices) -> Array:
    """The entries around each interval; NaN beyond the ends."""
    at = intervals + OFFSETS
    return np.where((at >= 0) & (at < len(array)), array.take(at, mode="clip"), np.nan)


def fit(nodes: Array, values: Array, smooth: bool = True) -> Pieces:
    """The pieces for some `windows`. Without `smooth`, none leaves the range of its own two ends.

    Each stencil grows a node at a time, away from any jump, as in ENO schemes. Where its terms do
    not die away it is cut to a cubic, and held between the values at its ends.
    """
    count = nodes.shape[1]
    columns, left, used = np.arange(count), np.full(count, FIRST), np.full(count, 2)
    knots, coefficients, terms = np.zeros((3, WIDTH, count))
    with np.errstate(all="ignore"):
        places = (nodes - nodes[FIRST]) / (nodes[FIRST + 1] - nodes[FIRST])
        table = np.diff(values, axis=0) / np.diff(places, axis=0)
        knots[1], coefficients[0], coefficients[1] = 1, values[FIRST], np.nan_to_num(table[FIRST])
        terms[1], product = np.abs(coefficients[1]) / 2, _PROBES * (_PROBES - 1)
        for degree in range(2, WIDTH):
            table = np.diff(table, axis=0) / (places[degree:] - places[:-degree])
            before, after = table[left - 1, columns], table[left, columns]
            leaning = 2 * (FIRST - left) - (degree - 2)
            leftwards = np.abs(before) * BIAS ** np.sign(leaning) < np.abs(after)
            leftwards |= ~np.isfinite(after)
            chosen = np.where(leftwards, before, after)
            grows = np.isfinite(chosen) & (used == degree)
            left, used = left - leftwards, used + grows
            knots[degree] = np.where(grows, places[left + degree * ~leftwards, columns], 0)
            coefficients[degree] = np.where(grows, chosen, 0)
            terms[degree] = np.abs(coefficients[degree] * product).max(axis=0)
            product = product * (_PROBES - knots[degree])
        remainder = terms[used - 1, columns] + terms[used - 2, columns] * (used > 3)
        trusted = smooth & (used >= ROUGH_WIDTH + 2) & (remainder <= DECAY * (terms[2] + terms[3]))
    coefficients[ROUGH_WIDTH:, ~trusted] = 0
    dropped = remainder + terms[ROUGH_WIDTH:].sum(axis=0)
    # The later terms of a rough piece may be those of a jump that its cubic never sees.
    kept = np.where(used > ROUGH_WIDTH, terms[2] + terms[3], np.inf)
    remainder = np.where(trusted, remainder, np.fmin(dropped, kept))
    ends = values[FIRST : FIRST + 2]
    low = np.where(trusted, -np.inf, ends.min(axis=0))
    high = np.where(trusted, np.inf, ends.max(axis=0))
    return Pieces(knots, coefficients, low, high, remainder)


def locate(nodes: Array, places: Array) -> tuple[Indices, Array]:
    """The interval of each place, and how far through it the place is."""
    intervals = np.clip(np.searchsorted(nodes, places, side="right") - 1, 0, len(nodes) - 2)
    start, width = nodes[intervals], nodes[intervals + 1] - nodes[intervals]
    return intervals, np.clip((places - start) / np.where(width > 0, width, np.inf), 0, 1)
