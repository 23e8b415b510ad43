"""Paths in the t-x plane along which a field may change slowly.

A family of paths is an array, snapshots × paths, whose outer two paths bound the domain or a
period. Any smooth family gives an interpolant of full order; one that follows the waves gives an
accurate one even when they move many cells from one snapshot to the next.
"""

from collections.abc import Iterator

import numpy as np

from ..formula import Array
from .pieces import Indices
from .snapshots import Snapshots

MOST_PATHS = 512
SHIFT_SAMPLES = 2048
# The share of the variation that is spread evenly, so that flat stretches are matched too.
FLOOR = 1e-3
# Shifts that fit within this share of the best are ties, as for a wave of several periods.
TIE = 1e-3


def mesh_lines(snapshots: Snapshots, rows: Indices) -> Array:
    count = snapshots.nodes.shape[1]
    kept = np.linspace(0, count - 1, min(count, MOST_PATHS) + 1).round().astype(int)
    inner = np.setdiff1d(kept, [0] if snapshots.periodic else [0, count - 1])
    return _between_ends(snapshots, rows, snapshots.nodes[rows[:, None], inner])


def other_families(snapshots: Snapshots, rows: Indices, row: int) -> Iterator[Array]:
    """Straight paths from the snapshot `row` to the next: at rest, shifted, and matched."""
    shift = _best_shift(snapshots, row)
    yield _shifted(snapshots, rows, row, 0.0)
    yield _shifted(snapshots, rows, row, shift)
    yield _matched(snapshots, rows, row, shift)


def landmarks(snapshots: Snapshots, row: int, count: int) -> Array:
    """Places that cover a snapshot: as many by its variation as by its nodes."""
    nodes, values = snapshots.outline(row)
    shares = (np.arange(count) + 0.5) / count
    by_nodes = np.interp(shares * (len(nodes) - 1), np.arange(len(nodes)), nodes)
    return np.append(by_nodes, np.interp(shares, _variation(nodes, values), nodes))


def blend(paths: Array, weights: Array, at: Indices) -> Array:
    """Where the paths `at` are at the times that `weights`, snapshots × times, stand for."""
    return np.asarray((weights * paths[:, at]).sum(axis=0))


def through(paths: Array, weights: Array, places: Array) -> Array:
    """The path through each place at its time, as its place on each snapshot."""
    low, high = np.zeros(len(places), dtype=np.intp), np.full(len(places), paths.shape[1] - 1)
    while (high - low).max() > 1:
        middle = (low + high) // 2
        beyond = blend(paths, weights, middle) <= places
        low, high = np.where(beyond, middle, low), np.where(beyond | (middle == low), high, middle)
    start, end = blend(paths, weights, low), blend(paths, weights, high)
    shares = np.clip((places - start) / np.where(end > start, end - start, np.inf), 0, 1)
    return np.asarray(paths[:, low] + shares * (paths[:, high] - paths[:, low]))


def _between_ends(snapshots: Snapshots, rows: Indices, inner: Array) -> Array:
    spans = np.array([snapshots.span(row) for row in rows])
    return np.column_stack([spans[:, 0], inner, spans[:, 1]])


def _straight(snapshots: Snapshots, rows: Indices, row: int, start: Array, end: Array) -> Array:
    times = snapshots.times
    shares = (times[rows, None] - times[row]) / (times[row + 1] - times[row])
    inner = start + shares * (end - start)
    if not snapshots.periodic:
        return _between_ends(snapshots, rows, inner)
    return np.column_stack([inner, inner[:, 0] + [snapshots.period(each) for each in rows]])


def _shifted(snapshots: Snapshots, rows: Indices, row: int, shift: float) -> Array:
    (left, right), (next_left, next_right) = snapshots.span(row), snapshots.span(row + 1)
    if snapshots.periodic:
        start = np.array([left])
    else:
        # Near an end the paths bend to follow it.
        margins = np.abs([next_left - left - shift, next_right - right - shift]) * 2
        margins = np.minimum(margins, (right - left) / 2)
        start = np.array([left + margins[0], right - margins[1]])
    return _straight(snapshots, rows, row, start, start + shift)


def _matched(snapshots: Snapshots, rows: Indices, row: int, shift: float) -> Array:
    """Joins places with the same share of the variation to their left: each front to itself."""
    outlines = [snapshots.outline(row), snapshots.outline(row + 1)]
    if snapshots.periodic:
        cut = _quietest(*outlines[0])
        outlines = [_cut_at(*outlines[0], cut), _cut_at(*outlines[1], cut + shift)]
    shares = np.arange(1 - snapshots.periodic, MOST_PATHS) / MOST_PATHS
    start, end = (np.interp(shares, _variation(*each), each[0]) for each in outlines)
    return _straight(snapshots, rows, row, start, end)


def _variation(nodes: Array, values: Array) -> Array:
    """The share of the variation up to each node."""
    changes = np.abs(np.diff(values))
    total = np.append(0, np.cumsum(changes / (changes.sum() or 1)))
    total += FLOOR * (nodes - nodes[0]) / (nodes[-1] - nodes[0])
    return np.asarray(total / total[-1])


def _quietest(nodes: Array, values: Array) -> float:
    """The middle of the longest stretch that holds a small share of the variation."""
    marks = np.interp(np.linspace(0, 1, 17), _variation(nodes, values), nodes)
    at = np.argmax(np.diff(marks))
    return float(marks[at : at + 2].mean())


def _cut_at(nodes: Array, values: Array, cut: float) -> tuple[Array, Array]:
    """A periodic outline, redrawn to start at `cut`."""
    period = nodes[-1] - nodes[0]
    places = np.r_[cut, cut + np.sort((nodes[:-1] - cut) % period), cut + period]
    return places, np.asarray(np.interp(places, nodes[:-1], values[:-1], period=period))


def _best_shift(snapshots: Snapshots, row: int) -> float:
    """The shift that best lays the slopes of a snapshot on those of the next."""
    spans = np.array([snapshots.span(row), snapshots.span(row + 1)])
    spacing = np.ptp(spans, axis=1).max() / SHIFT_SAMPLES
    offsets, size = spacing * np.arange(SHIFT_SAMPLES + 1), SHIFT_SAMPLES * (2 - snapshots.periodic)
    first, second = (
        np.fft.rfft(np.diff(np.interp(start + offsets, *snapshots.outline(each))), size)
        for each, start in zip((row, row + 1), spans[:, 0], strict=True)
    )
    fits = np.fft.irfft(first.conj() * second, size)
    before, after, lags = np.roll(fits, 1), np.roll(fits, -1), np.fft.fftfreq(size, 1 / size)
    peaks = (fits >= (1 - TIE) * fits.max()) & (fits >= before) & (fits >= after)
    at = np.argmin(np.where(peaks, np.abs(lags), np.inf))
    bend = 2 * fits[at] - before[at] - after[at]
    lag = lags[at] + ((after[at] - before[at]) / (2 * bend) if bend > 0 else 0)
    return float(spans[1, 0] - spans[0, 0] + lag * spacing)
