"""The driver: text to spec, to scheme, to program, to a solver."""

from functools import partial

from .codegen.cache import cached_library, cached_program
from .runtime.formula import evaluate
from .runtime.program import Program
from .runtime.solver import Solver
from .source import Source


def compile_source(source: Source, order: int | None = None) -> Solver:
    """`order` overrides that of the spec's `solve` block."""
    program = cached_program(source.text, order, lambda: _translate(source, order))
    library = cached_library(program["c_source"])
    return Solver(program, library, source, partial(compile_source, source))


def constant_value(text: str) -> float:
    """The value of an expression of numbers, such as `0.01/pi`."""
    from .codegen.formulas import freeze
    from .codegen.graph import Graph
    from .codegen.lower import Lowering
    from .language.reader import read_expr
    from .language.spec import Spec

    node = Lowering(Graph(), Spec(Source(text))).real(read_expr(text))
    return float(evaluate(freeze([node]), {})[0])


def _translate(source: Source, order: int | None) -> Program:
    # Imported here, so that a warm run loads neither lark nor sympy.
    from .codegen.programs import program_for
    from .language.reader import read_spec

    try:
        return program_for(read_spec(source), order)
    except RecursionError:
        hint = "shorten the longest chain of `let`s"
        raise source.error("the definitions are nested too deeply", None, hint) from None
