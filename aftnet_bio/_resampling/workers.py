"""Where resampling runs: threads here, or a Dask cluster. Each task carries its own seed, so results are the same."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from aftnet_bio._pipeline.study import Study
from data_adapters._errors import InputError
from data_adapters._progress import progress

Result = TypeVar("Result")
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60

# The study that each Dask client last sent to its workers: (fingerprint, future).
_sent: WeakKeyDictionary[Any, tuple[str, Any]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Workers:
    """`scheduler` is None, a Dask scheduler's address, or a Dask client."""

    n_jobs: int = 1
    scheduler: Any = None

    def __post_init__(self) -> None:
        if self.n_jobs == 0:
            raise InputError("The number of jobs cannot be 0. Give a positive number, or -1 for all cores.")

    def map(self, work: Callable[[Study, Any], Result], study: Study, tasks: Sequence[Any], label: str) -> list[Result]:
        """`work(study, task)` for each task, in order."""
        with connect(self.scheduler) as client, threadpool_limits(1):
            if client is None:
                # The solver releases the GIL, and threads share the matrix.
                with parallel_config(backend="threading", n_jobs=self.n_jobs):
                    return _collect([delayed(work)(study, task) for task in tasks], label)
            remote = _send(client, study)
            with parallel_config(backend="dask", client=client, n_jobs=-1):
                return _collect([delayed(_on_one_thread)(work, remote, task) for task in tasks], label)


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address. A client, or None, passes through."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install aftnet-bio with its 'cluster' extra.") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {scheduler} ({error}). Check the address, or leave out --scheduler."
        ) from error
    with client:
        yield client


def _send(client: Any, study: Study) -> Any:
    """Put the study on every worker, once. With a copy on each, losing a worker loses no data."""
    fingerprint, future = _sent.get(client, ("", None))
    if fingerprint != study.fingerprint or future.status != "finished":
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError as error:
            raise InputError("The Dask scheduler has no workers. Start some, or leave out --scheduler.") from error
        [future] = client.scatter([study], broadcast=True, hash=False)
        _sent[client] = (study.fingerprint, future)
    return future


def _on_one_thread(work: Callable[[Study, Any], Result], study: Study, task: Any) -> Result:
    # Threaded BLAS sums in another order, which would change the last digits.
    with threadpool_limits(1):
        return work(study, task)


def _collect(calls: list[Any], label: str) -> list[Any]:
    results = []
    with progress(label, len(calls)) as advance:
        for result in Parallel(return_as="generator", batch_size=1)(calls):
            results.append(result)
            advance(1)
    return results
