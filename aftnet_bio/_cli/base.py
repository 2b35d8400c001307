"""What all commands share: grouped help, messages on stderr, and errors without tracebacks."""

import atexit
import gc
import io
import logging
import os
import re
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from data_adapters import InputError
from data_adapters._shared.options import command_line

_PACKAGES = ("aftnet_bio", "pathways", "data_adapters")
# The last two import it while a second process reads their cohorts.
_WITHOUT_ANNDATA_AT_FIRST = ("doctor", "enrich", "kegg", "evaluate", "predict")
# A command never uses the threads that BLAS would start, and Arrow's own allocator is slow to take its first memory.
_LEAN_START = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
# An id from a user's file must not steer the terminal.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    return _CONTROL.sub("?", text)


class Group(click.Group):
    """Writes UTF-8 to files and pipes, for which Windows would choose a code page that lacks λ and the minus sign."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
        # Words that are handed in come from another program, whose process this is.
        owns_process = not args and kwargs.get("args") is None
        return super().main(*args, obj=owns_process, **kwargs)


class Option(click.Option):
    """An option that is listed under a heading."""

    def __init__(self, *args: Any, section: str = "Options", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section


class Command(click.Command):
    """Keeps the words of the command line, and the order of its options, in `context.meta`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["words"] = ["aftnet", self.name, *args]
        args = self.expand(ctx, args)
        ctx.meta["order"] = [parameter.name for parameter in self.make_parser(ctx).parse_args(list(args))[2]]
        return super().parse_args(ctx, args)

    def expand(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A command may replace some words by those that they stand for."""
        return args

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections[getattr(parameter, "section", "Options")].append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def invoke(self, ctx: click.Context) -> Any:
        ctx.meta["quiet"] = ctx.params.pop("quiet")
        with _logging_to_stderr(quiet=ctx.meta["quiet"]), _stopping_cleanly(), command_line():
            try:
                if ctx.obj:
                    self._start_lean()
                return super().invoke(ctx)
            except InputError as error:
                raise click.ClickException(printable(str(error))) from error
            except BrokenPipeError:
                raise
            except OSError as error:
                remedy = "Check the path, its permissions and the free disk space."
                raise click.ClickException(printable(f"{error}. {remedy}")) from error
            except MemoryError as error:
                remedy = "Use fewer --jobs or --n-genes, or a machine with more."
                raise click.ClickException(f"There is not enough memory. {remedy}") from error

    def _start_lean(self) -> None:
        """Settings for a process that ends with this command."""
        # Imports and parsers make many objects that all stay, and Python would search them for garbage again and again.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)  # the last searches take a second, to free what the system takes back anyway
        os.environ.update({name: value for name, value in _LEAN_START.items() if name not in os.environ})
        if self.name not in _WITHOUT_ANNDATA_AT_FIRST:
            import_anndata()


def say(text: str) -> None:
    """Print a result, unless --quiet was given."""
    if not click.get_current_context().meta["quiet"]:
        click.echo(printable(text))


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        click.echo(printable(prefix + self.format(record)), err=True)


@contextmanager
def _logging_to_stderr(*, quiet: bool) -> Iterator[None]:
    level = logging.DEBUG if os.environ.get("AFTNET_DEBUG") else logging.WARNING if quiet else logging.INFO
    handler, earlier = _Handler(), {logger: logger.level for logger in map(logging.getLogger, _PACKAGES)}
    for logger in earlier:
        logger.addHandler(handler)
        logger.setLevel(level)
    try:
        yield
    finally:
        for logger, old_level in earlier.items():
            logger.removeHandler(handler)
            logger.setLevel(old_level)


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Treat a job scheduler's SIGTERM like Ctrl-C, so that drafts are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def import_anndata() -> None:
    """anndata imports these if it finds them, which takes a third of its time. No local file needs them."""
    if not click.get_current_context().obj:
        return
    hidden = [name for name in ("dask", "xarray", "fsspec") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None is how Python marks a module as absent
    try:
        import_module("anndata")
    finally:
        for name in hidden:
            del sys.modules[name]
    gc.freeze()  # modules are no garbage
