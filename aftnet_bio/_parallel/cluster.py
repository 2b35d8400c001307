"""A Dask cluster that holds one study on each of its workers. Only this module imports Dask."""

from collections.abc import Callable
from typing import Any
from uuid import uuid4

from distributed import Client, WorkerPlugin, get_worker

from aftnet_bio._parallel.blas import one_blas_thread
from data_adapters import InputError
from data_adapters._shared.options import option

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60


class _Holder(WorkerPlugin):
    """A plugin, because Dask thins scattered data to one copy, which dies with its worker. New workers get it too."""

    def __init__(self, study: Any) -> None:
        self.study = study


class Cluster:
    """`scheduler` is an address, or the user's own client, which is left open."""

    def __init__(self, scheduler: str | Client) -> None:
        self._owns_client = isinstance(scheduler, str)
        self.client = _open(scheduler) if isinstance(scheduler, str) else scheduler
        self._name, self._fingerprint = f"aftnet-{uuid4()}", ""

    def send(self, study: Any) -> str:
        """Give every worker the study, unless they have it, and return the name that `run_task` finds it by."""
        if self._fingerprint != study.fingerprint:
            try:
                self.client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
            except TimeoutError as error:
                raise InputError(
                    f"The Dask scheduler has no workers. Start some, or leave out {option('scheduler')}."
                ) from error
            self.client.register_plugin(_Holder(study), name=self._name)
            self._fingerprint = study.fingerprint
        return self._name

    def close(self) -> None:
        try:
            if self._fingerprint:
                self.client.unregister_worker_plugin(self._name)
        finally:
            if self._owns_client:
                self.client.close()


def run_task(work: Callable[[Any, Any], Any], name: str, task: Any) -> Any:
    holder: Any = get_worker().plugins[name]
    # Threaded BLAS sums in another order, which would change the last digits.
    with one_blas_thread():
        return work(holder.study, task)


def _open(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {address} ({error}). Check the address, or leave out {option('scheduler')}."
        ) from error
