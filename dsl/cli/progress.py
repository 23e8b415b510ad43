"""The progress bar of a run."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ..errors import printable


@contextmanager
def progress_bar(name: str) -> Iterator[Callable[[float], None] | None]:
    """A bar on a terminal, which a run that ends in its first slice never shows."""
    if not sys.stderr.isatty():
        yield None
        return
    with ExitStack() as stack:
        shown: list[Callable[[float], None]] = []

        def report(fraction: float) -> None:
            if not shown and fraction < 1:
                shown.append(stack.enter_context(_rich_bar(name)))
            if shown:
                shown[0](fraction)

        yield report


@contextmanager
def _rich_bar(name: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(name)), total=1)
        yield lambda fraction: bar.update(task, completed=fraction)
