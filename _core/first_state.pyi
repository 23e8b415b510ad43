from collections.abc import Callable, Mapping

from ..runtime.formula import Array
from ..runtime.lines.layout import LinesLayout
from .gauge import Gauge

class FirstState:
    def __init__(
        self,
        gauge: Gauge,
        layout: LinesLayout,
        functions: Mapping[str, int],
        time: float,
        sample: Callable[[Array], list[Array]],
    ) -> None: ...
    def on(self, nodes: Array) -> Array: ...
    def adapted(self, even: Array) -> Array: ...
    def end_values(self, nodes: Array) -> list[tuple[float, float]]: ...
