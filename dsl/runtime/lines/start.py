"""The first state of a run, from the initial data."""

from collections.abc import Callable, Mapping

import numpy as np

from ..._core.first_state import FirstState
from ..._core.gauge import Gauge
from ..._core.interpolation import new_interpolator
from ..case import Case
from ..formula import Array, along
from ..program import input_name
from .layout import lines_layout


def first_state(case: Case, functions: Mapping[str, int], gauge: Gauge) -> Array:
    """The unknown components, with their ghosts."""
    layout, names = lines_layout(case.program), case.program["data"]["initial_names"]
    ordered = [each[0] for each in names] + [name for each in names for name in each[1:]]
    placed = case.even_nodes(case.start)
    origin, even = placed[0], placed - placed[0]
    samplers = [_sampler(case, name, origin, even) for name in ordered]

    def sample(nodes: Array) -> list[Array]:
        return [each(nodes) for each in samplers]

    first = FirstState(gauge, layout, functions, case.start, sample)
    return first.on(first.adapted(even, len(names)) if layout["adaptive"] else even)


def _sampler(case: Case, name: str, origin: float, even: Array) -> Callable[[Array], Array]:
    """An initial value at nodes counted from `origin`. An adaptive mesh asks for it many times."""
    layout, formula = lines_layout(case.program), case.program["data"]["initial"].get(name)

    def checked(nodes: Array) -> Array:
        return case.initial_values(name, origin + nodes)

    def interpolated(nodes: Array) -> Array:
        """An array of initial values is one on the uniform mesh."""
        given, values = np.array(checked(even)), np.empty_like(nodes)
        spline = new_interpolator("spline", len(nodes), layout["periodic"])
        spline.interpolate(even, given, nodes, values, case.length(case.start))
        return values

    if not layout["adaptive"]:
        return checked
    if name in case.initial:
        return checked if callable(case.initial[name]) else interpolated
    if formula is None:
        return checked
    time = {input_name(case.program["independent"][0]): case.start}
    function = along(formula, case.parameters, time)

    def quick(nodes: Array) -> Array:
        values = function(origin + nodes)
        return values if np.isfinite(values).all() else checked(nodes)

    return quick
