"""Splits a kernel's source into parts that are compiled, and cached, each on its own.

A spec's domain is in the small functions of one point, so an edit of it leaves the sweeps
compiled. The long sweeps are compiled side by side.
"""

import re
import threading
from collections.abc import Callable, Sequence

# A function of this many lines takes the compiler much longer than starting it does.
LONG = 250

_END = "\n}\n"
_HEAD = re.compile(r"^(?:SYMC_[A-Z]+\n)?void symc_(\w+)\((const symc_frame)?", re.MULTILINE)
# These are numbered through the whole file, so a new constant in one function shifts them all.
_LOCAL = re.compile(r"\b([sa])(\d+)\b")

Load = Callable[[str, Sequence[str]], dict[str, int]]
"""Compiles a source, and gives the addresses of the named functions."""


def split_source(c_source: str) -> dict[str, list[str]]:
    """Whole C files, each with the names of its functions."""
    shared, groups = "", dict[str, dict[str, str]]()
    for piece in re.split(f"(?<={re.escape(_END)})", c_source):
        head = _HEAD.search(piece)
        if head is None:
            shared += piece
            continue
        if c_source.count(f"symc_{head[1]}(") > 1:
            # One function calls another, so they stay together.
            return {c_source: [each[1] for each in _HEAD.finditer(c_source)]}
        shared += piece[: head.start()].strip("\n")
        text = _renumbered(piece[head.start() :])
        group = head[1] if text.count("\n") >= LONG else " sweeps" if head[2] else " points"
        groups.setdefault(group, {})[head[1]] = text
    return {"\n".join([shared, *own.values()]): list(own) for own in groups.values()}


def load_in_parts(c_source: str, load: Load) -> dict[str, int]:
    functions: dict[str, int] = {}
    errors: list[BaseException] = []

    def work(text: str, names: list[str]) -> None:
        try:
            functions.update(load(text, names))
        except BaseException as error:
            errors.append(error)

    parts = split_source(c_source).items()
    threads = [threading.Thread(target=work, args=part, daemon=True) for part in parts]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]
    return functions


def _renumbered(function: str) -> str:
    numbers: dict[str, int] = {}
    return _LOCAL.sub(lambda z: f"{z[1]}{numbers.setdefault(z[2], len(numbers))}", function)
