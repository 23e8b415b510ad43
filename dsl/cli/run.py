"""`symc run`: compile a spec, solve it, write the result."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import SpecError, UsageError
from .common import INTERRUPTED, Commands, add_command, add_spec_arguments

if TYPE_CHECKING:
    from ..runtime.program import Program, Symmetries
    from ..runtime.solution import Solution

PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "run",
        execute,
        "compile a spec, solve it and write the result",
        "symc run heat.sym --set points=200 --plot heat.png",
    )
    add_spec_arguments(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="the result (default: NAME.npz)"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the solution and the mesh lines"
    )


def execute(options: argparse.Namespace) -> int:
    from ..compiler import compile_source
    from ..files import require_writable
    from ..runtime.solution import RunError
    from ..source import Source

    source = Source.read(options.spec)
    output = options.output or Path(f"{source.name}.npz")
    require_writable(output, (".npz",))
    if options.plot:
        require_writable(options.plot, PLOT_SUFFIXES)
    values = {name: _number(name, text) for name, text in options.set}
    solver = compile_source(source)
    announced = set()

    def warn(warning: str) -> None:
        if warning not in announced:
            announced.add(warning)
            print(f"warning: {warning}", file=sys.stderr)

    with _progress_bar(source.name) as progress:
        solution = solver.attempt(values, progress=progress, announce=warn)
    for warning in solution.warnings:
        warn(warning)
    if solution.failure:
        print(f"symc: {RunError(solution)}", file=sys.stderr)
    solution.save(output)
    if options.plot:
        from ..runtime.plot import save_plot

        save_plot(solution, options.plot)
    if options.json:
        print(json.dumps({**solution.summary(), "output": str(output)}, indent=2))
    else:
        print(_summary(solver.program, solution, output, options.plot))
    if solution.failure is None:
        return 0
    return INTERRUPTED if solution.failure.kind == "interrupted" else RunError.exit_status


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        pass
    from ..compiler import constant_value

    try:
        return constant_value(text)
    except SpecError as error:
        reason = error.diagnostics[0].message
        raise UsageError(f"--set {name}={text}: expected a number, but {reason}") from None


@contextmanager
def _progress_bar(name: str) -> Iterator[Callable[[float], None] | None]:
    """A bar on a terminal, which a run that ends in its first slice never shows."""
    if not sys.stderr.isatty():
        yield None
        return
    with ExitStack() as stack:
        shown: list[Callable[[float], None]] = []

        def report(fraction: float) -> None:
            if not shown and fraction < 1:
                shown.append(stack.enter_context(_rich_bar(name)))
            if shown:
                shown[0](fraction)

        yield report


@contextmanager
def _rich_bar(name: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(name), total=1)
        yield lambda fraction: bar.update(task, completed=fraction)


def _summary(program: "Program", solution: "Solution", output: Path, plot: Path | None) -> str:
    times, is_ode = solution.t, len(solution.independent) == 1
    rows = [
        ("status", solution.status),
        ("scheme", solution.scheme),
        ("mesh", f"{program['mesh_name']}, {solution.points:,} {'nodes' if is_ode else 'points'}"),
        *_symmetry_rows(solution.symmetries),
        ("steps", f"{solution.steps:,}, to {solution.independent[0]} = {times[-1]:g}"),
    ]
    if solution.error is not None:
        rows.append(("error", f"{solution.error:.3e}, at the end, in the max norm"))
    rows += [("drift", f"{size:.1e} in the total of {of}") for of, size in solution.drift.items()]
    rows.append(("solved in", f"{solution.solve_seconds:.3g} s"))
    rows.append(("result", f"{output}" + ("" if is_ode else f", {len(times)} snapshots")))
    rows += [("plot", str(plot))] if plot else []
    return "\n".join([solution.source.name, *(f"  {label:<10} {text}" for label, text in rows)])


def _symmetry_rows(symmetries: "Symmetries | None") -> Iterator[tuple[str, str]]:
    if symmetries is None:
        return
    yield "keeps", ", ".join(symmetries["preserved"]) or "no symmetry"
    by_reason: dict[str, list[str]] = {}
    for name, reason in symmetries["left_out"].items():
        by_reason.setdefault(reason, []).append(name)
    yield from (("leaves out", f"{', '.join(names)}: {why}") for why, names in by_reason.items())
    if names := symmetries["broken_by_boundary"]:
        yield "boundary", f"breaks {', '.join(names)}, unless it is transformed too"
