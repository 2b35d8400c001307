"""The steps of a run, each named with the time left: as a bar on a terminal, and in the log elsewhere."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

from data_adapters._shared.progress import progress

_log = logging.getLogger(__name__)
# A shorter run needs no estimate of the time left.
_LONG_SECONDS = 10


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
