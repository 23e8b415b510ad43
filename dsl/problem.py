"""A spec, as the Python API hands it out."""

import os
from dataclasses import dataclass

from .compiler import compile_source
from .language.reader import read_spec
from .language.spec import Spec
from .runtime.solver import Solver
from .source import Source


@dataclass(frozen=True)
class Problem:
    spec: Spec

    def compile(self) -> Solver:
        """Builds the solver, or takes it from the cache."""
        return compile_source(self.spec.source)


def load(path: str | os.PathLike[str]) -> Problem:
    """Reads and checks a `.sym` file."""
    return Problem(read_spec(Source.read(path)))


def loads(text: str) -> Problem:
    """Reads and checks the text of a spec."""
    return Problem(read_spec(Source.from_text(text)))
