"""Finite volumes against NumPy, and an adaptive mesh against a fixed one.

The NumPy baseline is the same scheme in whole-array operations: minmod slopes, the flux of Harten,
Lax and van Leer, and Heun's two stages. A rate counts whole steps, of both stages.
"""

from pathlib import Path

import numpy as np
from bench_written_schemes import best_of

import symc

SPECS = Path(__file__).parents[1] / "specs"
SINE = (SPECS / "burgers_shock.sym").read_text()
COURANT = 0.4


def numpy_stage(u, ratio):
    padded = np.concatenate([u[-2:], u, u[:2]])
    jumps = np.diff(padded)
    back, ahead = jumps[:-1], jumps[1:]
    rise = (np.maximum(np.minimum(back, ahead), 0) + np.minimum(np.maximum(back, ahead), 0)) / 2
    left, right = (padded[1:-1] + rise)[:-1], (padded[1:-1] - rise)[1:]
    slow = np.minimum(np.minimum(left, right), 0)
    fast = np.maximum(np.maximum(left, right), 0)
    flux = fast * left * (left / 2 - slow) - slow * right * (right / 2 - fast)
    return u - ratio * np.diff(flux / (fast - slow + 1e-300))


def with_numpy(u, steps):
    for _ in range(steps):
        u = (u + numpy_stage(numpy_stage(u, COURANT), COURANT)) / 2
    return u


def rates():
    print("Inviscid Burgers with minmod, in million cell steps a second")
    print(f"{'cells':>10} {'steps':>6} {'fixed':>7} {'comoving':>9} {'NumPy':>7} {'ratio':>6}")
    fixed, comoving = (symc.loads(SINE + mesh).compile() for mesh in ("mesh fixed", ""))
    for cells, steps in [(1024, 4000), (65536, 200), (4194304, 40)]:
        width = 2 * np.pi / cells
        start = 1 / 3 + 2 / 3 * np.sin(width * (np.arange(cells) + 0.5))
        given = {"points": cells, "snapshots": 2, "initial": {"u": start}}
        given["times"] = COURANT * width * np.arange(steps + 1)
        # NumPy has no start-up cost to spread, and is slow on the largest mesh.
        fewer = min(steps, 2 * 10**7 // cells)
        seconds, results = best_of(
            1 if cells > 10**6 else 5,
            lambda given=given: fixed.solve(**given)["u"][-1],
            lambda given=given: comoving.solve(**given),
            lambda start=start, steps=fewer: with_numpy(start, steps),
        )
        assert fewer < steps or np.abs(results[0] - results[2]).max() < 1e-9
        ours, drifting, theirs = cells * np.array([steps, steps, fewer]) / seconds / 1e6
        row = f"{ours:7.0f} {drifting:9.0f} {theirs:7.1f} {ours / theirs:6.1f}"
        print(f"{cells:>10,} {steps:>6} {row}")


def dam_break_depth(x, t=0.5, g=9.81, depth=1.45384, speed=1.30583):
    fan = (2 * np.sqrt(2 * g) - x / t) ** 2 / (9 * g)
    return np.where(x / t < depth * speed / (depth - 1), np.clip(fan, depth, 2), 1)


def meshes():
    print("\nThe dam break: mean error in h, and the width of the bore from 10% to 90%")
    print(f"{'mesh':>10} {'cells':>6} {'steps':>6} {'error':>9} {'width':>8} {'ms':>7}")
    text = (SPECS / "dam_break.sym").read_text()
    for mesh, cells in [("fixed", 100), ("adaptive", 100), ("fixed", 400), ("adaptive", 400)]:
        solver = symc.loads(f"{text}mesh {mesh}").compile()
        (seconds,), (result,) = best_of(3, lambda s=solver, n=cells: s.solve(points=n, snapshots=2))
        x, depth = result.x[-1], result["h"][-1]
        error = np.abs(depth - dam_break_depth(x)) @ np.diff(result["edges"][-1]) / 10
        bore = np.flatnonzero(depth > 1.44)[-1]
        high, low = np.interp([-1.40846, -1.04538], -depth[bore:], x[bore:])
        row = f"{error:9.1e} {low - high:8.4f} {1e3 * seconds:7.1f}"
        print(f"{mesh:>10} {cells:>6} {result.steps:>6} {row}")


if __name__ == "__main__":
    rates()
    meshes()
