"""Messages name an option as their reader would type it: an argument in Python, a flag on the command line."""

import shlex
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# None in Python. On the command line: the prefix of some flags, and the options that take it.
_flags: ContextVar[tuple[str, Collection[str]] | None] = ContextVar("flags", default=None)


@contextmanager
def command_line(prefix: str = "", prefixed: Collection[str] = ()) -> Iterator[None]:
    """Spell options as flags. With the prefix "test-", `time_unit` is --test-time-unit if it is among `prefixed`."""
    token = _flags.set((prefix, prefixed))
    try:
        yield
    finally:
        _flags.reset(token)


def option(name: str, value: object = None, *, flag: str | None = None) -> str:
    """`time_unit="days"` in Python and `--time-unit days` on the command line. `flag` is for one with another name."""
    spelling = _flags.get()
    if spelling is None:
        return f"{name}={'...' if value is None else _literal(value)}"
    prefix, prefixed = spelling
    typed = flag or f"--{prefix if name in prefixed else ''}{name.replace('_', '-')}"
    if value is None or value is True:
        return typed
    return f"{typed} {shlex.quote(','.join(map(str, value)) if isinstance(value, list | tuple) else str(value))}"


def either(*, python: str, command: str) -> str:
    """For a remedy that differs by more than the spelling of an option."""
    return python if _flags.get() is None else command


def source_argument() -> str:
    """The first argument of a reading, as in "pass it as SOURCE"."""
    return either(python="the source", command="SOURCE")


def cohort_option(column: str) -> str:
    """The option that fits the cohorts or batches of one table apart. Its flag is not named after its argument."""
    return option("cohort_key", column, flag="--cohort-column")


def _literal(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return f'"{value}"' if isinstance(value, str) and not set(value) & set('"\\') else repr(value)
