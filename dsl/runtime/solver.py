"""A compiled scheme, ready to run."""

import ctypes
import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..errors import CompilerError, UsageError
from ..source import Source
from .case import Case, InitialData, choose_case
from .contradictions import contradictions
from .control import Control, Progress
from .program import Program
from .run import Run
from .solution import RunError, Solution


class Solver:
    """`with_order` gives the solver of the same spec at another `order`."""

    def __init__(
        self, program: Program, library: Path, source: Source, with_order: Callable[[int], "Solver"]
    ) -> None:
        self.program = program
        self.source = source
        self._with_order = with_order
        try:
            self._library = ctypes.CDLL(str(library))
        except OSError as error:
            advice = "set SYMC_CACHE_DIR to a folder from which programs may be run"
            raise CompilerError(f"cannot load the kernel: {error}; {advice}") from None
        self._functions = {
            name: ctypes.cast(self._library[f"symc_{name}"], ctypes.c_void_p).value or 0
            for name in program["functions"]
        }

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
        **named: float,
    ) -> Solution:
        """Runs the scheme, or raises a `RunError` that holds the snapshots so far.

        Keywords override parameters and `solve` settings; `values` does the same for names that
        cannot be keywords. `initial` maps `u`, `u_t` and so on to arrays or to functions of the
        nodes. `times` sets every time level, in place of the domain and the step.
        """
        solution = self.attempt({**(values or {}), **named}, initial=initial, times=times)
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
        progress: Progress | None = None,
        announce: Callable[[str], None] | None = None,
        control: Control | None = None,
    ) -> Solution:
        """Like `solve`, but a run that stops early is returned, with its `failure` set.

        `announce` is given each warning that is known before the run, at once.
        """
        case = choose_case(self.program, self.source, values, times, initial or {})
        order = case.settings.order
        if order is not None and self.program["order"] not in (None, order):
            other = self._with_order(order)
            return other.attempt(
                values,
                initial=initial,
                times=times,
                progress=progress,
                announce=announce,
                control=control,
            )
        foreseen = [*self.program["warnings"], *contradictions(case)]
        for warning in foreseen:
            if announce is not None:
                announce(warning)
        engine = import_module(f".{self.program['engine']}", __package__)
        began = time.perf_counter()
        try:
            done = engine.solve(case, self._functions, control or Control(progress))
        except MemoryError:
            raise UsageError("the run does not fit in memory; use fewer `points`") from None
        return _solution(case, done, foreseen, time.perf_counter() - began)


def _solution(case: Case, done: Run, foreseen: list[str], seconds: float) -> Solution:
    program = case.program
    values = done.values[:, :, 0] if case.is_ode else done.values
    arrays = {program["independent"][0]: done.times}
    arrays |= zip([program["independent"][-1], *program["dependent"]], values, strict=True)
    warnings = [*foreseen, *done.warnings]
    formula = program["data"]["exact"]
    exact = None if formula is None else partial(case.evaluate, formula)
    error = None
    if exact is not None and done.failure is None:
        place = (done.times[-1],) if case.is_ode else (done.times[-1], values[0, -1])
        error = float(np.abs(exact(*place) - values[1:, -1]).max())
        if not math.isfinite(error):
            error = None
            warnings.append("the exact solution is not finite at the end, so there is no error")
    return Solution(
        case.source,
        tuple(program["independent"]),
        tuple(program["dependent"]),
        {**done.extras, **arrays},
        case.parameters,
        done.settings,
        done.steps,
        seconds,
        done.scheme,
        error,
        done.failure,
        tuple(warnings),
        program["symmetries"],
        done.drift,
        exact,
    )
