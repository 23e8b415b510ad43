"""Keeps the steps from passing over what an equation or its boundary does at given times."""

import numpy as np

from ..case import Case
from ..formula import Array
from ..program import Formula, input_name
from .layout import lines_layout

STOPS = 100
_SAMPLES = 100_000
# A driver that depends on the place is sampled at this many, and less often.
_PLACES = 9
_MAX_STOPS = 10_000
# A peak that stands out from its surroundings by this share of the driver's range gets a stop.
_PROMINENT = 1e-2


def stops(case: Case) -> Array:
    """Times on which a step must end, the end among them.

    One lies between each two switches, and on each narrow peak, where the step control sees it.
    """
    forcing = lines_layout(case.program)["forcing"]
    if forcing is None:
        return np.array([case.end])
    special = np.append(
        _between_switches(case, forcing["switches"]), _narrow_peaks(case, forcing["drivers"])
    )
    found = np.union1d(np.linspace(case.start, case.end, 1 + STOPS)[1:], special)
    return np.asarray(found[np.append(np.diff(found) > 1e-9 * case.duration, True)])


def _between_switches(case: Case, switches: Formula) -> Array:
    if not switches["outputs"]:
        return np.zeros(0)
    times = np.linspace(case.start, case.end, _SAMPLES + 1)
    values = case.evaluate(switches, times)
    row, at = np.nonzero(values[:, 1:] * values[:, :-1] <= 0)
    before, after = values[row, at], values[row, at + 1]
    crossing = before != after
    shares = before[crossing] / (before - after)[crossing]
    crossings = np.unique(times[at[crossing]] + shares * (times[1] - times[0]))[:_MAX_STOPS]
    return np.asarray((crossings[1:] + crossings[:-1]) / 2)


def _narrow_peaks(case: Case, drivers: Formula) -> Array:
    place, ends = input_name(case.program["independent"][1]), case.program["data"]["ends"]
    assert ends is not None
    varies = any(data == place for _, data, _ in drivers["steps"])
    samples = _SAMPLES // (5 if varies else 1)
    times = np.linspace(case.start, case.end, samples + 1)
    first, last = case.evaluate(ends, times)
    places = [np.linspace(first, last, _PLACES)] if varies else []
    reach, found = samples // STOPS // 4, [np.zeros(0, int)]
    for values in case.evaluate(drivers, times, *places).reshape(-1, len(times)):
        values[~np.isfinite(values)] = 0
        rises = np.sign(np.diff(values))
        peaks = 1 + np.flatnonzero((rises[1:] != rises[:-1]) & (rises[:-1] != 0))
        around = values[np.clip([peaks - reach, peaks + reach], 0, samples)].mean(axis=0)
        least = _PROMINENT * np.ptp(values) + 1e-9 * np.abs(values[peaks])
        found.append(peaks[np.abs(values[peaks] - around) > least])
    return np.asarray(times[np.unique(np.concatenate(found))[:_MAX_STOPS]])
