"""One run of the method of lines, on a given number of points."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._core.levels import Outcome
from ..._core.march import March
from .. import diagnosis
from ..case import Case
from ..control import Control
from ..formula import Array
from ..run import Run, given_clock, in_slices, require_memory, snapshot_levels
from ..solution import Failure
from .forcing import stops
from .layout import lines_layout
from .start import Start

TOLERANCE = 1e-6
TIGHTEST = 1e-13
# With a given step, the tolerance only tells Newton's method when to stop.
WITH_GIVEN_STEP = 1e-10
COARSE_STEP = 1e-2


def integrate(case: Case, functions: Mapping[str, int], control: Control) -> Run:
    layout, clock = lines_layout(case.program), given_clock(case)
    tolerance = max(case.settings.tolerance or TOLERANCE, TIGHTEST)
    if clock is None:
        require_memory(case, case.settings.snapshots)
        times = case.snapshot_times()
    else:
        times = np.array([clock.time(int(level)) for level in snapshot_levels(case, clock)])
        require_memory(case, len(times))
    start = Start(case, functions, min(tolerance, WITH_GIVEN_STEP) if clock else tolerance)
    values = np.empty((1 + len(case.program["dependent"]), len(times), case.points))
    ends = None if clock else stops(case)
    if ends is not None and layout["forced"] and _starts_flat(case):
        start.gauge.expect(_rough_ranges(case, functions, ends))
    march, state = March(start.gauge, functions, times, values, ends), start.state()
    outcome, taken = march.start(state), 0
    before = _totals(case, state)

    def advance(steps: int) -> float | None:
        nonlocal outcome, taken
        if clock is None:
            outcome = march.advance(steps)
        else:
            numbers = range(taken + 1, min(taken + steps, clock.steps) + 1)
            outcome = march.advance(len(numbers), np.array([clock.time(at) for at in numbers]))
            taken += len(numbers)
        return march.time if outcome == Outcome.OK and march.filled < len(times) else None

    finished = outcome != Outcome.OK or in_slices(case, advance, 1 + 20_000 // case.points, control)
    worst, reached = march.worst_node, march.time
    march.keep_last()
    march.read(state)
    after = _totals(case, state)
    run = Run(
        times[: march.filled],
        values[:, : march.filled],
        march.steps,
        replace(
            case.settings, points=case.points, order=case.program["order"], tolerance=tolerance
        ),
        f"order {case.program['order']} in space, 5 in time ({_methods(march)})",
        warnings=_step_warnings(march),
        drift={
            name: float(abs(after[0, at] - before[0, at]) / (max(before[1, at], after[1, at]) or 1))
            for name, at in layout["conserved"].items()
        },
    )
    if not finished:
        return replace(run, failure=diagnosis.interruption(case, reached))
    return (
        run if outcome == Outcome.OK else replace(run, failure=_failure(case, run, outcome, worst))
    )


def _starts_flat(case: Case) -> bool:
    nodes = case.even_nodes(case.start)
    return any(np.ptp(case.initial_values(name, nodes)) == 0 for name in case.program["dependent"])


def _rough_ranges(case: Case, functions: Mapping[str, int], ends: Array) -> Array:
    """From a run with long steps. A flat start has no range of its own to measure errors by."""
    settings = replace(case.settings, snapshots=len(ends) + 1, tolerance=None)
    rough = integrate(
        replace(case, settings=settings, times=np.append(case.start, ends), output_times=None),
        functions,
        Control(),
    )
    if rough.failure and rough.failure.kind == "interrupted":
        raise KeyboardInterrupt
    return np.zeros(0) if rough.failure else np.asarray(np.ptp(rough.values[1:], axis=(1, 2)))


def _totals(case: Case, state: Array) -> Array:
    """The sum of each field's state and of its size, by the trapezoidal rule."""
    layout = lines_layout(case.program)
    inside = state[layout["moving"] :, layout["halo"] : layout["halo"] + case.points]
    both = np.array([inside, np.abs(inside)])
    return np.asarray(
        both.sum(axis=2) - (not layout["periodic"]) * both[:, :, [0, -1]].mean(axis=2)
    )


def _methods(march: March) -> str:
    used = {"explicit": march.explicit_steps, "implicit": march.steps - march.explicit_steps}
    return " and ".join(name for name, steps in used.items() if steps) or "no step"


def _step_warnings(march: March) -> tuple[str, ...]:
    split = (
        f"the given steps were too long for Newton's method; {march.split_steps:,} pieces stand in"
    )
    coarse = f"the error of a step reached about {march.largest_error:.1g} of the solution's range"
    warnings = [split] * bool(march.split_steps) + [coarse] * (march.largest_error > COARSE_STEP)
    return tuple(f"{warning}; try a smaller `step`, or none" for warning in warnings)


def _failure(case: Case, run: Run, outcome: Outcome, node: int) -> Failure:
    time, nodes, fields = float(run.times[-1]), run.values[0, -1], run.values[1:]
    position = float(nodes[node])
    place = diagnosis.place_of(case, time, position)
    spacings = np.diff(nodes)
    is_crowded = spacings.min() < 1e-3 * spacings.mean()
    shocks = "if a shock forms there, `scheme finite_volume`"
    if outcome == Outcome.BOUNDARY_UNSOLVED:
        message = f"the boundary conditions or constraints could not be solved at {place}"
        return Failure("boundary", time, position, message, "conditions that are independent")
    if outcome == Outcome.DOMAIN_CLOSED or case.length(time) < 1e-6 * case.length(case.start):
        message = f"the ends of the domain met at {diagnosis.place_of(case, time, None)}"
        return Failure("domain", time, None, message, "an earlier end")
    if case.program["mesh_name"] == "lagrangian" and (is_crowded or outcome == Outcome.TANGLED):
        position = float(nodes[np.argmin(spacings)])
        message = f"the mesh tangled at {diagnosis.place_of(case, time, position)}"
        return Failure("tangled", time, position, message, f"`mesh adaptive`; or, {shocks}")
    sizes = np.abs(fields[:, -1]).max(axis=1) / (np.abs(fields[:, 0]).max() or np.inf)
    if sizes.max() > 1e3:
        name, last = case.program["dependent"][int(np.argmax(sizes))], fields[np.argmax(sizes), -1]
        position = float(nodes[np.argmax(np.abs(last))])
        message = (
            f"the solution blew up at {diagnosis.place_of(case, time, position)}, where `{name}` "
            f"reached {np.abs(last).max():.1e}"
        )
        advice = "an earlier end, if the solution is singular there"
        if diagnosis.roughness(last) > diagnosis.ROUGH:
            advice += "; else more `points`; if that fails sooner, the problem is ill-posed"
        return Failure("blew_up", time, position, message, advice)
    if outcome == Outcome.SINGULAR:
        message = f"the equations are singular at {place}"
        advice = "an equation that determines every variable, and that does not divide by zero"
        return Failure("singular", time, position, message, advice)
    if outcome == Outcome.NOT_FINITE:
        message = f"the equation stopped having a finite real value at {place}"
        advice = "more `points`; look for a division by zero, or a root or log of a negative number"
        return Failure("blew_up", time, position, message, advice)
    message = f"the steps shrank to nothing at {place}"
    advice = f"more `points` or a looser `tolerance`; or, {shocks}"
    return Failure("no_convergence", time, position, message, advice)
