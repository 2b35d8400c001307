"""Using a second core for work that holds the interpreter, such as parsing and writing, which threads cannot share."""

import gc
import io
import multiprocessing
import os
import pickle
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import click

Result = TypeVar("Result")

# A result is copied from one process to the other, which a large matrix has no room for.
_MAX_INPUT_BYTES = 120_000_000
_PLAIN_TEXT, _COMPRESSION = (".tsv", ".txt", ".csv"), 4
# Forking asks the system for as much memory again, although little of it is used.
_MAX_CELLS = 25_000_000


def has_second_core(jobs: int | None = None) -> bool:
    """Only Linux forks safely with these libraries loaded, and only a process that is the command's own may."""
    is_allowed = sys.platform == "linux" and click.get_current_context().obj and jobs != 1
    return bool(is_allowed) and len(os.sched_getaffinity(0)) > 1


@contextmanager
def beside(work: Callable[[], Result], *, apart: bool) -> Iterator[Callable[[], Result]]:
    """Yield a function to call once, which gives the result of `work`, or raises its error. Messages appear only then.

    If `apart`, the work starts now in a copy of this process, so whatever it changes in memory is lost.
    """
    if not apart:
        yield work
        return
    # Not multiprocessing's pipe, which copies a matrix several times over.
    reading, writing = os.pipe()
    receiver, sender = os.fdopen(reading, "rb"), os.fdopen(writing, "wb")
    copy = multiprocessing.get_context("fork").Process(target=_send_outcome, args=(work, receiver, sender))
    with warnings.catch_warnings():
        # The other threads are idle pools that renew themselves in a copy, and the bars, which it never draws.
        warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
        copy.start()
    sender.close()

    def result() -> Result:
        try:
            messages, value, error = pickle.load(receiver)
        except (EOFError, pickle.UnpicklingError) as ended:
            raise click.ClickException(
                "A second process of this command was stopped, probably for lack of memory. Free some, and repeat it."
            ) from ended
        click.echo(messages, err=True, nl=False)
        if error is not None:
            raise error
        return value

    try:
        yield result
    finally:
        copy.terminate()  # which it takes as Ctrl-C, and so removes its drafts
        receiver.close()
        copy.join()


def _send_outcome(work: Callable[[], Any], receiver: BinaryIO, sender: BinaryIO) -> None:
    receiver.close()  # or sending would wait for ever if the command were killed
    messages = sys.stderr = io.StringIO()
    outcome: tuple[Any, Exception | None]
    try:
        outcome = work(), None
    except Exception as error:  # noqa: BLE001  # the command raises it
        error.add_note(traceback.format_exc())
        outcome = None, error
    with sender:
        pickle.dump((messages.getvalue(), *outcome), sender, pickle.HIGHEST_PROTOCOL)


def are_small_files(paths: Iterable[str]) -> bool:
    """Whether all are files or folders here, and not downloads, whose progress the user must see, or pipes."""
    total, pending = 0, [os.path.expanduser(path) for path in paths]  # noqa: PTH111  # Path raises on a long name
    for path in pending:
        if os.path.isdir(path) and os.access(path, os.R_OK) and not os.path.islink(path):  # noqa: PTH112, PTH114
            pending += [entry.path for entry in os.scandir(path)]
        elif os.path.isfile(path):  # noqa: PTH113
            total += Path(path).stat().st_size * (1 if path.endswith(_PLAIN_TEXT) else _COMPRESSION)
        else:
            return False
        if total > _MAX_INPUT_BYTES:
            return False
    return True


def load_libraries(*, fits: bool) -> None:
    """Load what the analysis and its report will need, while other processes read the inputs."""
    import_module("aftnet_bio._report.html").prepare(fits=fits)
    gc.freeze()
    # numba does this before it runs any compiled code.
    import_module("numba.core.registry").cpu_target.target_context.refresh()
    gc.freeze()


def write_all(adata: Any, folder: Path, *, shares: bool) -> None:
    """The tables and the cohort, beside the report."""
    from aftnet_bio._report.folder.contents import write_data, write_presentation

    if not shares or adata.n_obs * adata.n_vars > _MAX_CELLS:
        write_data(adata, folder)
        write_presentation(adata, folder)
        return
    with beside(partial(write_data, adata, folder), apart=True) as wait_for_data:
        write_presentation(adata, folder)
        wait_for_data()
