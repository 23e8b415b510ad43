"""Makes values fit to draw: few enough, finite, and on a scale that shows them."""

import numpy as np
from matplotlib.axes import Axes

from ..formula import Array
from ..sampling.pieces import Indices
from ..solution import Solution

BINS = 2000
MAX_MARKERS = 150
# A run is drawn on a logarithmic scale if it has grown so many times; a failed one, sooner.
GROWTH, GROWTH_IF_FAILED = 1e4, 50.0


def drawable(values: Array) -> Array:
    """Matplotlib overflows on the last values before a blow-up."""
    return np.where(np.abs(values) < 1e150, values, np.nan)


def spread(count: int, most: int) -> Indices:
    """At most `most` indices below `count`, evenly spaced, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.intp))


def thinned(places: Array, values: Array) -> tuple[Array, Array]:
    """A line that looks the same: the lowest and highest of each of many stretches."""
    values, size = drawable(values), len(values) // BINS
    if size < 4:
        return places, values
    starts = size * np.arange(len(values) // size)
    bins = values[: len(starts) * size].reshape(-1, size)
    rest = np.arange(bins.size - 1, len(values))
    kept = np.unique(np.r_[0, starts + bins.argmin(axis=1), starts + bins.argmax(axis=1), rest])
    return places[kept], values[kept]


def linear_reach(solution: Solution, name: str) -> float | None:
    """If a field has blown up, the size beyond which its scale should be logarithmic."""
    values = solution[name]
    peaks = np.abs(values) if values.ndim == 1 else np.fmax(values.max(axis=1), -values.min(axis=1))
    peaks, times = drawable(peaks), solution.t
    known = peaks > 0
    if not known.any():
        return None
    first_half = np.linspace(times[0], times[-1], 9)[:5]
    usual = np.interp(first_half, times[known], peaks[known]).max()
    if solution.failure and known[0]:
        # An instability may have been growing from the start.
        usual = peaks[0] if usual > GROWTH * peaks[0] else usual
    if peaks[known].max() < usual * (GROWTH_IF_FAILED if solution.failure else GROWTH):
        return None
    return float(10 ** np.ceil(np.log10(usual)))


def scale_for_growth(axes: Axes, reach: float | None) -> None:
    if reach is not None:
        decades = np.log10(max(np.abs(axes.dataLim.intervaly).max() / reach, 1))
        axes.set_yscale("symlog", linthresh=reach, linscale=linear_share(decades))


def linear_share(decades: float) -> float:
    """The room, in decades, that keeps the linear part of a scale in sight."""
    return max(1.0, float(np.nan_to_num(decades, posinf=0)) / 4)
