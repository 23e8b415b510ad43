"""The result of a run, and its file."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from ..errors import SymcError, UsageError, quoted
from ..settings import Settings
from ..source import Source
from .formula import Array, BoundFormula
from .program import Symmetries

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

    from .sampling.sampler import Sampler

PlotKind = Literal["overview", "profiles", "field", "mesh", "error"]
FailureKind = Literal[
    "tangled",
    "blew_up",
    "singular",
    "no_convergence",
    "boundary",
    "domain",
    "ill_posed",
    "interrupted",
]


@dataclass(frozen=True)
class Failure:
    """Why a run stopped early. An ODE's failure has no position."""

    kind: FailureKind
    time: float
    position: float | None
    message: str
    advice: str


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Arrays by the spec's own names, as `solution["u"]`.

    A PDE's stepped variable has one entry for each snapshot, and its other arrays are snapshots ×
    points. Each array of an ODE has one entry for each node.
    """

    source: Source
    independent: tuple[str, ...]
    dependent: tuple[str, ...]
    arrays: Mapping[str, Array]
    parameters: Mapping[str, float]
    settings: Settings
    steps: int
    solve_seconds: float
    # How the steps were taken, in a few words.
    scheme: str
    # The largest distance from `exact` at the end; None with no `exact`, or after a failure.
    error: float | None = None
    failure: Failure | None = None
    warnings: tuple[str, ...] = ()
    # Of a derived scheme.
    symmetries: Symmetries | None = None
    # For each conserved density, the change in its total, relative to the total of its size.
    drift: Mapping[str, float] = field(default_factory=dict)
    # The exact fields, stacked, at given values of the independent variables.
    exact: BoundFormula | None = None
    # A PDE's two ends, stacked, at given times.
    ends: BoundFormula | None = None
    periodic: bool = False
    # A callback ended the run.
    stopped: bool = False

    def __getitem__(self, name: str) -> Array:
        if name not in self.arrays:
            raise KeyError(f"no array `{name}`; there are {quoted(self.arrays)}")
        return self.arrays[name]

    def __call__(self, *place: ArrayLike, field: str | None = None) -> Array:
        """The solution at `(t, x)`, which broadcast; an ODE's takes one argument.

        The fields of a system are stacked, unless `field` names one. A periodic `x` wraps around.
        Any other point outside the domain is an error.
        """
        names = self.dependent if field is None else known_fields(self, [field])
        values = self._sampler(place, names)
        return values if len(names) > 1 else values[0]

    def __repr__(self) -> str:
        from .description import in_a_line

        return in_a_line(self)

    def _repr_html_(self) -> str:
        from .description import as_html

        return as_html(self)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_sampler"}

    @cached_property
    def _sampler(self) -> "Sampler":
        from .sampling.sampler import Sampler

        return Sampler(self)

    @property
    def t(self) -> Array:
        """The stepped variable, whatever the spec calls it."""
        return self.arrays[self.independent[0]]

    @property
    def x(self) -> Array:
        """The nodes, whatever the spec calls them. For an ODE they are the same as `t`."""
        return self.arrays[self.independent[-1]]

    @property
    def edges(self) -> Array | None:
        """The cells' edges, if the run was by finite volumes."""
        return None if "edges" in (*self.independent, *self.dependent) else self.arrays.get("edges")

    @property
    def points(self) -> int:
        return int(self.x.shape[-1])

    @property
    def status(self) -> Literal["ok", "failed", "stopped"]:
        return "failed" if self.failure else "stopped" if self.stopped else "ok"

    def summary(self) -> dict[str, object]:
        return {
            "status": self.status,
            "steps": self.steps,
            "points": self.points,
            "error": self.error,
            "solve_seconds": self.solve_seconds,
            "scheme": self.scheme,
            "symmetries": self.symmetries,
            "drift": dict(self.drift),
            "failure": asdict(self.failure) if self.failure else None,
            "warnings": list(self.warnings),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes CSV to a `.csv` path, NetCDF to `.nc`, and else `.npz`. `symc.open` reads all."""
        from .results import save

        save(self, Path(path))

    def to_xarray(self) -> "xarray.Dataset":
        """The fields, with the times and the moving nodes as coordinates."""
        from .results.netcdf import to_xarray

        return to_xarray(self)

    def plot(
        self,
        kind: PlotKind = "overview",
        *,
        fields: str | Iterable[str] | None = None,
        times: ArrayLike | None = None,
        path: str | os.PathLike[str] | None = None,
    ) -> "Figure":
        """A matplotlib figure, which is also saved if `path` is given.

        `times` are those of the profiles, and need not be those of snapshots.
        """
        _require_matplotlib()
        from .plot import draw

        return draw(self, kind, fields, times, path)

    def animate(
        self,
        path: str | os.PathLike[str],
        *,
        fields: str | Iterable[str] | None = None,
        times: ArrayLike | None = None,
    ) -> None:
        """Writes a GIF, with a frame for each of `times`."""
        _require_matplotlib()
        from .plot import animate

        animate(self, Path(path), fields, times)


def known_fields(solution: Solution, names: Iterable[str]) -> tuple[str, ...]:
    chosen = tuple(names)
    for name in chosen:
        if name not in solution.dependent:
            raise UsageError(
                f"there is no field `{name}`; choose from {quoted(solution.dependent)}"
            )
    return chosen


class RunError(SymcError):
    """A run stopped early. `solution` holds the snapshots that it had."""

    exit_status = 1

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.solution = solution

    def __str__(self) -> str:
        failure = self.solution.failure
        return f"{failure.message}\n  try: {failure.advice}" if failure else "the run failed"


def _require_matplotlib() -> None:
    """A built solver is installed without it."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise UsageError("plots need matplotlib; run `pip install matplotlib`") from None
