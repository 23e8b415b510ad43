"""Two threads against one, in wall time."""

import time

import numpy as np

from . import kernel, shock
from .measuring import Row, duration, say, take_turns


def _volumes(cells, steps, threads):
    run = shock.with_symc(cells, shock.end_of(cells, steps), threads=threads)
    return lambda: run()[0]


# A run starts and ends on one thread, so it needs this many steps to show the gain.
RUNS = [
    ("explicit kernel", kernel.with_symc, 1_048_576, 4000),
    ("explicit kernel", kernel.with_symc, 4_194_304, 2000),
    ("finite volumes", _volumes, 1_048_576, 300),
    ("finite volumes", _volumes, 4_194_304, 250),
]


def gains(findings, _):
    for name, prepare, points, steps in RUNS:
        work = f"{name}, {points:,} points, {steps:,} steps"
        say(f"{work}, on two threads")
        runs = {threads: prepare(points, steps, threads=threads) for threads in (1, 2)}
        seconds, finals = take_turns(runs, rounds=2, allowance=6, clock=time.perf_counter)
        figures = f"{duration(seconds[1])} / {duration(seconds[2])}"
        flaw = "" if np.array_equal(finals[1], finals[2]) else "the results are not identical"
        measure, ratio = "time of one thread / two", seconds[1] / seconds[2]
        findings.rows.append(Row(work, measure, ratio, 1.6, False, figures, flaw))
