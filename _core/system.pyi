from collections.abc import Mapping

from ..runtime.formula import Array
from ..runtime.lines.layout import LinesLayout

class System:
    count: int
    halo: int
    size: int
    def __init__(
        self, layout: LinesLayout, functions: Mapping[str, int], parameters: Array, points: int
    ) -> None: ...
    def satisfy(self, time: float, values: Array) -> int: ...
    def sweep(self, kernel: int, time: float, values: Array, beyond: int, out: Array) -> None: ...
    def start_at(self, time: float) -> None: ...
