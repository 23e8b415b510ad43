"""Keeps the steps from passing over what an equation or its boundary does at given times."""

import numpy as np

from ..case import Case
from ..formula import Array
from .layout import lines_layout

STOPS = 100
_SAMPLES = 100_001
_MAX_SWITCHES = 10_000


def stops(case: Case) -> Array:
    """Times on which a step must end, the end among them.

    One lies between each two times at which a formula switches, where the step control sees it.
    """
    layout = lines_layout(case.program)
    even = np.linspace(case.start, case.end, 1 + (STOPS if layout["forced"] else 1))[1:]
    if layout["switches"] is None:
        return even
    times = np.linspace(case.start, case.end, _SAMPLES)
    values = case.evaluate(layout["switches"], times)
    row, at = np.nonzero(values[:, 1:] * values[:, :-1] <= 0)
    before, after = values[row, at], values[row, at + 1]
    crossing = before != after
    shares = before[crossing] / (before - after)[crossing]
    crossings = np.unique(times[at[crossing]] + shares * (times[1] - times[0]))[:_MAX_SWITCHES]
    found = np.union1d(even, (crossings[1:] + crossings[:-1]) / 2)
    return np.asarray(found[np.append(np.diff(found) > 1e-9 * case.duration, True)])
