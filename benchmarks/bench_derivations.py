"""Times the paper's derivations from start-up to exit, and measures the schemes that they give."""

import json
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import symc

SPECS = Path(__file__).resolve().parents[1] / "specs"
TARGET_SECONDS = 10.0

KDV_SECTION = "cross_section { t = 0; x = 0; u = 0; u_x = 1 }"
INCOMPATIBLE = "cross_section { u[i-1] = 1; u[i] = inf; u[i+1] = 0 }"

# label: (example, a cross-section in place of its own, the command and its options)
CASES = {
    **{
        f"{label}, {method}": (name, None, f"invariants --method {method} {options}")
        for label, name, options in (
            ("cross-ratio", "schwarzian", ""),
            ("18 KdV invariants", "kdv_lagrangian", ""),
            ("9 Burgers invariants", "burgers_frame", ""),
            ("Schwarzian derivative", "schwarzian", "--order 3"),
            ("Burgers, order 2", "burgers_frame", "--order 2"),
            ("W = 0", "free_particle", ""),
        )
        for method in ("lie", "frame")
    },
    "KdV frame": ("kdv_lagrangian", KDV_SECTION, "invariants"),
    "compatible Schwarzian frame": ("schwarzian_frame", None, "derive"),
    "incompatible Schwarzian frame": ("schwarzian_frame", INCOMPATIBLE, "derive"),
    "five-parameter Burgers scheme": ("burgers_frame", None, "derive"),
    "first-order ODE": ("first_order_ode", None, "derive"),
    "heat, six generators": ("heat_invariant", None, "derive"),
    "log source, four generators": ("heat_log_source", None, "derive"),
}


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def outcome(path: Path, arguments: str) -> tuple[str, float]:
    start = processor_seconds()
    command = [sys.executable, "-m", "symc", *arguments.split(), str(path), "--json"]
    found = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    if "invariants" in found:
        text = f"{len(found['invariants'])} invariants, {len(found['weak'])} weak"
    else:
        text = f"{len(found['preserved'])} preserved, {found['limit']['consistency']}"
    return text, processor_seconds() - start


def time_derivations() -> float:
    slowest = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for label, (name, section, arguments) in CASES.items():
            text = (SPECS / f"{name}.sym").read_text()
            if section:
                text = re.sub(r"cross_section \{[^}]*\}", "", text) + section
            path = Path(folder) / f"{name}.sym"
            path.write_text(text)
            result, seconds = outcome(path, arguments)
            slowest = max(slowest, seconds)
            print(f"{label:32}{seconds:5.1f} s  {result}", flush=True)
    return slowest


def measure_runs() -> None:
    run = symc.load(SPECS / "schwarzian_frame.sym").compile().solve()
    print(f"schwarzian_frame: u(3) = {run['u'][-1]:.10f}")
    solver = symc.load(SPECS / "burgers_frame.sym").compile()
    errors = solver.solve().error, solver.solve(points=81, step=5e-6).error
    print("burgers_frame: errors", *(f"{error:.3e}" for error in errors))
    for name in ("heat_invariant", "heat_log_source"):
        solver = symc.load(SPECS / f"{name}.sym").compile()
        errors = [solver.solve(points=n + 1, step=0.2 / n).error for n in (40, 80, 160)]
        order = -np.polyfit(range(3), np.log2(errors), 1)[0]
        print(f"{name}: errors", *(f"{error:.2e}" for error in errors), f"order {order:.2f}")


if __name__ == "__main__":
    worst = time_derivations()
    print(f"slowest: {worst:.1f} s of processor time; the target is {TARGET_SECONDS:g} s")
    measure_runs()
    sys.exit(worst > TARGET_SECONDS)
