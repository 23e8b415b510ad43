"""Weakly invariant equations: where the Lie matrix loses rank, and where a frame is partial."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy

from .factoring import Factoring, size
from .frames import Frame
from .sampling import Point, pivot_rows
from .sections import Condition, Section
from .spaces import Space


@dataclass(frozen=True)
class WeakEquation:
    """`residual = 0`. On it the Lie matrix has this `rank`, and a frame cannot meet `unmet`."""

    residual: sympy.Expr
    rank: int
    unmet: Condition | None = None


def from_rank(space: Space) -> list[WeakEquation]:
    """The hypersurfaces on which the Lie matrix loses rank. Each divides every largest minor."""
    matrix = space.lie_matrix()
    rows = [matrix[at] for at in space.pivots(matrix)]
    columns = space.pivots(list(zip(*rows, strict=True)))
    minor = _determinant([[row[at] for at in columns] for row in rows], space.factoring)
    found = (_confirmed(space, factor) for factor in _factors(space, minor))
    return [each for each in found if each and each.rank < len(rows)]


def from_frame(frame: Frame) -> list[WeakEquation]:
    """The invariant hypersurfaces on which a parameter of the frame is infinite, or a scale 0."""
    found: dict[sympy.Expr, WeakEquation | None] = {}
    for stage in frame.stages:
        for step in stage.steps:
            value = frame.value(step)
            singular = [1 / value, value] if step.multiplies else [1 / value] if value != 0 else []
            for factor in (f for each in singular for f in _factors(frame.space, each)):
                if factor not in found:
                    found[factor] = _confirmed(frame.space, factor, stage.after.conditions[-1])
    return [each for each in found.values() if each]


def rank_on(space: Space, residuals: Sequence[sympy.Expr]) -> int | None:
    """The rank of the Lie matrix where `residuals` vanish; None if no such point was found."""
    settle, matrix = space.zeros(residuals), space.lie_matrix()

    def rank(start: Point) -> int:
        point = settle(start)
        return len(pivot_rows([list(map(point, row)) for row in matrix]))

    return max(space.at_points(rank, 3, attempts=24), default=None)


def _confirmed(
    space: Space, residual: sympy.Expr, unmet: Condition | None = None
) -> WeakEquation | None:
    rank = rank_on(space, [residual])
    if rank is None or not Section(space).leaves_invariant([residual]):
        return None
    return WeakEquation(residual, rank, unmet)


def _factors(space: Space, expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """The factors that can vanish while the nodes stay apart."""
    for base, exponent in space.factoring.split(expr).powers.items():
        if isinstance(base, sympy.Abs):
            yield from _factors(space, base.args[0] ** sympy.sign(exponent))
        elif not exponent.is_Integer and (base.is_Add or base.is_Mul):
            yield from _factors(space, base ** sympy.sign(exponent))
        elif exponent > 0 and not isinstance(base, sympy.exp | sympy.sign):
            if base.has(*space.coordinates) and not space.factoring.is_spacing(base):
                yield base


def _determinant(matrix: list[list[sympy.Expr]], factoring: Factoring) -> sympy.Expr:
    """Up to sign, by elimination on the shortest entries."""
    rows = [list(map(factoring, row)) for row in matrix]
    product = sympy.S.One
    while rows:
        entries = (
            (r, c) for r, row in enumerate(rows) for c, entry in enumerate(row) if entry != 0
        )
        at, column = min(entries, key=lambda place: size(rows[place[0]][place[1]]))
        top = rows.pop(at)
        pivot = top.pop(column)
        product = factoring(product * pivot)
        for row in rows:
            ratio = row.pop(column) / pivot
            row[:] = [factoring(a - ratio * b) for a, b in zip(row, top, strict=True)]
    return product
