"""`symc derive`: the frame, the scheme, its mesh and its continuous limit."""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import UsageError
from .common import Commands, add_command, add_spec_arguments
from .reporting import add_report_arguments, print_report, read_input

if TYPE_CHECKING:
    from ..language.spec import Spec


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "derive",
        execute,
        "derive an invariant scheme, and show its frame, mesh, limit and order",
        "symc derive heat_invariant.sym -o heat_written.sym",
    )
    add_spec_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="also write it as a .sym file")
    add_report_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    spec = _with_settings(read_input(options), options.set)
    output = options.output
    if output and os.path.exists(output) and os.path.samefile(output, options.spec):
        raise UsageError(f"{output} is the spec itself; write the result to another file")
    from ..files import output_file
    from ..schemes.choice import derive_method, wants_method
    from ..schemes.method import Method
    from ..schemes.method_report import MethodReport
    from ..schemes.stencil.derivation_report import DerivationReport, runnable_text
    from ..schemes.stencil.derive import derive

    method = derive_method(spec, None, options.time_limit) if wants_method(spec) else spec
    if isinstance(method, Method):
        report = MethodReport(method)
        print_report(lambda: report, options)
        text = report.runnable_text()
    else:
        derivation = derive(method, options.time_limit)
        print_report(lambda: DerivationReport(derivation), options)
        if derivation.is_inconsistent:
            unwritten = f", so {output} is not written" if output else ""
            print(f"symc: the scheme is inconsistent with the equation{unwritten}", file=sys.stderr)
            return 1
        text = runnable_text(derivation)
    if output:
        with output_file(Path(output)) as file:
            file.write(text.encode())
        print(f"wrote {output}", file=sys.stderr)
    return 0


def _with_settings(spec: "Spec", assignments: list[tuple[str, str]]) -> "Spec":
    """The `solve` settings of `--set` go into the file that is written."""
    from ..language.reader import read_expr
    from ..language.spec import Assignment
    from ..settings import SETTING_NAMES

    settings = {each.name: each for each in spec.settings}
    for name, text in assignments:
        if name in SETTING_NAMES and name not in spec.bodies:
            settings[name] = Assignment(name, read_expr(text, None, f"--set {name}"))
    return replace(spec, settings=tuple(settings.values()))
