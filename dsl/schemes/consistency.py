"""Whether a written scheme tends to its equation, on each of its branches."""

from dataclasses import dataclass, field
from typing import Literal

from ..language import expr as ex
from ..language.printer import format_expr
from .balls import ONE, ZERO, Ball, precision
from .germs import Germ
from .smooth_mesh import Discretization, NoMesh
from .tape import Side, Tape, describe_side
from .truncation import Ray, Truncation, Unmeasurable

_SEEDS = 60
_PATIENCE = 14


@dataclass
class Consistency:
    """`witnesses` converge, one for each branch; `offender` does not, and `branch` says where."""

    verdict: Literal["consistent", "inconsistent", "undecided"] = "undecided"
    witnesses: list[tuple[Truncation, Ray]] = field(default_factory=list)
    offender: Truncation | None = None
    branch: str | None = None
    remarks: list[str] = field(default_factory=list)


def judge_consistency(problem: Discretization) -> Consistency:
    """Tries smooth functions that satisfy the equations at one point, until no branch is new."""
    with precision():
        result = _on_smooth_data(problem)
        if result.verdict == "consistent":
            _on_rough_branches(problem, result)
    if problem.tape.dropped_guards:
        result.remarks.append("constants of 1e-8 or less in sums and tests were taken as zero")
    return result


def probe_at(problem: Discretization, seed: int) -> Truncation | None:
    """The scheme on a random function, which satisfies any equations at its centre."""
    probe = Truncation(problem, Germ(problem.equations, seed))
    if problem.spec.equations and not probe.germ.solve_at_centre():
        return None
    return probe if probe.trace(probe.rays()[0]).is_finite else None


def _on_smooth_data(problem: Discretization) -> Consistency:
    result, tape = Consistency(), problem.tape
    reached: set[tuple[object, ...]] = set()
    offences: list[tuple[Truncation, set[Side]]] = []
    passed: set[Side] = set()
    gaps: dict[int, list[float]] = {}
    idle, meshless = 0, 0
    enough = 6 if problem.counts_nodes else 2
    for seed in range(_SEEDS):
        count = len(result.witnesses) + len(offences)
        wanted = {_site(tape, (at, side)) for at in _may_flip(tape, gaps) for side in (False, True)}
        is_done = count >= enough and (wanted <= reached or idle >= _PATIENCE)
        if is_done or meshless > 5 + 5 * count:
            break
        try:
            if (probe := probe_at(problem, seed)) is None:
                continue
            trace = probe.trace(probe.rays()[0])
            sides = trace.sides()
            for at, _ in sides:
                gaps.setdefault(at, []).append(float(trace.values[tape.switches[at].gap]))
            sites = {_site(tape, side) for side in sides}
            idle = idle + 1 if sites <= reached else 0
            if count >= enough and sites <= reached:
                continue
            ray = probe.converging_ray()
        except NoMesh:
            meshless += 1
            continue
        except Unmeasurable:
            continue
        reached |= sites
        if ray is None:
            offences.append((probe, sides))
        else:
            result.witnesses.append((probe, ray))
            passed |= sides
    if offences:
        result.verdict, (result.offender, sides) = "inconsistent", offences[0]
        if result.witnesses and (own := sorted(sides - passed)):
            result.branch = describe_side(tape, own[0])
    elif result.witnesses:
        result.verdict = "consistent"
    elif meshless:
        result.remarks.append("no smooth mesh that solves the mesh equations was found")
    else:
        result.remarks.append("no point was found where the equation holds and the scheme is real")
    return result


def _may_flip(tape: Tape, gaps: dict[int, list[float]]) -> list[int]:
    """The tests that other smooth data might decide otherwise, unlike `θ > 0` as θ tends to 1."""

    def is_constant(values: list[float]) -> bool:
        return len(values) > 1 and max(values) - min(values) < 1e-6 * abs(values[0])

    ordering = (at for at in gaps if tape.switches[at].relation not in ("==", "!=", "floor"))
    return [at for at in ordering if not is_constant(gaps[at])]


def _on_rough_branches(problem: Discretization, result: Consistency) -> None:
    """Forces the branches that smooth data take at most at an extremum."""
    tape, spec = problem.tape, problem.spec
    traces = [probe.trace(probe.rays()[0]) for probe, _ in result.witnesses]
    reached = {_site(tape, side) for trace in traces for side in trace.sides()}
    groups: dict[tuple[object, ...], dict[int, Ball]] = {}
    for at in _tests(problem):
        switch = tape.switches[at]
        for outcome in (False, True):
            site = _site(tape, (at, outcome))
            is_equality = switch.relation == ("==" if outcome else "!=")
            if site not in reached and switch.may_jump and not is_equality:
                groups.setdefault(site, {})[at] = ONE if outcome else ZERO
    trials, together = [], {}
    for forced in groups.values():
        at = next(iter(forced))
        branch = describe_side(tape, (at, not forced[at].is_zero()))
        read = (z for z in tape.inputs([at]) if isinstance(z, ex.Sample))
        if len({z.offsets for z in read if z.name in spec.dependent}) > 1:
            trials.append((branch, forced))
            together |= forced
        else:
            result.remarks.append(f"no data were found for the branch {branch}; it is unchecked")
    support = tape.support(problem.scheme)
    if limiters := [at for at in support if tape.steps[at].operation == "limiter"]:
        trials.append(("where the limiters are 0", dict.fromkeys(limiters, ZERO)))
    for branch, forced in trials:
        for witness, _ in result.witnesses:
            probe = Truncation(problem, witness.germ, forced)
            # The two sides of a flux difference may be written with a test each.
            if not _diverges(probe) or (
                len(together) > len(forced)
                and forced.keys() <= together.keys()
                and not _diverges(Truncation(problem, witness.germ, together))
            ):
                continue
            level = Germ(problem.equations, witness.germ.seed, level=True)
            if level.solve_at_centre() and _diverges(Truncation(problem, level, forced)):
                result.verdict, result.offender, result.branch = "inconsistent", probe, branch
                return
            slope = format_expr(
                ex.Derivative(ex.Variable(spec.dependent[0]), spec.independent[-1:]), spec
            )
            result.remarks.append(
                f"the branch {branch} is consistent at most where {slope} = 0, which is enough "
                "for smooth solutions but not at a jump"
            )
            break


def _diverges(probe: Truncation) -> bool:
    try:
        return probe.converging_ray() is None
    except Unmeasurable:
        return False


def _tests(problem: Discretization) -> list[int]:
    steps = problem.tape.steps
    return [at for at in problem.tape.support(problem.scheme) if steps[at].operation == "test"]


def _site(tape: Tape, side: Side) -> tuple[object, ...]:
    """What a side has in common with its shifted copies."""
    switch = tape.switches[side[0]]
    siblings = [
        at
        for at, other in tape.switches.items()
        if other.written is switch.written and other.shift == switch.shift
    ]
    return id(switch.written), siblings.index(side[0]), side[1]
