"""`symc check`: tests a spec's equation, scheme, mesh and exact solution."""

import argparse
import json
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ..errors import Diagnostic, position
from .common import Commands, add_command, add_spec_arguments, add_time_limit

if TYPE_CHECKING:
    from ..lie.findings import Finding
    from ..source import Source

_COLUMNS = ("equation", "scheme", "mesh", "interpolation", "field")
_CELLS = {"passed": "symmetry", "failed": "broken", "undecided": "undecided"}
_MAX_SHOWN = 600


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "check",
        execute,
        "test the generators, the scheme, the mesh and the exact solution",
        "symc check burgers_blended.sym",
    )
    add_spec_arguments(parser)
    add_time_limit(parser, "report what is left as undecided")


def execute(options: argparse.Namespace) -> int:
    from ..language.reader import read_spec
    from ..lie.symbols import fix_parameters
    from ..schemes.checks.check import check_spec
    from ..source import Source

    source = Source.read(options.spec)
    spec = fix_parameters(read_spec(source), options.set)
    findings = check_spec(spec, options.time_limit)
    ok = not any(finding.severity == "error" for finding in findings)
    if options.json:
        records = [_record(finding, source) for finding in findings]
        print(json.dumps({"ok": ok, "findings": records}, indent=2))
    else:
        table = _table(findings, show_fields=not spec.generators)
        sections = (table, *_remarks(findings, source), [_summary(findings, source)])
        print("\n\n".join("\n".join(lines) for lines in sections if lines))
    return 0 if ok else 1


def _record(finding: "Finding", source: "Source") -> dict[str, object]:
    from ..schemes.checks.scheme_findings import InvarianceFinding, LimitFinding

    keys = ("severity", "subject", "status", "generator", "message", "residual")
    record: dict[str, object] = {key: getattr(finding, key) for key in keys}
    record["line"], record["column"] = (
        position(source.text, finding.span) if finding.span else (None, None)
    )
    if isinstance(finding, InvarianceFinding):
        record |= {"invariance": finding.verdict, "field": finding.field}
    if isinstance(finding, LimitFinding):
        record["limit"] = finding.limit.as_json()
    return record


def _is_tabled(finding: "Finding") -> bool:
    return finding.generator is not None and finding.subject in _COLUMNS


def _table(findings: Sequence["Finding"], show_fields: bool) -> list[str]:
    cells = {
        (finding.generator or "", finding.subject): getattr(
            finding, "verdict", _CELLS[finding.status]
        )
        for finding in findings
        if _is_tabled(finding)
    }
    if not cells:
        return []
    for finding in findings if show_fields else ():
        if field := getattr(finding, "field", None):
            cells[finding.generator or "", "field"] = field
    columns = [column for column in _COLUMNS if any(column == subject for _, subject in cells)]
    rows = [["generator", *columns]] + [
        [name, *(cells.get((name, column), "-") for column in columns)]
        for name in dict.fromkeys(name for name, _ in cells)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _remarks(findings: Sequence["Finding"], source: "Source") -> Iterator[list[str]]:
    """The notes together, and then each warning and error with its place."""
    notes = [each for each in findings if each.severity == "note" and not _is_tabled(each)]
    yield [line for each in notes for line in (f"note: {each.message}", *_details(each))]
    for severity in ("warning", "error"):
        for finding in (each for each in findings if each.severity == severity):
            diagnostic = Diagnostic(_shortened(finding.message), finding.span)
            yield [diagnostic.render(source.path, source.text, severity), *_details(finding)]


def _details(finding: "Finding") -> Iterator[str]:
    from ..schemes.checks.scheme_findings import LimitFinding

    if isinstance(finding, LimitFinding):
        yield from (f"  {_shortened(line)}" for line in finding.limit.details())
    elif residual := getattr(finding, "short_residual", None) or finding.residual:
        yield f"  residual: {_shortened(residual)}"


def _shortened(text: str) -> str:
    return textwrap.shorten(text, _MAX_SHOWN, placeholder=" ... (more with --json)")


def _summary(findings: Sequence["Finding"], source: "Source") -> str:
    counts = {
        severity: sum(finding.severity == severity for finding in findings)
        for severity in ("error", "warning")
    }
    listed = [f"{count} {name}{'s' * (count > 1)}" for name, count in counts.items() if count]
    if counts["error"]:
        return f"{source.path}: failed, with {' and '.join(listed)}"
    if not any(each.status == "passed" for each in findings) and not listed:
        return f"{source.path}: nothing to check"
    return f"{source.path}: {'no error, ' + listed[0] if listed else 'ok'}"
