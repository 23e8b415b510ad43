"""The rate of one explicit scheme for viscous Burgers, on a fixed mesh of spacing 1."""

import functools

import numpy as np

import symc

from .measuring import HERE, Row, figure, say, take_turns

SIZES = {1024: 1, 65_536: 1, 4_194_304: 1.5}
UPDATES = 10**9
STEP, NU = 0.1, 2.5


def start(points):
    """1 at both ends. Every value changes, and none comes near the subnormal numbers."""
    return 1 + np.sin(np.pi * (points // 128) * np.linspace(0, 1, points)) / 2


@functools.cache
def _solver():
    return symc.load(HERE / "explicit_burgers.sym").compile()


def with_symc(points, steps, **settings):
    solver, initial = _solver(), {"u": start(points)}
    settings |= {"points": points, "length": points - 1, "end": STEP * steps}
    return lambda: solver.solve(initial=initial, **settings)["u"][-1]


def with_devito(points, steps):
    """It updates the inner points. The ends are in the halo."""
    import devito

    grid = devito.Grid(shape=(points - 2,), extent=(points - 3.0,), dtype=np.float64)
    u, initial = devito.TimeFunction(name="u", grid=grid, space_order=2), start(points)
    step = grid.stepping_dim.spacing
    operator = devito.Operator(devito.Eq(u.forward, u + step * (NU * u.dx2 - u * u.dxc)))
    u.data_with_halo[:] = 1
    operator.apply(time_M=0, dt=STEP)

    def run():
        u.data[0] = initial[1:-1]
        operator.apply(time_M=steps - 1, dt=STEP)
        return np.array(u.data[steps % 2])

    return run


def rates(findings, _):
    for points, target in SIZES.items():
        work, steps = f"explicit kernel, {points:,} points", UPDATES // points
        say(work)
        runs = {"symc": with_symc(points, steps), "Devito": with_devito(points, steps)}
        seconds, finals = take_turns(runs)
        gap = np.abs(finals["symc"][1:-1] - finals["Devito"]).max()
        ours, theirs = (points * steps / seconds[name] / 1e6 for name in runs)
        figures = f"{figure(ours)} / {figure(theirs)} million updates a second"
        flaw = "" if gap < 1e-9 else f"the results differ by {gap:.1e}"
        row = Row(work, "rate of symc / Devito", ours / theirs, target, False, figures, flaw)
        findings.rows.append(row)
