"""Draws a solution: each field beside the exact one, and the mesh lines in the t-x plane."""

import os
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import output_file
from .formula import Array
from .solution import Solution

MAX_MESH_LINES = 130
MAX_MARKERS = 300
COMPUTED = "#1f5fbf"


def save_plot(solution: Solution, path: str | os.PathLike[str]) -> None:
    with np.errstate(all="ignore"):
        figure = draw(solution)
        with output_file(Path(path)) as file:
            figure.savefig(file, format=Path(path).suffix[1:].lower() or "png", dpi=130)


def draw(solution: Solution) -> Figure:
    fields, is_ode = len(solution.dependent), len(solution.independent) == 1
    with_side = not is_ode or solution.exact is not None
    figure = Figure(figsize=(11 if with_side else 6.5, 1.4 + 3 * fields), layout="constrained")
    grid = figure.add_gridspec(fields, 1 + with_side)
    for at in range(fields):
        (_trajectory if is_ode else _profiles)(figure.add_subplot(grid[at, 0]), solution, at)
    if with_side:
        (_errors if is_ode else _mesh_lines)(figure.add_subplot(grid[:, 1]), solution)
    failure = solution.failure
    title = solution.source.name + (f": {failure.message}" if failure else "")
    figure.suptitle(title, parse_math=False)
    return figure


def _drawable(values: Array) -> Array:
    """Matplotlib overflows on the last values before a blow-up."""
    return np.where(np.abs(values) < 1e150, values, np.nan)


def _computed(axes: Axes, nodes: Array, values: Array, label: str) -> None:
    marker = "o" if len(nodes) <= MAX_MARKERS else ""
    axes.plot(nodes, values, marker=marker, markersize=2.5, color=COMPUTED, lw=1.2, label=label)


def _exact(axes: Axes, nodes: Array, values: Array) -> None:
    axes.plot(nodes, values, color="black", linestyle="--", lw=1, label="exact", zorder=3)


def _profiles(axes: Axes, solution: Solution, at: int) -> None:
    time, space = solution.independent
    name, nodes, times = solution.dependent[at], solution.x, solution.t
    values = _drawable(solution[name])
    axes.plot(nodes[0], values[0], color="0.65", lw=1, label=f"{time} = {times[0]:g}")
    _computed(axes, nodes[-1], values[-1], f"{time} = {times[-1]:g}")
    if solution.exact is not None:
        fine = np.union1d(nodes[-1], np.linspace(nodes[-1, 0], nodes[-1, -1], 1000))
        _exact(axes, fine, _drawable(solution.exact(times[-1], fine)[at]))
    axes.set(xlabel=space, ylabel=name)
    axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def _mesh_lines(axes: Axes, solution: Solution) -> None:
    every = -(-solution.points // MAX_MESH_LINES)
    shown = np.union1d(np.arange(0, solution.points, every), [solution.points - 1])
    axes.plot(_drawable(solution.x[:, shown]), solution.t, color="black", lw=0.4)
    axes.set(xlabel=solution.independent[1], ylabel=solution.independent[0])
    axes.set_title("mesh lines" + (f", one in {every}" if every > 1 else ""), fontsize="medium")
    axes.margins(y=0)


def _trajectory(axes: Axes, solution: Solution, at: int) -> None:
    name, nodes = solution.dependent[at], solution.t
    values = _drawable(solution[name])
    low, high = np.nanpercentile(values, [5, 95])
    reach = high - low
    poles = np.zeros(len(values), dtype=bool)
    poles[1:] = (values[1:] * values[:-1] < 0) & (np.abs(np.diff(values)) > 3 * reach)
    if poles.any() and reach > 0:
        axes.set_ylim(low - reach / 2, high + reach / 2)
    # A line through a pole would be drawn as a steep solution.
    _computed(axes, nodes, np.where(poles, np.nan, values), "computed")
    if solution.exact is not None:
        _exact(axes, nodes, np.where(poles, np.nan, _drawable(solution.exact(nodes)[at])))
        axes.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    axes.set(xlabel=solution.independent[0], ylabel=name)


def _errors(axes: Axes, solution: Solution) -> None:
    assert solution.exact is not None
    for name, exact in zip(solution.dependent, solution.exact(solution.t), strict=True):
        errors = _drawable(np.abs(solution[name] - exact))
        if (errors > 0).any():
            axes.semilogy(solution.t, np.where(errors > 0, errors, np.nan), lw=1, label=name)
    axes.set(xlabel=solution.independent[0], ylabel="distance from exact")
    if len(axes.lines) > 1:
        axes.legend(frameon=False)
