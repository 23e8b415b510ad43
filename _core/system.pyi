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
