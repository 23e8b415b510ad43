"""A finer run, which stands in for an exact solution that a spec does not have."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..runtime.case import choose_case
from ..runtime.solution import Solution
from ..runtime.solver import Solver
from .distance import Norm, between
from .refinement import Refinement, plan_refinement
from .runs import PATIENCE, TooSlow, Values, try_run


@dataclass(frozen=True)
class Reference:
    """`change` is its distance from the level before it, and `error` an estimate of its own."""

    solution: Solution
    change: float
    error: float


def finest_run(runs: Sequence[tuple[Solver, Values, Solution]], norm: Norm) -> Reference | None:
    """Refines each run once, and once more the one that changed least, to favour no scheme."""
    refined = []
    for solver, values, solution in runs:
        if solution.settings.step is None and solution.settings.tolerance is not None:
            values = {**values, "tolerance": solution.settings.tolerance}
        case = choose_case(solver.program, solver.source, values, None, {})
        adapts = case.is_ode and case.settings.step is None
        plan = plan_refinement(solver, case, values, "tolerance" if adapts else None)
        if once := _refined(solver, plan, values, 1, Reference(solution, 0, 0), norm):
            refined.append((once, solver, plan, values))
    if not refined:
        return None
    once, solver, plan, values = min(refined, key=lambda each: each[0].change)
    twice = _refined(solver, plan, values, 2, once, norm)
    return twice if twice and twice.change < once.change else once


def _refined(
    solver: Solver, plan: Refinement, values: Values, number: int, last: Reference, norm: Norm
) -> Reference | None:
    if (level := plan.level(number)) is None:
        return None
    # Without the first there are no errors at all.
    patience = max(PATIENCE, 50 * last.solution.solve_seconds * (number == 1))
    try:
        solution = try_run(solver, {**values, **level.settings}, level.times, patience).good
    except TooSlow:
        return None
    if solution is None:
        return None
    change = between(plan.case, last.solution, solution, norm)
    # Until two changes show the order, it is taken to be 1.
    gain = min(last.change / change, 16) if last.change and change else plan.ratio
    return Reference(solution, change, change / max(gain - 1, 0.25))
