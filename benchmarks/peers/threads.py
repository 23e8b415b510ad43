"""Two threads against one, in wall time."""

import time

import numpy as np

from . import kernel, shock
from .measuring import Row, duration, say, take_turns

SIZES = (1_048_576, 4_194_304)


def _explicit(points, threads):
    return kernel.with_symc(points, 2 * kernel.UPDATES // points, threads=threads)


def _volumes(cells, threads):
    run = shock.with_symc(cells, shock.end_of(cells, kernel.UPDATES // 2 // cells), threads=threads)
    return lambda: run()[0]


def gains(findings, _):
    for name, prepare in (("explicit kernel", _explicit), ("finite volumes", _volumes)):
        for points in SIZES:
            work = f"{name}, {points:,} points"
            say(f"{work}, on two threads")
            runs = {threads: prepare(points, threads) for threads in (1, 2)}
            seconds, finals = take_turns(runs, rounds=4, clock=time.perf_counter)
            figures = f"{duration(seconds[1])} / {duration(seconds[2])}"
            flaw = "" if np.array_equal(finals[1], finals[2]) else "the results are not identical"
            measure, ratio = "time of one thread / two", seconds[1] / seconds[2]
            findings.rows.append(Row(work, measure, ratio, 1.6, False, figures, flaw))
