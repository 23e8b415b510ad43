"""Counts the boundary conditions that a problem needs, before it runs.

With the coefficients frozen at an end, a disturbance that grows fast in time varies in space as
exp(kappa x), for each root kappa of a polynomial. Each that decays inwards needs one condition.
"""

import functools

import numpy as np
from numpy.polynomial import Polynomial

from ..case import Case
from ..formula import Array, evaluate
from ..program import input_name
from .layout import Symbol

MAX_FIELDS = 10
# In units of the run's duration and the domain's length.
GROWTH = 1e6
# A root this much beyond the growth is a wave at rest, which may count at either end or neither.
AT_REST = 1e9


def require_right_count(case: Case, symbol: Symbol) -> None:
    if len(case.program["dependent"]) > MAX_FIELDS:
        return
    for side, name in enumerate(("left", "right")):
        needed, given = _needed(case, symbol, side), symbol["counts"][side]
        if needed is None or given in needed:
            continue
        count = f"{needed[0]}" if len(needed) == 1 else f"{needed[0]} to {needed[-1]}"
        how, fix = ("few", "add") if given < needed[0] else ("many", "remove")
        raise case.error(
            f"too {how} boundary conditions on the {name}: the equation needs {count} there, "
            f"and has {given}",
            symbol["slopes"],
            f"{fix} {min(abs(given - each) for each in needed)}; an end needs one for each wave "
            "that enters through it, and one for each two orders of diffusion",
        )


def _needed(case: Case, symbol: Symbol, side: int) -> range | None:
    slopes = evaluate(symbol["slopes"], case.parameters, _data_at(case, symbol, side))
    if not np.isfinite(slopes).all():
        return None
    length, soon = case.length(case.start), case.start + 1e-6 * case.duration
    moved = case.ends(soon)[side] - case.ends(case.start)[side]
    kappa = Polynomial([0, 1 / length])
    growth = GROWTH / case.duration - moved / (soon - case.start) * kappa
    size = len(case.program["dependent"])
    matrix = [[Polynomial([0])] * size for _ in range(size)]
    generic = np.full((size, size), -np.inf)
    for (row, column, time, space), slope in zip(symbol["terms"], slopes, strict=True):
        matrix[row][column] = matrix[row][column] + slope * growth**time * kappa**space
        generic[row, column] = max(generic[row, column], space + (time if moved else 0))

    @functools.cache
    def minor(columns: tuple[int, ...]) -> tuple[Polynomial, float]:
        """The determinant of the last rows, and the degree that it has for generic data."""
        total, degree, row = (
            Polynomial([0 if columns else 1]),
            -np.inf if columns else 0,
            size - len(columns),
        )
        for at, column in enumerate(columns):
            rest, its_degree = minor(columns[:at] + columns[at + 1 :])
            total = total + (-1) ** at * matrix[row][column] * rest
            degree = max(degree, generic[row, column] + its_degree)
        return total, degree

    determinant, degree = minor(tuple(range(size)))
    if not np.isfinite([degree, *determinant.coef]).all() or not determinant.coef.any():
        return None
    # From the reversed polynomial, so that a vanishing leading term is harmless.
    with np.errstate(all="ignore"):
        roots = 1 / np.roots(determinant.trim().coef)
    roots = roots[(np.abs(roots) < AT_REST * GROWTH) & (np.abs(roots.real) > 1e-6 * np.abs(roots))]
    inward = int(np.sum(roots.real > 0 if side else roots.real < 0))
    return range(inward, inward + int(degree) - len(roots) + 1)


def _data_at(case: Case, symbol: Symbol, side: int) -> dict[str, float]:
    """The initial fields at an end, and their derivatives, roughly."""
    nodes, end = case.even_nodes(case.start), -side
    time, space = case.program["independent"]
    data = {input_name(time): case.start, input_name(space): nodes[end]}
    for name in case.program["dependent"]:
        values: Array = case.initial_values(name, nodes)
        for order in range(1 + max(term[3] for term in symbol["terms"])):
            is_noise = abs(values[end]) <= 1e-12 * np.abs(values).max()
            data[input_name(name, order)] = 0.0 if is_noise else values[end]
            values = np.gradient(values, nodes[1] - nodes[0])
    return data
