"""What the compiler hands to the runtime. It is plain JSON, so that it can be cached."""

from typing import Any, Literal, TypeAlias, TypedDict, cast

PROGRAM_FORMAT = 1

# An operation, its constant or name, and the earlier steps that are its operands.
Step: TypeAlias = tuple[str, float | str | None, list[int]]
# The module of `symc.runtime` that runs a program.
Engine: TypeAlias = Literal["stencil", "lines", "volumes", "runge_kutta"]
CoreMesh: TypeAlias = Literal["fixed", "comoving", "equidistributed", "projected", "written"]


class Formula(TypedDict):
    """Expressions that are evaluated outside the step loop, with their place in the spec."""

    steps: list[Step]
    outputs: list[int]
    span: tuple[int, int] | None


class Forcing(TypedDict):
    # Zero where a formula in time gives way to another.
    switches: Formula
    # The given functions of time and place.
    drivers: Formula


class Condition(TypedDict):
    """A boundary condition, which fixes one component at the end (depth 0) or at a ghost."""

    component: int
    depth: int
    linear: bool


class StagePlan(TypedDict):
    """`pattern` lists the Jacobian's entries as equation, place in `components`, and offset."""

    kind: Literal["explicit", "linear", "newton"]
    components: list[int]
    kernel: str
    jacobian_kernel: str | None
    pattern: list[tuple[int, int, int]]
    constant: bool
    translates: bool


class Linearised(TypedDict):
    """The residuals' slopes; `terms` gives each one's equation, component, age and offset."""

    terms: list[tuple[int, int, int, int]]
    slopes: Formula


class Layout(TypedDict):
    """What `_core` needs to step a scheme. Component 0 is the mesh; the fields follow."""

    components: int
    levels: int
    halo: int
    least_points: int
    mesh: CoreMesh
    interpolation: str | None
    boundary: Literal["none", "periodic", "exact", "conditions"]
    left: list[Condition]
    right: list[Condition]
    support: int
    highest_derivative: int
    uses_ghosts: bool
    # For each side: whether its conditions' slopes are constant, and whether its values are.
    constant_slopes: list[bool]
    held: list[bool]
    # Whether the mesh is uniform and never moves. Only then are there tables of coefficients.
    still: bool
    tables: int
    # How many nodes a value travels in an explicit step.
    reach: int
    stages: list[StagePlan]
    linearised: Linearised | None
    # False if the scheme never reads its step, which must then be the one it was written for.
    reads_step: bool
    # What must tend to zero for it to be consistent, if a shorter step alone will not do.
    condition: str | None


class Data(TypedDict):
    """The formulas of a problem. `initial` is keyed by `u`, `u_t` and so on."""

    defaults: dict[str, Formula]
    settings: dict[str, Formula]
    interval: Formula
    ends: Formula | None
    # For each field, the names of the initial values that it needs, by order of derivative.
    initial_names: list[list[str]]
    initial: dict[str, Formula]
    starts_from_exact: bool
    exact: Formula | None
    # What `exact` gives for each of `initial`.
    initial_from_exact: dict[str, Formula]
    # For each boundary condition: its side, and its residual on `exact`.
    conditions_on_exact: list[tuple[int, Formula]]
    # An ODE's residuals, followed by their slopes by each field's derivatives.
    equation: Formula | None
    # An ODE's written mesh equation, and how many old nodes it uses.
    mesh_equation: Formula | None
    mesh_depth: int


class Symmetries(TypedDict):
    """Generators by name; those that a derived scheme leaves out each have the reason."""

    preserved: list[str]
    left_out: dict[str, str]
    broken_by_boundary: list[str]


class Program(TypedDict):
    format: int
    engine: Engine
    independent: list[str]
    dependent: list[str]
    parameters: list[str]
    periodic: bool
    mesh_name: str
    least_points: int
    # The `order` that the kernels were generated for, if they depend on it.
    order: int | None
    # Each engine has its own form of this.
    layout: dict[str, Any]
    data: Data
    functions: list[str]
    c_source: str
    symmetries: Symmetries | None
    warnings: list[str]


def stencil_layout(program: Program) -> Layout:
    return cast(Layout, program["layout"])


def input_name(variable: str, tag: int = 0) -> str:
    """A formula's input: a variable's derivative of order `tag`, or its value at age `tag`."""
    return f"{variable}'{tag}"
