"""The first state of a run, from the initial data."""

from collections.abc import Mapping

import numpy as np

from ..._core.first_state import FirstState
from ..._core.gauge import Gauge
from ..._core.interpolation import new_interpolator
from ..case import Case
from ..formula import Array
from .layout import lines_layout


def first_state(case: Case, functions: Mapping[str, int], gauge: Gauge) -> Array:
    """The unknown components, with their ghosts."""
    layout, names = lines_layout(case.program), case.program["data"]["initial_names"]
    ordered = [each[0] for each in names] + [name for each in names for name in each[1:]]
    placed = case.even_nodes(case.start)
    origin, even = placed[0], placed - placed[0]

    def values_of(name: str, nodes: Array) -> Array:
        """An array of initial values is one on the uniform mesh."""
        if nodes is even or name not in case.initial or callable(case.initial[name]):
            return case.initial_values(name, origin + nodes)
        given, values = np.array(case.initial_values(name, even)), np.empty_like(nodes)
        spline = new_interpolator("spline", len(nodes), layout["periodic"])
        spline.interpolate(even, given, nodes, values, case.length(case.start))
        return values

    def sample(nodes: Array) -> list[Array]:
        return [values_of(name, nodes) for name in ordered]

    first = FirstState(gauge, layout, functions, case.start, sample)
    return first.on(first.adapted(even, len(names)) if layout["adaptive"] else even)
