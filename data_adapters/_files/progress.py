"""Progress bars, drawn only on a terminal. Elsewhere a long run logs its steps."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

_log = logging.getLogger(__name__)
# A shorter run needs no estimate of the time left.
_LONG_SECONDS = 10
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


@contextmanager
def steps(weights: Mapping[str, float]) -> Iterator[Callable[[str], AbstractContextManager[None]]]:
    """Yield a context for each step of a run, which names it and the time left. `weights` are rough costs."""
    start, done = time.monotonic(), 0.0

    @contextmanager
    def step(name: str) -> Iterator[None]:
        nonlocal done
        elapsed, label = time.monotonic() - start, f"Step {list(weights).index(name) + 1} of {len(weights)}: {name}"
        left = elapsed * (sum(weights.values()) - done) / done if done else 0
        if elapsed + left > _LONG_SECONDS:
            label += (
                f" (about {f'{left / 60:.0f} minutes' if left > 90 else f'{5 * max(round(left / 5), 1)} seconds'} left)"
            )
        if not sys.stderr.isatty():
            _log.info("%s.", label)
        with progress(label, None):
            yield
        done += weights[name]

    yield step
