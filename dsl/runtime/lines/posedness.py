"""Whether a problem is well posed, judged with its coefficients frozen at the initial data.

A disturbance exp(s t + kappa x) then solves the equations where a polynomial in s and kappa is 0.
"""

import functools
from collections.abc import Sequence

import numpy as np

from ..case import Case
from ..formula import Array, evaluate
from ..program import input_name
from .layout import Symbol

MAX_FIELDS = 10
# Rates and wave numbers are in units of the run's duration and the domain's length.
GROWTH = 1e6
SHORT, SHORTER = 1e5, 1e8
# A root this much beyond the growth is a wave at rest, which may count at either end or neither.
AT_REST = 1e9
_SAMPLES = 16


def require_right_count(case: Case, symbol: Symbol) -> None:
    """Of the disturbances that grow fast, each that decays inwards needs a boundary condition."""
    if not symbol["counts"] or len(case.program["dependent"]) > MAX_FIELDS:
        return
    inputs = {str(data) for kind, data, _ in symbol["slopes"]["steps"] if kind == "input"}
    # Later times can be judged only where the solution does not enter.
    changes = inputs <= set(map(input_name, case.program["independent"])) and (
        inputs or case.ends(case.start) != case.ends(case.end)
    )
    for time in np.linspace(case.start, case.end, _SAMPLES if changes else 1, endpoint=False):
        if case.length(time) > 0:
            _require_count_at(case, symbol, float(time))


def _require_count_at(case: Case, symbol: Symbol, time: float) -> None:
    slopes = _slopes(case, symbol, time)[1]
    for side, name in enumerate(("left", "right")):
        needed, given = _needed(case, symbol, slopes[:, -side], side, time), symbol["counts"][side]
        # A value that is given where the waves leave for a while does no more than a little harm.
        may_exceed = symbol["mirrors"][side] or time > case.start
        if needed is None or given in needed or (given > needed[-1] and may_exceed):
            continue
        count = f"{needed[0]}" if len(needed) == 1 else f"{needed[0]} to {needed[-1]}"
        how, fix = ("few", "add") if given < needed[0] else ("many", "remove")
        when = f" at {case.program['independent'][0]} = {time:g}" * (time > case.start)
        raise case.error(
            f"too {how} boundary conditions on the {name}: the equation needs {count} there{when}, "
            f"and has {given}",
            symbol["slopes"],
            f"{fix} {min(abs(given - each) for each in needed)}; an end needs one for each wave "
            "that enters through it, and one for each two orders of diffusion",
        )


def ill_posed_at(case: Case, symbol: Symbol) -> float | None:
    """A place where waves grow the faster the shorter they are, without bound."""
    if len(case.program["dependent"]) > MAX_FIELDS:
        return None
    nodes, slopes = _slopes(case, symbol, case.start)
    for node in np.linspace(0, len(nodes) - 1, _SAMPLES + 2).astype(int)[1:-1]:
        rates = []
        for number in (SHORT, SHORTER):
            wave = 1j * number / case.length(case.start)
            roots = _roots(_determinant(symbol, slopes[:, node], [0, 1 / case.duration], [wave]))
            rates.append(roots.real[roots.real > 1e-6 * np.abs(roots)].max(initial=1))
        if rates[1] > 10 * rates[0]:
            return float(nodes[node])
    return None


def _needed(case: Case, symbol: Symbol, slopes: Array, side: int, time: float) -> range | None:
    soon = time + 1e-6 * case.duration
    speed = (case.ends(soon)[side] - case.ends(time)[side]) / (soon - time)
    kappa = np.array([0, 1 / case.length(time)])
    determinant = _determinant(symbol, slopes, [GROWTH / case.duration, -speed * kappa[1]], kappa)
    if not (np.isfinite(determinant).all() and determinant.any()):
        return None
    generic = np.random.default_rng(0).uniform(1, 2, len(slopes))
    degree = np.flatnonzero(_determinant(symbol, generic, [1, bool(speed)], [0, 1]))[-1]
    roots = _roots(determinant)
    roots = roots[(np.abs(roots) < AT_REST * GROWTH) & (np.abs(roots.real) > 1e-6 * np.abs(roots))]
    inward = int(np.sum(roots.real > 0 if side else roots.real < 0))
    return range(inward, inward + int(degree) - len(roots) + 1)


def _determinant(
    symbol: Symbol, slopes: Array, s: Sequence[complex] | Array, kappa: Sequence[complex] | Array
) -> Array:
    """`s`, `kappa` and the result are polynomials, from the constant term up."""
    entries: dict[tuple[int, int], Array] = {}
    for (row, column, time, space), slope in zip(symbol["terms"], slopes, strict=True):
        term = functools.reduce(np.convolve, [s] * time + [kappa] * space, np.array([slope]))
        entries[row, column] = _sum(entries.get((row, column), np.zeros(1)), term)
    size = 1 + max(row for row, _ in entries)

    @functools.cache
    def minor(columns: tuple[int, ...]) -> Array:
        total = np.array([0.0 if columns else 1.0])
        for at, column in enumerate(columns):
            if (entry := entries.get((size - len(columns), column))) is not None:
                rest = minor(columns[:at] + columns[at + 1 :])
                total = _sum(total, (-1) ** at * np.convolve(entry, rest))
        return total

    return minor(tuple(range(size)))


def _sum(first: Array, second: Array) -> Array:
    return np.asarray(np.polyadd(first[::-1], second[::-1])[::-1])


def _roots(polynomial: Array) -> Array:
    if not np.isfinite(polynomial).all():
        return np.zeros(0)
    # From the reversed polynomial, so that a vanishing leading term is harmless.
    inverses = np.roots(np.trim_zeros(polynomial))
    return np.asarray(1 / inverses[inverses != 0])


def _slopes(case: Case, symbol: Symbol, time: float) -> tuple[Array, Array]:
    """The nodes, and the slopes there. The data's derivatives are only rough."""
    first, nodes = case.even_nodes(case.start), case.even_nodes(time)
    names = map(input_name, case.program["independent"])
    data: dict[str, Array] = dict(zip(names, (np.array(time), nodes), strict=True))
    for name in case.program["dependent"]:
        values = case.initial_values(name, first)
        for order in range(1 + max(term[3] for term in symbol["terms"])):
            is_noise = np.abs(values) <= 1e-12 * np.abs(values).max()
            data[input_name(name, order)] = np.where(is_noise, 0, values)
            values = np.gradient(values, nodes[1] - nodes[0])
    return nodes, evaluate(symbol["slopes"], case.parameters, data)
