"""Evaluates a program's formulas with NumPy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .program import Formula, input_name

Array: TypeAlias = NDArray[np.float64]

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "multiply": np.multiply,
    "reciprocal": np.reciprocal,
    "pow": np.power,
    "select": np.where,
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "fabs": np.fabs,
    "floor": np.floor,
    "mod": np.mod,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
}


def evaluate(
    formula: Formula, parameters: Mapping[str, float], inputs: Mapping[str, ArrayLike] | None = None
) -> Array:
    """The outputs, stacked, each with the shape that the inputs broadcast to."""
    given = {name: np.asarray(value, dtype=float) for name, value in (inputs or {}).items()}
    steps = formula["steps"]
    last_use = {operand: at for at, step in enumerate(steps) for operand in step[2]}
    last_use |= dict.fromkeys(formula["outputs"], len(steps))
    values: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for at, (operation, data, operands) in enumerate(steps):
            if operation == "constant":
                values[at] = np.float64(data)
            elif operation == "parameter":
                values[at] = np.float64(parameters[str(data)])
            elif operation == "input":
                values[at] = given[str(data)]
            else:
                values[at] = OPERATIONS[operation](*(values[operand] for operand in operands))
            for operand in set(operands):
                if last_use[operand] == at:
                    del values[operand]
    shape = np.broadcast_shapes(*(value.shape for value in given.values()))
    return np.array([np.broadcast_to(values[at], shape) for at in formula["outputs"]], dtype=float)


@dataclass(frozen=True)
class BoundFormula:
    """A formula as a function of the independent variables. It is plain data, and can be saved."""

    formula: Formula
    independent: tuple[str, ...]
    parameters: Mapping[str, float]

    def __call__(self, *place: ArrayLike) -> Array:
        names = map(input_name, self.independent)
        return evaluate(self.formula, self.parameters, dict(zip(names, place, strict=False)))
