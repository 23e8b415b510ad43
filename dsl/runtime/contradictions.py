"""Finds initial and boundary data that contradict `exact`, whose error would then mislead."""

from collections.abc import Iterator

import numpy as np

from ..errors import Span, position
from .case import Case
from .formula import Array
from .program import Formula

# Relative to the size that the same expression has across the domain.
NOTICEABLE = 1e-4
_SAMPLES = 97


def contradictions(case: Case) -> Iterator[str]:
    data = case.program["data"]
    if data["exact"] is None:
        return
    times = np.linspace(case.start, case.end, _SAMPLES)
    if case.is_ode:
        place: tuple[Array, ...] = (times[:1],)
    else:
        assert data["ends"] is not None
        start, end = case.evaluate(data["ends"], times)
        nodes = np.linspace(start, end, _SAMPLES)
        place = (times[:1], nodes[:, 0])
    for name, formula in (
        {} if case.initial or data["starts_from_exact"] else data["initial"].items()
    ):
        expected = case.evaluate(data["initial_from_exact"][name], *place)
        gap = _largest(case.evaluate(formula, *place) - expected)
        if gap > NOTICEABLE * _largest(expected) + 1e-12:
            yield f"{_line(case, formula)}the initial `{name}` contradicts `exact`, by {gap:.2g}"
    for side, formula in data["conditions_on_exact"]:
        residuals = case.evaluate(formula, times, nodes)[0]
        if (gap := _largest(residuals[-side])) > NOTICEABLE * _largest(residuals) + 1e-12:
            where = ("left", "right")[side]
            what = f"{_line(case, formula)}this {where} boundary condition"
            yield f"{what} contradicts `exact`, by {gap:.2g}"
    if case.program["periodic"]:
        values = case.evaluate(data["exact"], times, nodes)
        gap = _largest(values[:, 0] - values[:, -1])
        if gap > NOTICEABLE * _largest(values - values[:, :1]) + 1e-12:
            yield f"`boundary periodic` contradicts `exact`, whose ends differ by {gap:.2g}"


def _largest(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _line(case: Case, formula: Formula) -> str:
    span = formula["span"]
    return f"line {position(case.source.text, Span(*span))[0]}: " if span else ""
