"""Splits a vector field, written with `d/dNAME`, into its coefficients."""

from . import expr as ex
from .mistakes import Mistake, Unreadable
from .resolver import Direction


def coefficients(field: ex.Expr, variables: tuple[str, ...]) -> tuple[ex.Expr, ...]:
    if any(isinstance(node, Unreadable) for node in ex.walk(field)):
        return (ex.ZERO,) * len(variables)
    terms = _terms(field)
    return tuple(
        ex.add(*(coefficient for name, coefficient in terms if name == variable))
        for variable in variables
    )


def _terms(field: ex.Expr) -> list[tuple[str, ex.Expr]]:
    match field:
        case Direction(variable):
            return [(variable, ex.ONE)]
        case ex.Sum(operands):
            return [term for operand in operands for term in _terms(operand)]
        case ex.Negate(operand):
            return [(name, ex.Negate(coefficient)) for name, coefficient in _terms(operand)]
        case ex.Product(operands) if sum(map(_has_direction, operands)) == 1:
            at = next(at for at, operand in enumerate(operands) if _has_direction(operand))
            return [
                (name, ex.multiply(*operands[:at], coefficient, *operands[at + 1 :]))
                for name, coefficient in _terms(operands[at])
            ]
    raise Mistake(
        "each term of a generator is a coefficient times one `d/dNAME`",
        field.span,
        "write it like `t*d/dx + d/du`",
    )


def _has_direction(expr: ex.Expr) -> bool:
    return any(isinstance(node, Direction) for node in ex.walk(expr))
