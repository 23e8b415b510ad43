"""`symc symmetries`: the Lie point symmetries of a spec's equation."""

import argparse

from .common import Commands, add_command, add_spec_arguments
from .reporting import add_report_arguments, print_report, read_input

# Even after a search that used all its time, its results get their table and simple flows.
_LEAST_REPORT_SECONDS = 2


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "symmetries",
        execute,
        "find the Lie point symmetries of the equation",
        "symc symmetries heat.sym --determining",
    )
    add_spec_arguments(parser)
    add_report_arguments(parser)
    parser.add_argument("--determining", action="store_true", help="show the determining equations")
    parser.add_argument(
        "--companion",
        action="append",
        default=[],
        metavar="'L = R'",
        help="test a companion equation in the computational variables; may be repeated",
    )
    parser.add_argument(
        "--computational",
        metavar="NAMES",
        help="write the equation in these computational variables (default: tau,s)",
    )


def execute(options: argparse.Namespace) -> int:
    spec = read_input(options)
    from ..lie.computational import ExtendedSystem
    from ..lie.deadline import Deadline
    from ..lie.symmetry.symmetries import find_symmetries
    from ..lie.symmetry.symmetries_report import SymmetriesReport

    deadline = Deadline(options.time_limit)
    extended = None
    if options.companion or options.computational is not None:
        names = (options.computational or "").replace(",", " ").split()
        extended = deadline.run(lambda: ExtendedSystem(spec, names, options.companion))
    algebra = find_symmetries(spec, deadline.remaining if extended else options.time_limit)
    rest = Deadline(max(deadline.remaining, _LEAST_REPORT_SECONDS))
    report = SymmetriesReport(algebra, rest, options.determining, extended)
    options.time_limit = max(options.time_limit, _LEAST_REPORT_SECONDS)
    print_report(lambda: report, options)
    return 0
