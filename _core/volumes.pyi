from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..runtime.volumes_layout import VolumeLayout
from .cells import Cells, Verdict

_Array: TypeAlias = NDArray[np.float64]

class VolumeStepper:
    cells: Cells
    steps: int
    flat_steps: int
    courant: float
    def __init__(
        self,
        layout: VolumeLayout,
        functions: Mapping[str, int],
        parameters: _Array,
        count: int,
        tilt_factor: float,
    ) -> None: ...
    @property
    def time(self) -> float: ...
    @property
    def entered(self) -> list[float]: ...
    def load(self, time: float, origin: float, offsets: _Array, values: _Array) -> Verdict: ...
    def read(self, edges: _Array, values: _Array, contents: _Array | None = None) -> None: ...
    def read_pull(self, pull: _Array) -> None: ...
    def set_pace(self, span: float, longest: float, pace: float) -> None: ...
    def follow(self, times: _Array) -> Verdict: ...
    def advance(self, until: float, most: int) -> Verdict: ...
