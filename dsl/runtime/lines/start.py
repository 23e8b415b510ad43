"""The first state of a run, on a mesh that is adapted to it if the mesh is adaptive."""

from collections.abc import Mapping

import numpy as np

from ..._core.band import solve_banded
from ..._core.gauge import Gauge
from ..._core.interpolation import new_interpolator
from ..._core.system import System
from ..case import Case
from ..formula import Array
from .layout import lines_layout

# The nodes relax in this share of the run, and smooth over this share of themselves.
RELAXATION = 1e-4
SMOOTHING = 1 / 40
LEAST_SMOOTHING = 2
MAX_ROUNDS = 400
# The mesh equation itself mends spacings that are wrong by less than this share.
SETTLED = 3e-3
# A share of the range between neighbours, and the least spacing there as a share of the length.
JUMP, AT_A_JUMP = 0.2, 2e-5
# The controls' places after the parameters, as in `_core.gauge`.
_CONTROLS, _SMOOTHING, _RELAXATION, _FLOOR = 5, 0, 1, 4


class Start:
    def __init__(self, case: Case, functions: Mapping[str, int], tolerance: float) -> None:
        self._case, self._functions = case, functions
        self._layout = layout = lines_layout(case.program)
        controls = np.ones(_CONTROLS + max(layout["groups"]) + 1)
        parameters = np.append(case.parameter_array, controls)
        self._controls = parameters[layout["parameters"] :]
        reach = max(LEAST_SMOOTHING, SMOOTHING * case.points)
        self._controls[[_SMOOTHING, _RELAXATION]] = reach * (reach + 1), RELAXATION * case.duration
        self._system = System(layout, functions, parameters, case.points)
        self.gauge = Gauge(self._system, layout, functions, tolerance, case.duration)
        even = case.even_nodes(case.start)
        self._origin, self._length = even[0], case.length(case.start)
        self._even: Array = even - even[0]

    def state(self) -> Array:
        """The unknown components, with their ghosts."""
        return self._state_on(self._adapted() if self._layout["adaptive"] else self._even)

    def _state_on(self, nodes: Array) -> Array:
        case, layout = self._case, self._layout
        halo, ghosts = layout["halo"], layout["ghosts"]
        names = case.program["data"]["initial_names"]
        ordered = [each[0] for each in names] + [name for each in names for name in each[1:]]
        rows = [nodes] * layout["moving"]
        rows += [self._initial(name, nodes) for name in ordered]
        if layout["periodic"]:
            state = np.pad(rows, ((0, 0), (halo, halo)))
        else:
            state = np.pad(rows, ((0, 0), (halo, halo)), mode="reflect", reflect_type="odd")
        beyond = 0 if layout["periodic"] else ghosts
        inside = slice(halo - beyond, halo + case.points + beyond)
        state[layout["moving"] :, inside] = self._sweep("state", state, layout["fields"], beyond)
        return state

    def _initial(self, name: str, nodes: Array) -> Array:
        """An array of initial values is one on the uniform mesh."""
        case = self._case
        if nodes is self._even or name not in case.initial or callable(case.initial[name]):
            return case.initial_values(name, self._origin + nodes)
        given, values = np.array(case.initial_values(name, self._even)), np.empty_like(nodes)
        spline = new_interpolator("spline", len(nodes), self._layout["periodic"])
        spline.interpolate(self._even, given, nodes, values, self._length)
        return values

    def _sweep(self, name: str, state: Array, outputs: int, beyond: int = 0) -> Array:
        out = np.empty((outputs, self._case.points + 2 * beyond))
        self._system.sweep(self._functions[name], self._case.start, state, beyond, out)
        return out

    def _adapted(self) -> Array:
        """Equidistributes the smoothed monitor, by de Boor's iteration with a shrinking stride."""
        periodic, nodes = self._layout["periodic"], self._even
        stride, last, coarse = 0.5, np.inf, nodes
        for _ in range(MAX_ROUNDS):
            edges = np.append(nodes, nodes[0] + self._length) if periodic else nodes
            widths = np.diff(edges)
            coarse = nodes if widths.min() > AT_A_JUMP * self._length else coarse
            mass = np.append(0, np.cumsum(self._concentration(nodes) * widths))
            if not np.isfinite(mass[-1]):
                break
            wanted = np.interp(np.linspace(0, mass[-1], len(edges)), mass, edges)
            change = np.abs(np.log(np.diff(wanted) / widths)).max()
            if change < SETTLED:
                break
            stride = max(0.7 * stride, 0.1) if change > last else min(1.1 * stride, 0.5)
            last = change
            nodes = (edges + stride * (wanted - edges))[: len(nodes)]
        return coarse if self._has_jump(nodes) else nodes

    def _has_jump(self, nodes: Array) -> bool:
        """No mesh resolves a jump, and one that tries to leaves the first steps no room."""
        fields = self._observe(nodes)[1 : 1 + len(self._case.program["dependent"])]
        finest = np.diff(nodes) < AT_A_JUMP * self._length
        return any((np.abs(np.diff(each))[finest] > JUMP * np.ptp(each)).any() for each in fields)

    def _observe(self, nodes: Array) -> Array:
        """The nodes, the fields with their boundary values, the monitor and the velocity."""
        state = self._state_on(nodes)
        self._system.satisfy(self._case.start, state)
        self.gauge.restart(self._case.start, state)
        return self._sweep("observe", state, self._layout["fields"] + 3)

    def _concentration(self, nodes: Array) -> Array:
        """What the mesh equation asks of each cell, up to a factor."""
        periodic, monitor = self._layout["periodic"], self._observe(nodes)[-2]
        wanted: Array = (
            1 + (monitor[: len(nodes) - (not periodic)] / self._controls[_FLOOR]) ** 4
        ) ** 0.25
        smoothing = self._controls[_SMOOTHING]
        diagonals = np.tile([-smoothing, 1 + 2 * smoothing, -smoothing], (len(wanted), 1))
        if not periodic:
            diagonals[[0, -1], 1] -= smoothing
        solve_banded(diagonals, wanted, periodic)
        return wanted
