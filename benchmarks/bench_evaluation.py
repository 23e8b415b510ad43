"""How well `solution(t, x)` does between nodes and snapshots. The table is in docs/formats.md."""

import time
from dataclasses import replace
from importlib.resources import files

import numpy as np

import symc

CASES = [
    ("kdv", "", {"V": 10}),
    ("kdv", "", {"V": 10, "snapshots": 3}),
    ("kdv", "mesh fixed", {"V": 10, "snapshots": 21}),
    ("burgers", "", {"V": 10, "snapshots": 11}),
    ("burgers", "", {"nu": 1e-5}),
    ("heat_crank_nicolson", "", {}),
]
PLACES = 2000


def largest_error(solution: symc.Solution, times: np.ndarray) -> float:
    """At random places, and halfway between the nodes, which crowd where the solution is steep."""
    left, right = solution.ends(times[:, None])
    anywhere = left + (right - left) * np.random.default_rng(0).random((len(times), PLACES))
    lines = np.transpose([np.interp(times, solution.t, line) for line in solution.x.T])
    x = np.hstack([anywhere, (lines[:, 1:] + lines[:, :-1]) / 2])
    return np.abs(solution(times[:, None], x) - solution.exact(times[:, None], x)[0]).max()


def main() -> None:
    print(f"{'run':52} {'solver':>8} {'space':>8} {'time':>8} {'µs a point':>11}")
    for name, more, values in CASES:
        text = (files("symc.specs") / f"{name}.sym").read_text()
        run = symc.loads(text + more).compile().solve(**values)
        truth = run.exact(run.t[:, None], run.x)[0]
        # With exact values at the nodes, all of the error is that of interpolation.
        ideal = replace(run, arrays={**run.arrays, "u": truth})
        middles = run.t[:-1] + 0.43 * np.diff(run.t)
        errors = [np.abs(run["u"] - truth).max(), largest_error(ideal, run.t)]
        began = time.process_time()
        errors.append(largest_error(ideal, middles))
        cost = (time.process_time() - began) / len(middles) / (PLACES + run.points)
        label = f"{name} {more} {values}"
        print(f"{label:52}", *(f"{each:8.1e}" for each in errors), f"{1e6 * cost:11.0f}")


if __name__ == "__main__":
    main()
