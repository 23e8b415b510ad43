"""A compiled scheme, ready to run."""

import math
import time
from collections.abc import Callable, Mapping
from importlib import import_module
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from ..errors import UsageError
from ..source import Source
from .case import Case, InitialData, choose_case
from .contradictions import contradictions
from .control import Control, Progress
from .kernel import Supplier, runtime_digest
from .outcome import at_output_times, solution_of, until_stopped
from .program import Program
from .run import FEW_LEVELS, Run, require_memory
from .solution import RunError, Solution
from .watcher import Callback, Watcher


class Solver:
    """It keeps nothing of a run, so threads may share it. It pickles without its kernel."""

    def __init__(self, program: Program, source: Source, supplier: Supplier) -> None:
        self.program = program
        self.source = source
        self._supplier = supplier
        self._functions: dict[str, int] | None = None
        self._orders: dict[int, Solver] = {}

    def __repr__(self) -> str:
        return f"<Solver of {self.source.name!r}>"

    def __reduce__(self) -> tuple[Callable[..., "Solver"], tuple[object, ...]]:
        return _unpickled, (self.program, self.source, self._supplier, runtime_digest())

    @property
    def c_source(self) -> str:
        return self.program["c_source"]

    def solve(
        self,
        values: Mapping[str, float] | None = None,
        /,
        *,
        initial: Mapping[str, InitialData] | None = None,
        times: ArrayLike | None = None,
        output_times: ArrayLike | None = None,
        callback: Callback | None = None,
        **named: float,
    ) -> Solution:
        """Runs the scheme, or raises a `RunError` that holds the snapshots so far.

        Keywords override parameters and `solve` settings; `values` does the same for any name.

        initial: maps `u`, `u_t` and so on to arrays or to functions of the nodes.
        times: every time level, in place of the domain and the step.
        output_times: the times of the snapshots; both ends are added.
        callback: is given each `Snapshot`, and stops the run there by returning True.
        """
        options: dict[str, Any] = {
            "initial": initial,
            "times": times,
            "output_times": output_times,
            "callback": callback,
        }
        # A parameter that is named like a keyword gets a plain number.
        for name in self.program["parameters"]:
            if isinstance(options.get(name), Real):
                named[name] = options.pop(name)
        solution = self.attempt({**(values or {}), **named}, **options)
        if solution.failure is None:
            return solution
        if solution.failure.kind == "interrupted":
            raise KeyboardInterrupt
        raise RunError(solution)

    def attempt(
        self,
        values: Mapping[str, float],
        *,
        initial: Mapping[str, InitialData] | None = None,
        times: ArrayLike | None = None,
        output_times: ArrayLike | None = None,
        callback: Callback | None = None,
        progress: Progress | None = None,
        announce: Callable[[str], None] | None = None,
        control: Control | None = None,
    ) -> Solution:
        """Like `solve`, but a run that fails is returned, with its `failure` set.

        `announce` is given each warning that is known before the run, at once.
        """
        if callback is not None and not callable(callback):
            raise UsageError("`callback` must be a function of one snapshot")
        request = values, times, initial or {}, output_times
        case = choose_case(self.program, self.source, *request)
        if (solver := self._at_order(case.settings.order)) is not self:
            case = choose_case(solver.program, self.source, *request)
        require_memory(case, FEW_LEVELS)
        foreseen = [*solver.program["warnings"], *contradictions(case)]
        for warning in foreseen:
            if announce is not None:
                announce(warning)
        control = control or Control(progress)
        watcher = None if callback is None else Watcher(case, callback, -math.inf)
        # Which pass is kept is known only at its end, so the callback has to wait for that.
        control.watcher = None if case.tries_resolutions else watcher
        solver.load()
        began = time.perf_counter()
        run, stopped = solver._run(case, control), False
        seconds = time.perf_counter() - began
        if watcher is not None:
            run, stopped = until_stopped(case, run, watcher)
        return solution_of(case, at_output_times(case, run), foreseen, seconds, stopped)

    def load(self) -> "Solver":
        """Loads the kernel now, and not at the first run."""
        if self._functions is None:
            self._functions = self._supplier.functions(self.program)
        return self

    def _at_order(self, order: int | None) -> "Solver":
        if order is None or self.program["order"] in (None, order):
            return self
        if order not in self._orders:
            program = self._supplier.program(self.source, order)
            self._orders[order] = Solver(program, self.source, self._supplier)
        return self._orders[order]

    def _run(self, case: Case, control: Control) -> Run:
        engine = import_module(f".{self.program['engine']}", __package__)
        try:
            run: Run = engine.solve(case, self._functions, control)
        except MemoryError:
            raise UsageError("the run does not fit in memory; use fewer `points`") from None
        return run


def _unpickled(program: Program, source: Source, supplier: Supplier, runtime: str) -> Solver:
    """Another symc might misread the program, and makes its own."""
    if runtime != runtime_digest():
        program = supplier.program(source, program["order"])
    return Solver(program, source, supplier)
