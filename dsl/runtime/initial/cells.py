"""Reads the numbers of a table, whose decimal mark may be a point or a comma."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..formula import Array
from ..results.faults import shown
from .columns import fault

LONGEST_CELL = 400
_AS_TYPED = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2013\u2010\u2011\u2012", "-"),
        **dict.fromkeys("\xa0\u2009\u202f\u2019'", " "),
        **dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff"),
        **dict.fromkeys("EdD", "e"),
        **dict(zip("＋，－．", "+,-.", strict=True)),
    }
)
_PLAIN = re.compile(r"[-+0-9.eE\n]*")
# Its mark may divide thousands or decimals.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _number(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?")


_NUMBERS = {".": _number(".", ","), ",": _number(",", ".")}


def is_number(cell: str) -> bool:
    return len(cell) <= LONGEST_CELL and bool(_marks(_cleaned(cell)))


def numbers(
    cells: Sequence[str], names: Sequence[str], lines: Sequence[int], file: str, semicolons: bool
) -> Array:
    """Rows × names, from cells that are listed row by row.

    Files with `semicolons` come from places where a point may divide thousands.
    """

    def refuse(at: int, message: str, fix: str) -> Exception:
        row, column = divmod(at, len(names))
        what = f"`{shown(cells[at], 30)}`" if cells[at] else "the cell"
        return fault(file, lines[row], f"{what} in column `{names[column]}` {message}", fix)

    values = None if semicolons else _plain(cells)
    if values is None:
        cleaned = [_cleaned(cell) if len(cell) <= LONGEST_CELL else "?" for cell in cells]
        for at, message, fix in _objections(cleaned, semicolons):
            raise refuse(at, message, fix)
        mark = next((m for m in map(_marks, cleaned) if len(m) == 1), ".")
        plain = str.maketrans({" ": None, ".": None, ",": None, mark: "."})
        values = np.array([float(cell.translate(plain)) for cell in cleaned])
    if not np.isfinite(values).all():
        raise refuse(int(np.argmin(np.isfinite(values))), "is too large", "write a finite number")
    return values.reshape(-1, len(names))


def _plain(cells: Sequence[str]) -> Array | None:
    try:
        return np.array(list(map(float, cells))) if _PLAIN.fullmatch("\n".join(cells)) else None
    except ValueError:
        return None


def _cleaned(cell: str) -> str:
    return cell.translate(_AS_TYPED).strip()


def _marks(cell: str) -> str:
    """The decimal marks with which a cell is a number."""
    return "".join(mark for mark, number in _NUMBERS.items() if number.fullmatch(cell))


def _objections(cells: Sequence[str], semicolons: bool) -> Iterator[tuple[int, str, str]]:
    mark, grouped = None, False
    unclear: dict[str, int] = {}
    for at, cell in enumerate(cells):
        marks = _marks(cell)
        if not cell:
            yield at, "is empty", "fill it in, or remove the row"
        elif not marks:
            yield at, "is not a finite number", "write one, as -1.5e-3; start a note with #"
        elif len(marks) == 1 and mark not in (None, marks):
            yield at, "has another decimal mark than the cells before it", "use points throughout"
        elif len(marks) == 1:
            mark, grouped = marks, grouped or ".,".replace(marks, "") in cell
        elif _AMBIGUOUS.fullmatch(cell):
            unclear.setdefault(cell[-4], at)
    for sign, at in unclear.items():
        settled = mark == sign or grouped or (mark is None and sign == "." and not semicolons)
        if not settled:
            readings = f"{cells[at].replace(',', '.')} or {cells[at].replace(sign, '')}"
            fix = (
                "write numbers with no thousands separator, and with more or fewer decimals than 3"
            )
            yield at, f"may mean {readings}", fix
