"""The t-x plane of a PDE: a field in colour, and the mesh lines."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm

from ..formula import Array
from ..sampling.sampler import DOUBTFUL, Sampler
from ..solution import Solution
from .figures import FAILED, label, plain
from .lines import drawable, linear_reach, linear_share, spread
from .profiles import domain, into_domain

ROWS, COLUMNS = 300, 500
MAX_NODES, MAX_MESH_LINES = 3000, 100
# Snapshots that differ by less than this share of the range are simply blended.
SLOW = 0.15


def draw_field(axes: Axes, solution: Solution, name: str) -> None:
    coarse = _coarse(solution, name)
    start, end = solution.t[0], solution.t[-1]
    levels = np.linspace(start, end if end > start else start + 1e-3, ROWS + 1)
    left, right = domain(solution, levels)[:, :, None]
    corners = left + (right - left) * np.linspace(0, 1, COLUMNS + 1)
    values = drawable(_raster(coarse, name, np.minimum((levels[1:] + levels[:-1]) / 2, end)))
    norm, colors = _colors(drawable(coarse[name]), linear_reach(solution, name))
    heights = np.broadcast_to(levels[:, None], corners.shape)
    image = axes.pcolormesh(corners, heights, values, norm=norm, cmap=colors, rasterized=True)
    axes.figure.colorbar(image, ax=axes, pad=0.02).set_label(plain(name), usetex=False)
    if (failure := solution.failure) and failure.position is not None:
        _mark_failure(axes, float(into_domain(solution, end, np.array(failure.position))), end)
    label(axes, solution.independent[1], solution.independent[0])


def draw_mesh(axes: Axes, solution: Solution) -> None:
    nodes = solution.x if solution.edges is None else solution.edges
    every, rows = -(-nodes.shape[1] // MAX_MESH_LINES), spread(len(nodes), 2 * ROWS)
    shown = np.union1d(np.arange(0, nodes.shape[1], every), [nodes.shape[1] - 1])
    marker = "." * (len(rows) == 1)
    lines = drawable(nodes[rows[:, None], shown])
    axes.plot(lines, solution.t[rows], color="black", lw=0.4, marker=marker)
    what = "mesh lines" if solution.edges is None else "cell edges"
    axes.set_title(what + f", one in {every:,}" * (every > 1), fontsize="small")
    if (failure := solution.failure) and failure.position is not None:
        _mark_failure(axes, failure.position, solution.t[-1])
    axes.margins(y=0)
    label(axes, solution.independent[1], solution.independent[0])


def _mark_failure(axes: Axes, place: float, time: float) -> None:
    axes.plot(place, time, "X", color=FAILED, markeredgecolor="white", markersize=10, clip_on=False)


def _coarse(solution: Solution, name: str) -> Solution:
    """One field, with no more snapshots and nodes than a picture can show."""
    rows, nodes = spread(len(solution.t), 2 * ROWS), spread(solution.points, MAX_NODES)
    time, space = solution.independent
    arrays = {each: solution[each][rows[:, None], nodes] for each in (space, name)}
    if solution.edges is not None:
        arrays["edges"] = solution.edges[rows[:, None], np.append(nodes, -1)]
    return replace(solution, dependent=(name,), arrays={time: solution.t[rows], **arrays})


def _raster(solution: Solution, name: str, times: Array) -> Array:
    """Where the motion between two snapshots cannot be made out, each stands for its half."""
    shares = (np.arange(COLUMNS) + 0.5) / COLUMNS

    def places(moments: Array) -> Array:
        left, right = domain(solution, moments)[:, :, None]
        return np.asarray(left + (right - left) * shares)

    periods = np.ptp(domain(solution, solution.t), axis=0) * solution.periodic
    levels = zip(places(solution.t), solution.x, solution[name], periods, strict=True)
    stored = np.array([np.interp(*level, period=period or None) for *level, period in levels])
    if len(stored) == 1:
        return stored.repeat(len(times), axis=0)
    position = np.interp(times, solution.t, np.arange(len(stored)))
    rows = np.minimum(position.astype(int), len(stored) - 2)
    later = (position - rows)[:, None]
    raster: Array = (1 - later) * stored[rows] + later * stored[rows + 1]
    changes, sampler = np.abs(np.diff(stored, axis=0)).max(axis=1), Sampler(solution)
    for row in np.flatnonzero(changes > SLOW * np.ptp(stored)):
        if (inside := rows == row).sum() > 1:
            moments = times[inside]
            found, doubt = sampler.unchecked(
                moments.repeat(COLUMNS), places(moments).ravel(), [name]
            )
            nearest = stored[position[inside].round().astype(int)]
            raster[inside] = nearest if doubt > 5 * DOUBTFUL else found.reshape(-1, COLUMNS)
    return raster


def _colors(values: Array, reach: float | None) -> tuple[Normalize, str]:
    """Two hues for a field that takes both signs about equally."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    size = max(-low, high)
    both = min(-low, high) > 0.3 * size
    low, high = (-size, size) if both else (low, high)
    norm = Normalize(low, high)
    if reach is not None:
        norm = SymLogNorm(reach, linear_share(np.log10(size / reach)), low, high)
    return norm, "RdBu_r" if both else "viridis"
