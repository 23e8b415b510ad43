"""What `symc invariants` and `symc derive` share: the form of their output, and a time limit."""

import argparse
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from ..errors import UsageError
from .common import add_time_limit

if TYPE_CHECKING:
    from ..language.spec import Spec
    from ..lie.reports import Report


class Reportable(Protocol):
    def as_json(self) -> dict[str, object]: ...
    def laid_out(self) -> "Report": ...


def add_report_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--latex", action="store_true", help="print the result as LaTeX")
    add_time_limit(parser, "give up")


def read_input(options: argparse.Namespace) -> "Spec":
    """The spec, with each parameter of `--set` fixed."""
    if options.json and options.latex:
        raise UsageError("choose one of `--json` and `--latex`")
    from ..language.reader import read_spec
    from ..lie.symbols import fix_parameters
    from ..source import Source

    return fix_parameters(read_spec(Source.read(options.spec)), options.set)


def print_report(build: Callable[[], Reportable], options: argparse.Namespace) -> None:
    from ..lie.deadline import Deadline, OutOfTime

    def render() -> str:
        result = build()
        if options.json:
            return json.dumps(result.as_json(), indent=2)
        return result.laid_out().as_latex() if options.latex else result.laid_out().as_text()

    text = Deadline(options.time_limit).attempt(render)
    if text is None:
        raise OutOfTime("the result was found but not written out in time; raise `--time-limit`")
    print(text)
