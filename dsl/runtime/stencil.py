"""The engine of schemes on a stencil: start, step in `_core`, gather the snapshots."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._core.levels import Outcome
from .._core.stepper import Clock, Recorder, Stepper
from ..errors import UsageError
from . import diagnosis, stencil_start_ode, stencil_start_pde
from .case import Case
from .control import Control
from .formula import Array
from .program import stencil_layout
from .run import Run, given_clock, in_slices, require_memory, snapshot_levels, step_count
from .solution import Failure
from .stencil_refine import refine

MAX_WRITTEN_STEPS = 10**7
_METHODS = {"explicit": "explicit", "linear": "linearly implicit", "newton": "Newton"}


def solve(case: Case, functions: Mapping[str, int], control: Control) -> Run:
    def run_with(step: float) -> Run:
        return _run(case, functions, _clock(case, step), control)

    data, layout = case.program["data"], stencil_layout(case.program)
    written = data["mesh_equation"] is not None
    if case.times is not None and (clock := given_clock(case)):
        if written:
            raise UsageError("`times` cannot be set, as the mesh equation places the nodes")
        if len(case.times) < layout["levels"]:
            raise UsageError(f"this scheme needs at least {layout['levels']} `times`")
        return _run(case, functions, clock, control)
    if case.settings.step is not None:
        return run_with(case.settings.step)
    if written and data["mesh_depth"] <= 1:
        # The mesh equation sets every step; this one is only a first guess.
        return run_with((case.end - case.start) / 1000)
    if written or not layout["reads_step"]:
        raise case.error("this scheme needs a `step`", None, "add `solve { step = 0.01 }`")
    if layout["condition"]:
        message = f"this scheme needs a `step`: it is consistent only if {layout['condition']} -> 0"
        raise case.error(message, None, "add `solve { step = 0.01 }`")
    return refine(case, run_with)


def _clock(case: Case, step: float) -> Clock:
    """A scheme of two levels shortens its last step to land on the end.

    One of more levels may assume that its steps are equal, so they are all shortened alike.
    """
    layout, length = stencil_layout(case.program), case.end - case.start
    if case.program["data"]["mesh_equation"] is not None:
        return Clock(case.start, case.start + MAX_WRITTEN_STEPS * step, step, MAX_WRITTEN_STEPS)
    steps = max(step_count(case, step), layout["levels"] - 1)
    lands = abs(steps * step - length) <= 1e-9 * length
    if not lands and not layout["reads_step"]:
        raise UsageError(
            f"a step of {step:g} does not divide the domain, and this scheme cannot shorten it: "
            f"it never uses a difference of `{case.program['independent'][0]}`"
        )
    alike = layout["levels"] > 2 or lands
    return Clock(case.start, case.end, length / steps if alike else step, steps)


def _run(case: Case, functions: Mapping[str, int], clock: Clock, control: Control) -> Run:
    layout, written = (
        stencil_layout(case.program),
        case.program["data"]["mesh_equation"] is not None,
    )
    marks = None if case.is_ode else snapshot_levels(case, clock)
    rows = 1024 if written else clock.steps + 1 if marks is None else len(marks)
    require_memory(case, rows + layout["levels"])
    stepper = Stepper(layout, functions, case.parameter_array, case.points, case.end)
    snapshots = _Snapshots(layout["components"], rows, case.points, marks)
    outcome = _start(case, stepper, clock, snapshots.recorder)

    def advance(steps: int) -> float | None:
        nonlocal outcome
        until = min(stepper.number + steps, clock.steps)
        snapshots.room_until(until)
        outcome = stepper.advance(clock, until, snapshots.recorder)
        return stepper.time if outcome == Outcome.OK and until < clock.steps else None

    finished = outcome != Outcome.OK or in_slices(case, advance, 1 + 50_000 // case.points, control)
    newest = np.empty((layout["components"], case.points))
    reached = stepper.read(newest)
    kinds = (stage["kind"] for stage in layout["stages"] if stage["components"] != [0])
    scheme = " and ".join(dict.fromkeys(_METHODS[kind] for kind in kinds))
    run = Run(
        *snapshots.ending_with(reached, newest),
        stepper.number,
        replace(case.settings, points=case.points, step=clock.step if case.times is None else None),
        f"{scheme}, {layout['levels']} levels",
        warnings=("`order` has no effect on a scheme on a stencil",) * bool(case.settings.order),
    )
    if not finished:
        return replace(run, failure=diagnosis.interruption(case, reached))
    if outcome not in (Outcome.OK, Outcome.PAST_END):
        return replace(run, failure=diagnosis.explain(case, outcome, stepper.levels, newest))
    if written and outcome == Outcome.OK:
        message = f"{clock.steps:,} steps of the mesh equation reach only {reached:g}"
        advice = "longer steps, or an earlier end"
        return replace(run, failure=Failure("domain", reached, None, message, advice))
    if written and case.end - reached > 1e-9 * (case.end - case.start):
        short = f"the last node inside the domain is {reached:.9g}, short of its end"
        return replace(run, warnings=(*run.warnings, short))
    return run if case.is_ode else diagnosis.inspected(case, run)


class _Snapshots:
    def __init__(self, components: int, rows: int, points: int, marks: Array | None) -> None:
        self.times = np.empty(rows)
        self.values = np.empty((components, rows, points))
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


def _start(case: Case, stepper: Stepper, clock: Clock, recorder: Recorder) -> Outcome:
    count, outcome = stencil_layout(case.program)["levels"] - 1, Outcome.OK
    if case.is_ode:
        levels = stencil_start_ode.starting_levels(case, clock, count)
        times = [float(level[0, 0]) for level in levels]
    else:
        times = [clock.time(number) for number in range(count)]
        try:
            levels = stencil_start_pde.starting_levels(case, stepper, times)
        except stencil_start_pde.StepFailed as failed:
            levels, outcome = [stencil_start_pde.first_level(case)], failed.outcome
    even = case.times is None and case.program["data"]["mesh_equation"] is None
    for number, level in enumerate(levels):
        step = clock.step if even or number == 0 else times[number] - times[number - 1]
        pushed = stepper.push(number, times[number], step, np.ascontiguousarray(level), recorder)
        if pushed != Outcome.OK:
            return pushed
    return outcome
