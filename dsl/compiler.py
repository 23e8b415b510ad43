"""The driver: text to spec, to scheme, to program, to a solver."""

from .codegen.cache import cached_library, cached_program
from .runtime.formula import evaluate
from .runtime.program import Program
from .runtime.solver import Solver
from .source import Source


def compile_source(source: Source) -> Solver:
    program = cached_program(source.text, lambda: _translate(source))
    return Solver(program, cached_library(program["c_source"]), source)


def constant_value(text: str) -> float:
    """The value of an expression of numbers, such as `0.01/pi`."""
    from .codegen.formulas import freeze
    from .codegen.graph import Graph
    from .codegen.lower import Lowering
    from .language.reader import read_expr
    from .language.spec import Spec

    node = Lowering(Graph(), Spec(Source(text))).real(read_expr(text))
    return float(evaluate(freeze([node]), {})[0])


def _translate(source: Source) -> Program:
    # Imported here, so that a warm run loads neither lark nor sympy.
    from .codegen.generate import generate
    from .language.reader import read_spec
    from .schemes.scheme import runnable_scheme

    try:
        return generate(runnable_scheme(read_spec(source)))
    except RecursionError:
        hint = "shorten the longest chain of `let`s"
        raise source.error("the definitions are nested too deeply", None, hint) from None
