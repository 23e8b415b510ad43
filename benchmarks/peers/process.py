"""Whole processes: their wall time and their peak memory."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .measuring import SPECS, Row, duration, figure, say

# A process starts with the peak memory of its parent, so a small one starts it.
LAUNCHER = """
import os, sys, time
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
began = time.perf_counter()
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""
SMALLEST_DEVITO = """
import devito
u = devito.TimeFunction(name="u", grid=devito.Grid(shape=(16,)), space_order=2)
devito.Operator(devito.Eq(u.forward, u + u.dx2 / 1000)).apply(time_M=1)
"""
NUMPY = (sys.executable, "-c", "import numpy")
DEVITO = (sys.executable, "-c", SMALLEST_DEVITO)
SYMC = (str(Path(sys.executable).with_name("symc")), "run", str(SPECS / "kdv.sym"))
COLD_ALLOWANCE = 2


def launch(folder, *command):
    """Its seconds and its peak megabytes. symc's cache and results are in `folder`."""
    environment = os.environ | {"SYMC_CACHE_DIR": str(Path(folder, "cache"))}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    launcher = [sys.executable, "-S", "-c", LAUNCHER, *command]
    done = subprocess.run(launcher, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / 1e6


def start_up(findings, _):
    work = "whole `symc run specs/kdv.sym`"
    say(work)
    cold, devito, warm, numpy = [], [], [], []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(3):
            shutil.rmtree(Path(folder, "cache"), ignore_errors=True)
            cold.append(launch(folder, *SYMC)[0])
            devito.append(launch(folder, *DEVITO)[0])
        for _ in range(15):
            warm.append(launch(folder, *SYMC)[0])
            numpy.append(launch(folder, *NUMPY)[0])
    cold, devito, warm, numpy = map(min, (cold, devito, warm, numpy))
    figures = f"{duration(warm)} / {duration(numpy)}"
    findings.rows.append(Row(work, "warm time / `import numpy`", warm / numpy, 2, True, figures))
    measure, ratio = "cold time / (Devito's smallest run + 2 s)", cold / (devito + COLD_ALLOWANCE)
    figures = f"{duration(cold)} / ({duration(devito)} + {COLD_ALLOWANCE} s)"
    findings.rows.append(Row(work, measure, ratio, 1, True, figures))


def memory(findings, _):
    work = "memory of `symc run specs/kdv.sym`"
    say(work)
    with tempfile.TemporaryDirectory() as folder:

        def peak(*settings):
            return launch(folder, *SYMC, *(z for each in settings for z in ("--set", each)))[1]

        # The first run compiles.
        peak()
        findings.rows.append(Row(work, "warm peak, in MB", peak(), 100, True))
        small, middle, large = (peak(f"points={z}", "step=0.1") for z in (512, 2048, 8192))
        # Four times as many points are added the second time.
        ratio = (large - middle) / (middle - small) / 4
        figures = f"{figure(small)}, {figure(middle)} and {figure(large)} MB"
        measure = "cost of a point above 2,048 / below"
        findings.rows.append(Row(work, measure, ratio, 1.25, True, figures))
        few, many = peak("step=0.1"), peak("step=0.001")
        measure, figures = "peak for 10,000 steps / 100", f"{figure(many)} / {figure(few)} MB"
        findings.rows.append(Row(work, measure, many / few, 1.05, True, figures))
