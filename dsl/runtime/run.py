"""One run at one step: start, step in `_core`, gather the snapshots."""

import math
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .._core.levels import Outcome
from .._core.stepper import Clock, Recorder, Stepper
from ..errors import UsageError
from . import diagnosis, start_ode, start_pde
from .case import Case
from .formula import Array
from .solution import Failure

# `_core` returns about this often, in seconds, for the progress bar and for Ctrl-C.
SLICE = 0.05
MAX_STEPS = 10**12
MAX_WRITTEN_STEPS = 10**7

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Run:
    """`values` is components × snapshots × nodes."""

    times: Array
    values: Array
    step: float
    steps: int
    failure: Failure | None
    warnings: list[str]


def clock_for(case: Case, step: float) -> Clock:
    """A scheme of two levels shortens its last step to land on the end.

    One of more levels may assume that its steps are equal, so they are all shortened alike.
    """
    length, levels = case.end - case.start, case.layout["levels"]
    if case.program["data"]["mesh_equation"] is not None:
        return Clock(case.start, case.start + MAX_WRITTEN_STEPS * step, step, MAX_WRITTEN_STEPS)
    if not length / step <= MAX_STEPS:
        raise UsageError(f"a step of {step:g} needs more than {MAX_STEPS:.0e} steps")
    steps = max(math.ceil(length / step * (1 - 1e-13) - 1e-9), levels - 1)
    lands = abs(steps * step - length) <= 1e-9 * length
    if not lands and not case.program["reads_step"]:
        raise UsageError(
            f"a step of {step:g} does not divide the domain, and this scheme cannot shorten it: "
            f"it never uses a difference of `{case.program['independent'][0]}`"
        )
    return Clock(case.start, case.end, length / steps if levels > 2 or lands else step, steps)


def run(case: Case, functions: Mapping[str, int], clock: Clock, progress: Progress | None) -> Run:
    marks = _marks(case, clock)
    written = case.program["data"]["mesh_equation"] is not None
    rows = 1024 if written else clock.steps + 1 if marks is None else len(marks)
    _require_memory(case, rows)
    parameters = np.array(list(case.parameters.values()), dtype=float)
    stepper = Stepper(case.layout, functions, parameters, case.points, case.end)
    snapshots = _Snapshots(case, rows, marks)
    outcome, interrupted = _start(case, stepper, clock, snapshots.recorder), False
    try:
        if outcome == Outcome.OK:
            outcome = _step(case, stepper, clock, snapshots, progress)
    except KeyboardInterrupt:
        interrupted = True
    newest = np.empty((case.layout["components"], case.points))
    reached = stepper.read(newest)
    times, values = snapshots.ending_with(reached, newest)

    failure, warnings = None, []
    if interrupted:
        failure = diagnosis.interruption(case, reached)
    elif outcome not in (Outcome.OK, Outcome.PAST_END):
        failure = diagnosis.explain(case, outcome, stepper.levels, newest)
    elif written and outcome == Outcome.OK:
        message = f"{clock.steps:,} steps of the mesh equation reach only {reached:g}"
        failure = Failure("domain", reached, None, message, "longer steps, or an earlier end")
    elif written and case.end - reached > 1e-9 * (case.end - case.start):
        warnings.append(f"the last node inside the domain is {reached:.9g}, short of its end")
    elif not case.is_ode:
        finding = diagnosis.inspect(case, times, values)
        failure = finding if isinstance(finding, Failure) else None
        warnings += [finding] if isinstance(finding, str) else []
    return Run(times, values, clock.step, stepper.number, failure, warnings)


class _Snapshots:
    def __init__(self, case: Case, rows: int, marks: Array | None) -> None:
        self.times = np.empty(rows)
        self.values = np.empty((case.layout["components"], rows, case.points))
        self.recorder = Recorder(self.times, self.values, marks)
        self._every_level = marks is None

    def room_until(self, number: int) -> None:
        """Makes room for every level up to `number`, where every level is kept."""
        if self._every_level and number >= len(self.times):
            more, filled = max(len(self.times), number + 1 - len(self.times)), self.recorder.filled
            self.times = np.pad(self.times, (0, more))
            self.values = np.pad(self.values, ((0, 0), (0, more), (0, 0)))
            self.recorder = Recorder(self.times, self.values, None)
            self.recorder.filled = filled

    def ending_with(self, last_time: float, last: Array) -> tuple[Array, Array]:
        """A run that stops between snapshots also keeps its last good level."""
        filled = self.recorder.filled
        if filled < len(self.times) and (filled == 0 or last_time > self.times[filled - 1]):
            self.times[filled], self.values[:, filled] = last_time, last
            filled += 1
        return self.times[:filled], self.values[:, :filled]


def _marks(case: Case, clock: Clock) -> Array | None:
    """The numbers of the levels that are nearest to evenly spaced times."""
    if case.is_ode:
        return None
    if case.settings.snapshots > clock.steps:
        return np.arange(clock.steps + 1.0)
    wanted = np.linspace(case.start, case.end, case.settings.snapshots)
    if case.times is not None:
        nearest = np.interp(wanted, case.times, np.arange(len(case.times)))
    else:
        nearest = (wanted - case.start) / clock.step
    # Ties must break the same way when a run is rescaled.
    marks = np.minimum(np.floor(nearest + 0.500001), clock.steps)
    marks[-1] = clock.steps
    return marks[np.diff(marks, prepend=-1) > 0]


def _require_memory(case: Case, rows: int) -> None:
    needed = 8 * case.layout["components"] * case.points * (rows + case.layout["levels"])
    if needed > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
        fix = "a larger `step`" if case.is_ode else "fewer `snapshots` or `points`"
        raise UsageError(f"the result would take {needed / 1e9:,.0f} GB of memory; use {fix}")


def _start(case: Case, stepper: Stepper, clock: Clock, recorder: Recorder) -> Outcome:
    count, outcome = case.layout["levels"] - 1, Outcome.OK
    if case.is_ode:
        levels = start_ode.starting_levels(case, clock, count)
        times = [float(level[0, 0]) for level in levels]
    else:
        times = [clock.time(number) for number in range(count)]
        try:
            levels = start_pde.starting_levels(case, stepper, times)
        except start_pde.StepFailed as failed:
            levels, outcome = [start_pde.first_level(case)], failed.outcome
    even = case.times is None and case.program["data"]["mesh_equation"] is None
    for number, level in enumerate(levels):
        step = clock.step if even or number == 0 else times[number] - times[number - 1]
        pushed = stepper.push(number, times[number], step, np.ascontiguousarray(level), recorder)
        if pushed != Outcome.OK:
            return pushed
    return outcome


def _step(
    case: Case, stepper: Stepper, clock: Clock, snapshots: _Snapshots, progress: Progress | None
) -> Outcome:
    outcome, stride = Outcome.OK, max(1, 50_000 // case.points)
    while outcome == Outcome.OK and stepper.number < clock.steps:
        until = min(stepper.number + stride, clock.steps)
        snapshots.room_until(until)
        began = time.perf_counter()
        outcome = stepper.advance(clock, until, snapshots.recorder)
        stride = max(1, int(stride * min(8, SLICE / (time.perf_counter() - began + 1e-9))))
        if progress is not None:
            progress((stepper.time - case.start) / (case.end - case.start))
    return outcome
