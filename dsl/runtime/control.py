"""Steers a run from outside its engine: reports progress, stops it, and takes it up again."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

from .case import Case
from .formula import Array

# `_core` returns about this often, in seconds, for the progress bar and for Ctrl-C.
SLICE = 0.05
LONGEST_STRIDE = 10**12

Progress: TypeAlias = Callable[[float], None]
# Arrays of floats or integers, by names that are identifiers.
State: TypeAlias = Mapping[str, NDArray[Any]]


class Stepping(Protocol):
    """One pass over the domain. Its result must not depend on how its steps are sliced."""

    def advance(self, steps: int) -> float | None:
        """Takes up to `steps` steps. Gives the time reached, or None at the end or a failure."""

    def snapshots(self) -> tuple[Array, Array]:
        """The times and values so far, laid out as in `Run`."""

    def state(self) -> State:
        """All that later steps and the result depend on. It may share the stepper's memory."""

    def restore(self, state: State) -> None:
        """Puts a pass that has only been started where `state` was taken."""


@dataclass(frozen=True)
class Paused:
    """An engine that chooses its resolution makes several passes; `number` counts them from 0."""

    number: int
    state: State


@dataclass
class Control:
    """Serves one run. `stop` is asked between slices, with the time reached."""

    progress: Progress | None = None
    stop: Callable[[float], bool] | None = None
    resume: Paused | None = None
    longest_stride: int = LONGEST_STRIDE
    paused: Paused | None = None
    passes: int = 0

    def drive(self, case: Case, stepping: Stepping, stride: int) -> bool:
        """Steps in slices, the first of `stride` steps. Returns False if the run was stopped."""
        number, self.passes = self.passes, self.passes + 1
        if self.resume is not None and self.resume.number == number:
            stepping.restore(self.resume.state)
        try:
            while True:
                began = time.perf_counter()
                reached = stepping.advance(min(stride, self.longest_stride))
                if reached is None:
                    return True
                growth = min(8, SLICE / (time.perf_counter() - began + 1e-9))
                stride = max(1, min(int(stride * growth), self.longest_stride))
                if self.progress is not None:
                    self.progress((reached - case.start) / case.duration)
                if self.stop is not None and self.stop(reached):
                    state = {name: array.copy() for name, array in stepping.state().items()}
                    self.paused = Paused(number, state)
                    return False
        except KeyboardInterrupt:
            return False
