"""Timings that can be compared, and the rows of the table."""

import math
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).parent
SPECS = HERE.parents[1] / "specs"
# A short run is repeated for this many seconds: alone, it could fit into a moment of good luck.
SHORTEST_TIMING = 0.03


@dataclass
class Row:
    """`measured` must be at least `target`, or at most if `is_ceiling`. `flaw` voids it."""

    work: str
    measure: str
    measured: float | None
    target: float | None
    is_ceiling: bool = False
    figures: str = ""
    flaw: str = ""

    @property
    def verdict(self):
        if self.measured is None:
            return "not run"
        if self.flaw:
            return "missed"
        if self.target is None:
            return ""
        is_met = self.measured <= self.target if self.is_ceiling else self.measured >= self.target
        return "met" if is_met else "missed"


@dataclass
class Findings:
    rows: list[Row] = field(default_factory=list)
    # By problem and solver: the fastest trial at each error that was searched for.
    curves: dict = field(default_factory=dict)
    # By problem and solver: the trial that the table uses.
    chosen: dict = field(default_factory=dict)


def say(message):
    print(message, file=sys.stderr, flush=True)


def timed(run, clock=time.process_time, least=0.0):
    """The mean time of as many calls as fill `least` seconds, and the last one's result."""
    began, calls, result = clock(), 1, run()
    while (seconds := clock() - began) < least:
        calls, result = calls + 1, run()
    return seconds / calls, result


def take_turns(runs, rounds=7, allowance=4.0, clock=time.process_time):
    """Each run's least time and last result. One that has used `allowance` seconds drops out.

    A machine's speed drifts, so only times that were taken in turns are compared.
    """
    best, spent, results = dict.fromkeys(runs, math.inf), dict.fromkeys(runs, 0.0), {}
    for _ in range(rounds):
        for name, run in runs.items():
            if spent[name] < allowance:
                seconds, results[name] = timed(run, clock, SHORTEST_TIMING)
                best[name], spent[name] = min(best[name], seconds), spent[name] + seconds
    return best, results


def figure(number):
    """Three significant digits, with no exponent."""
    if not math.isfinite(number) or not number:
        return f"{number:g}"
    return f"{number:,.{max(0, 2 - math.floor(math.log10(abs(number))))}f}"


def duration(seconds):
    return f"{figure(seconds)} s" if seconds >= 1 else f"{figure(1e3 * seconds)} ms"
