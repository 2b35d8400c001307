"""Progress bars, drawn only on a terminal."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

_log = logging.getLogger(__name__)
# The display that is already drawn, which further bars join: a terminal can have only one.
_display: ContextVar[Any] = ContextVar("display", default=None)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar. The bar shows when stderr is a terminal and INFO messages are logged."""
    if not (sys.stderr.isatty() and _log.isEnabledFor(logging.INFO)):
        yield lambda _amount: None
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with ExitStack() as stack:
        if (display := _display.get()) is None:
            display = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            stack.callback(_display.reset, _display.set(display))
        task = display.add_task(escape(description), total=total)
        stack.callback(display.remove_task, task)
        yield lambda amount: display.advance(task, amount)
