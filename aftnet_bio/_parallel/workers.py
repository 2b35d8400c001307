"""Where resampling runs: threads here, or a Dask cluster. Each task carries its own seed, so results are the same."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from contextvars import copy_context
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config

from aftnet_bio._parallel.blas import one_blas_thread
from data_adapters import InputError
from data_adapters._shared.options import option
from data_adapters._shared.progress import progress

Study = TypeVar("Study")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """`scheduler` is None, or anything that `connect` takes."""

    n_jobs: int = 1
    scheduler: Any = None

    def __post_init__(self) -> None:
        if self.n_jobs == 0:
            raise InputError("The number of jobs cannot be 0. Give a positive number, or -1 for all cores.")

    def map(self, work: Callable[[Study, Any], Result], study: Study, tasks: Sequence[Any], label: str) -> list[Result]:
        """`work(study, task)` for each task, in order. A cluster tells studies apart by their `fingerprint`."""
        with connect(self.scheduler) as cluster, one_blas_thread():
            if cluster is None:
                # The solver releases the GIL, and threads share the matrix. The context says how to spell options.
                with parallel_config(backend="threading", n_jobs=self.n_jobs):
                    return _collect([delayed(copy_context().run)(work, study, task) for task in tasks], label)
            from aftnet_bio._parallel.cluster import run_task

            name = cluster.send(study)
            with parallel_config(backend="dask", client=cluster.client, n_jobs=-1):
                return _collect([delayed(run_task)(work, name, task) for task in tasks], label)


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """The cluster of an address or a client. An open one passes through, so that several steps can share it."""
    if scheduler is None:
        yield None
        return
    if find_spec("distributed") is None:
        raise InputError(f"{option('scheduler')} needs Dask. Install aftnet-bio with its 'cluster' extra.")
    from aftnet_bio._parallel.cluster import Cluster

    with nullcontext(scheduler) if isinstance(scheduler, Cluster) else closing(Cluster(scheduler)) as cluster:
        yield cluster


def _collect(calls: list[Any], label: str) -> list[Any]:
    results = []
    with progress(label, len(calls)) as advance:
        for result in Parallel(return_as="generator", batch_size=1)(calls):
            results.append(result)
            advance(1)
    return results
