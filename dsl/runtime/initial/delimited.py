"""Reads a table of text as people and spreadsheets save it."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TypeAlias

from ...source import decode
from .cells import is_number, numbers
from .columns import Columns, Wanted, by_position, fault, match_headings

MAX_BYTES = 64 << 20
LONGEST_LINE = 10_000
MAX_LINES = 2_000_000
# The names must be within so many lines that are not empty.
MAX_PREAMBLE = 200
# In order of preference; a space stands for any run of white space.
DELIMITERS = ("\t", ";", ",", "|", " ")

# A line's number, and its cells.
Row: TypeAlias = tuple[int, list[str]]

_LINE = re.compile(r"([^\r\n]*)(?:\r\r\n|\r\n|\r|\n|\Z)")
_FILLED = re.compile(r'[^\s,;|"\ufeff]')
_COMMENT = re.compile(r'\s*"?#(?![A-Z/0]+[!?]|N/A)')
_COMMA_DECIMAL = re.compile(r"\s*[-+\u2212]?\d+,\d+\s*")


def read_table(data: bytes, file: str, wanted: Wanted) -> Columns:
    """The columns that `wanted` names, in a file called `file`. Every fault is a `UsageError`."""
    if len(data) > MAX_BYTES or max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        limits = f"{MAX_BYTES >> 20} MiB and {MAX_LINES:,} lines"
        raise fault(file, None, f"a table may have at most {limits}", "save it as .npz or .npy")
    text = decode(data, file)
    top = list(islice(_lines(text, file), MAX_PREAMBLE))
    if (header := _find_header(top, wanted)) is None:
        return _unnamed(text, top, file, wanted)
    line, headings, delimiter = header
    places = match_headings(headings, wanted, file, line)
    rows = _rows(text, file, delimiter, line + 1)
    return _gather(_without_labels(rows, headings, wanted.place in places), places, header, file)


def _lines(text: str, file: str) -> Iterator[tuple[int, str]]:
    """Those that hold anything, with their numbers."""
    for number, match in enumerate(_LINE.finditer(text), 1):
        if len(line := match[1]) > LONGEST_LINE:
            message = f"the line is longer than {LONGEST_LINE:,} characters"
            raise fault(file, number, message, "write each point on a line of its own")
        if _FILLED.search(line):
            yield number, line


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(text: str, file: str, delimiter: str, first: int) -> Iterator[Row]:
    """A quoted cell may run over several lines; its row has the number of the first."""
    start, held = 0, ""
    for number, line in _lines(text, file):
        if number < first or (not held and "#" in line and _COMMENT.match(line)):
            continue
        start, line = (start, f"{held} ¶ {line}") if held else (number, line)
        held = line if line.count('"') % 2 and f'{delimiter}"' in delimiter + line else ""
        if len(held) > LONGEST_LINE:
            break
        if not held:
            yield start, _cells(line, delimiter)
    if held:
        raise fault(file, start, "a quotation mark is never closed", "close it, or remove it")


def _find_header(top: list[tuple[int, str]], wanted: Wanted) -> tuple[int, list[str], str] | None:
    """Of the lines above the numbers, the last with the most names. NumPy makes it a comment."""
    best, most = None, (False, 1)
    for number, line in top:
        is_comment = bool(_COMMENT.match(line))
        for delimiter in reversed(DELIMITERS):
            cells = _cells(line.strip().lstrip("#") if is_comment else line, delimiter)
            count = len({wanted.meaning(cell) for cell in cells[:1000]} - {None})
            if is_comment and 2 * count <= len(cells):
                continue
            if count and (not is_comment, count) >= most:
                best, most = (number, cells, delimiter), (not is_comment, count)
        # A title may hold a name and a number, too.
        below = best and not is_comment and number > best[0]
        if below and _numeric_delimiter(line):
            break
    return best


def _numeric_delimiter(line: str) -> str | None:
    """The delimiter, if there is one, that makes a line a row of numbers."""
    for count in (2, 1):
        for delimiter in DELIMITERS:
            cells = _cells(line, delimiter)
            if len(cells) >= count and all(map(is_number, cells)):
                return delimiter
    return None


def _without_labels(rows: Iterator[Row], headings: list[str], has_places: bool) -> Iterator[Row]:
    """Passes over repeats of the names, and units; with no `x`, those could be a bad value."""
    for at, (line, cells) in enumerate(rows):
        is_units = at == 0 and has_places and not any(map(is_number, cells))
        if cells != headings and not is_units:
            yield line, cells


def _unnamed(text: str, top: list[tuple[int, str]], file: str, wanted: Wanted) -> Columns:
    lines = [(number, line) for number, line in top if not _COMMENT.match(line)]
    names_fix = f"add a first line that names the columns, as `{','.join(wanted.names)}`"
    if not lines:
        raise fault(file, None, "there are no numbers", f"{names_fix}, and a row for each point")
    delimiters = [_numeric_delimiter(line) for _, line in lines]
    if (delimiter := delimiters[0]) is None:
        numeric = next((at for at, each in enumerate(delimiters) if each), 0)
        number, line = lines[max(numeric - 1, 0)]
        match_headings(_cells(line, delimiters[numeric] or ","), wanted, file, number)
        raise fault(file, number, "expected names or numbers", names_fix)
    first = lines[0][0]
    if delimiter == "," and all(_COMMA_DECIMAL.fullmatch(line) for _, line in lines):
        raise fault(file, first, "the comma may divide columns or decimals", names_fix)
    cells = _cells(lines[0][1], delimiter)
    names, warnings = by_position(len(cells), wanted, file, first, names_fix)
    # With no name, a comma in a single column could as well start a second.
    delimiter = "," if len(names) == 1 else delimiter
    places = {name: at for at, name in enumerate(names)}
    columns = _gather(_rows(text, file, delimiter, first), places, (first, names, delimiter), file)
    return Columns(columns.by_name, columns.lines, warnings)


def _gather(
    rows: Iterator[Row], places: dict[str, int], header: tuple[int, Sequence[str], str], file: str
) -> Columns:
    (first, headings, delimiter), chosen = header, list(places.values())
    cells: list[str] = []
    lines: list[int] = []
    for line, row in rows:
        if len(row) > len(headings) or (delimiter == " " and len(row) < len(headings)):
            message = f"the row has {len(row):,} cells, but line {first} has {len(headings):,}"
            fix = "give each column a name, and each row one cell for each"
            if delimiter == ",":
                fix += "; if commas mark decimals, use points, or semicolons between the cells"
            raise fault(file, line, message, fix)
        cells += [row[at] if at < len(row) else "" for at in chosen]
        lines.append(line)
    if not lines:
        raise fault(file, first, "no numbers follow the names", "add a row for each point")
    table = numbers(cells, list(places), lines, file, delimiter == ";")
    return Columns(dict(zip(places, table.T, strict=True)), lines)
