"""The engine of finite volumes: start, step in `_core`, gather the snapshots and the totals."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from .._core.cells import Verdict
from .._core.volumes import VolumeStepper
from ..errors import UsageError
from . import diagnosis
from .case import Case
from .control import Control
from .formula import Array
from .run import Run, given_clock, in_slices, require_memory, snapshot_levels
from .solution import Failure
from .volumes_diagnosis import complex_speeds, doubts, explain
from .volumes_layout import volume_layout
from .volumes_start import on_cells, start

ORDER = 2
# With forcing, viscosity or sources, waves may be slow while the solution is not.
LEAST_STEPS = 100
# A step's mean change of a field, against its variation, times the cells. A wave's CFL step has it.
PACE = 0.5


def solve(case: Case, functions: Mapping[str, int], control: Control) -> Run:
    layout = volume_layout(case.program)
    if case.settings.order not in (None, ORDER):
        raise UsageError(f"finite volumes are of order {ORDER}, not {case.settings.order}")
    if "edges" in (*case.program["independent"], *case.program["dependent"]):
        raise UsageError("the result keeps the cells' edges as `edges`; rename that variable")
    tilt = 0.0 if layout["tilt"] is None else float(case.evaluate(layout["tilt"])[0])
    # The work arrays count as a few levels.
    require_memory(case, 12)
    stepper = VolumeStepper(layout, functions, case.parameter_array, case.points, tilt)
    marks, move = _schedule(case, stepper)
    require_memory(case, 2 * len(marks) + 12)
    snapshots = _Snapshots(case, stepper, len(marks))
    verdict = start(case, stepper)
    before = snapshots.contents()
    failure = snapshots.take()

    def advance(steps: int) -> float | None:
        nonlocal verdict, failure
        until = stepper.steps + steps
        while verdict == Verdict.SOUND and not failure and snapshots.filled < len(marks):
            if stepper.steps >= until:
                return stepper.time
            verdict, arrived = move(marks[snapshots.filled], until - stepper.steps)
            failure = snapshots.take() if arrived else None
        return None

    finished = in_slices(case, advance, 1 + 50_000 // case.points, control)
    if stepper.time > snapshots.times[snapshots.filled - 1]:
        snapshots.take()
    if verdict != Verdict.SOUND:
        failure = explain(case, verdict, stepper)
    elif not finished:
        failure = diagnosis.interruption(case, stepper.time)
    return _run(case, stepper, snapshots, before, failure)


def _schedule(
    case: Case, stepper: VolumeStepper
) -> tuple[Array, Callable[[float, int], tuple[Verdict, bool]]]:
    """The snapshots' marks, and a function that steps towards one and says if it is there."""
    clock, layout = given_clock(case), volume_layout(case.program)
    if clock is None:
        span, tolerance = case.end - case.start, case.settings.tolerance
        pace = PACE / case.points * layout["paced"] if tolerance is None else math.sqrt(tolerance)
        stepper.set_pace(span, span / LEAST_STEPS if pace or layout["forced"] else span, pace)
        times = case.snapshot_times()
        return times, lambda time, steps: (stepper.advance(time, steps), stepper.time == time)

    def follow(level: float, steps: int) -> tuple[Verdict, bool]:
        numbers = np.arange(stepper.steps + 1, min(stepper.steps + steps, int(level)) + 1)
        times = case.start + numbers * clock.step if case.times is None else case.times[numbers]
        times[-1] = clock.time(int(numbers[-1]))
        return stepper.follow(times), stepper.steps == level

    return snapshot_levels(case, clock), follow


class _Snapshots:
    def __init__(self, case: Case, stepper: VolumeStepper, rows: int) -> None:
        self._case, self._stepper = case, stepper
        self._level = np.empty((len(case.program["dependent"]), case.points))
        self.times = np.empty(rows)
        self.edges = np.empty((rows, case.points + 1))
        # The centres, and then the limited variables.
        self.values = np.empty((1 + len(self._level), rows, case.points))
        self.filled = 0

    def take(self) -> Failure | None:
        row, edges = self.filled, self.edges[self.filled]
        self._stepper.read(edges, self._level)
        self.times[row], self.values[1:, row] = self._stepper.time, self._level
        self.values[0, row] = (edges[:-1] + edges[1:]) / 2
        self.filled += 1
        return complex_speeds(self._case, self._stepper.time, self.values[0, row], self._level)

    def contents(self) -> tuple[Array, Array]:
        """Each density's total now, and that of its size."""
        contents = np.empty_like(self._level)
        self._stepper.read(np.empty(self._case.points + 1), self._level, contents)
        with np.errstate(all="ignore"):
            return contents.sum(axis=1), np.abs(contents).sum(axis=1)


def _run(
    case: Case,
    stepper: VolumeStepper,
    snapshots: _Snapshots,
    before: tuple[Array, Array],
    failure: Failure | None,
) -> Run:
    layout, filled = volume_layout(case.program), snapshots.filled
    values, after = snapshots.values[:, :filled], snapshots.contents()
    warnings = () if failure else tuple(doubts(case, stepper, values[0], values[1:]))
    if layout["velocity"] is not None:
        values[1:] = on_cells(case, layout["to_fields"], values[1:])
    drift = {}
    for at, (density, entered) in enumerate(zip(layout["conserved"], stepper.entered, strict=True)):
        if density is not None and not failure:
            size = max(before[1][at], after[1][at], abs(entered))
            drift[density] = (
                float(abs(after[0][at] - before[0][at] - entered) / size) if size else 0.0
            )
    limiter = layout["limiter"]
    return Run(
        snapshots.times[:filled],
        values,
        stepper.steps,
        replace(case.settings, points=case.points, order=ORDER),
        f"finite volumes, {'no limiter' if limiter == 'none' else limiter}",
        failure,
        warnings,
        {"edges": snapshots.edges[:filled]},
        drift,
    )
