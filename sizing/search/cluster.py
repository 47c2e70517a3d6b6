"""Dask: connecting, checking versions, sending a study to each worker once, and handing out its batches.

The series and any strategy of the user's go to each worker once. A worker whose source differs is refused. If a worker
dies, its batches go to the others. Each worker compiles the kernels on first use. Processors of different kinds may
differ in the last digits, and a swarm can then take another path.

| If | The run |
|---|---|
| There is no worker yet | Says so, and waits two minutes |
| All workers are gone | Says so, waits 30 s for another, and stops |
| The scheduler ends | Stops at once |
| The scheduler does not answer | Stops after 30 s |
| One batch ends several workers in turn | Stops, since they may lack memory |

The `wait_for_workers_timeout` of joblib lengthens both waits for a worker. After Ctrl-C or SIGTERM the cluster stays
up, and its workers only finish the batch that they are on.
"""

import itertools
import logging
import sys
import time
import uuid
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import joblib

from problems.base.errors import Fault, InputError
from sizing.search import remote

T = TypeVar("T")

_CONNECT_S, _FIRST_WORKER_S = 15, 120
_NEXT_WORKER_S = 30  # enough for a nanny to start a dead worker again
_ANSWER_S, _GOODBYE_S = 30, 1  # how long the scheduler may be silent during the work, and after it
_CHECK_S, _POLL_S = 0.5, 0.005


@contextmanager
def connected(address: str) -> Iterator[None]:
    """Make the scheduler at `address` joblib's backend."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install the product with its extra: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        with joblib.parallel_config(backend="dask", client=client):
            yield
    finally:
        _close(client)


def _close(client: Any) -> None:
    """In silence: the cluster may be gone, and the run's own error matters more than Dask's traceback."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        client.close(timeout=_GOODBYE_S)
    except Exception:
        client.status = "closed"  # or it would wait for the scheduler once more when it is collected
    finally:
        log.disabled = was_disabled


class Cluster:
    """The cluster behind joblib's Dask backend.

    Tasks go straight to its client: joblib would run them in this process if the cluster had one thread, and wait
    for ever if it had none.
    """

    def __init__(self, backend: Any) -> None:
        self._client, self._options = backend.client, getattr(backend, "submit_kwargs", {})
        self._callers_wait_s = getattr(backend, "wait_for_workers_timeout", None) or 0
        self._threads, self._checked = 0, -float("inf")

    @contextmanager
    def delivered(self, token: str, parcel: bytes) -> Iterator[None]:
        """While this lasts, each worker holds the study, those that join later included."""
        from distributed import WorkerPlugin

        def version() -> str:  # sent as code, so that it also answers where the product is missing
            try:
                from sizing.search.remote import build
            except ImportError:
                return "no usable sizing"
            return build()

        class Delivery(WorkerPlugin):  # type: ignore[misc]
            def setup(self, worker: Any) -> None:
                from sizing.search.remote import unpack

                with suppress(InputError):  # a late worker of another version refuses its first batch instead
                    unpack(token, parcel, sender)

        client, wait_s = self._client, max(_FIRST_WORKER_S, self._callers_wait_s)
        if not self._await_threads(wait_s, "The cluster has no worker yet"):
            raise InputError(f"the scheduler has had no worker for {wait_s:g} s; start one, and run the same command")
        sender, name = remote.build(), f"sizing-{uuid.uuid4().hex}"
        with self._in_touch():
            versions = client.run(version, on_error="ignore")
        for address, found in versions.items():
            if found != sender:
                raise InputError(
                    f"the worker at {address} has {found}, and this machine sizing {sender}; "
                    "install the same version everywhere"
                )
        try:
            with self._in_touch():
                client.register_plugin(Delivery(), name=name)
            yield
        finally:
            with suppress(Exception):  # the cluster may be gone, and the run's own error matters more
                client.sync(client.scheduler.unregister_worker_plugin, name=name, callback_timeout=_GOODBYE_S)

    def threads(self) -> int:
        """How many the workers have together. If all are gone, this waits a while for another."""
        if time.monotonic() - self._checked > _CHECK_S:
            wait_s = max(_NEXT_WORKER_S, self._callers_wait_s)
            self._threads = self._await_threads(wait_s, "The cluster has lost all its workers")
            self._checked = time.monotonic()
            if not self._threads:
                raise Fault(f"the cluster lost all its workers, and no other came in {wait_s:g} s. Start some.")
        return self._threads

    def results(self, tasks: Iterator[Callable[[], T]]) -> Generator[T, None, None]:
        """As they are finished. Dask gives a dead worker's tasks to the others."""
        from distributed import as_completed

        client, running = self._client, set[Any]()
        finished = as_completed(loop=client.loop, with_results=True, raise_errors=False)
        try:
            while True:
                room = max(2 * self.threads() - len(running), 0)  # so that each thread has its next task at hand
                for task in itertools.islice(tasks, room):
                    with self._in_touch():
                        future = client.submit(
                            remote.done, task, **{**self._options, "key": f"sizing-{uuid.uuid4().hex}"}
                        )
                    running.add(future)
                    finished.add(future)
                if not running:
                    return
                if not finished.has_ready():
                    time.sleep(_POLL_S)
                for future, result in finished.next_batch(block=False):
                    running.remove(future)
                    yield self._result(future, result)
        finally:
            for future in running:
                future.release()

    def _result(self, future: Any, result: Any) -> Any:
        from distributed import KilledWorker

        if isinstance(result, remote.Done):
            return result.result
        if future.status != "error":
            self._count_threads()  # a lost scheduler cancels all tasks, and is the better thing to name
            raise Fault("the Dask scheduler dropped the run's tasks, as it does when it is restarted.")
        _, error, _ = result
        if isinstance(error, KilledWorker):
            raise Fault("one batch of designs ended several workers in turn. They may lack memory; see their logs.")
        raise error

    def _await_threads(self, wait_s: float, why: str) -> int:
        began, threads = time.monotonic(), self._count_threads()
        if not threads:
            print(f"{why}; waiting up to {wait_s:g} s for one to join.", file=sys.stderr)
        while not threads and time.monotonic() - began < wait_s:
            time.sleep(_CHECK_S)
            threads = self._count_threads()
        return threads

    def _count_threads(self) -> int:
        with self._in_touch():
            if self._client.status != "running":
                raise ConnectionError("the connection closed")
            return sum(self._client.nthreads(callback_timeout=_ANSWER_S).values())

    @contextmanager
    def _in_touch(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a client that is closing down fails in many ways
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            cause = "it does not answer" if isinstance(error, TimeoutError) else "the connection closed"
            raise Fault(f"the Dask scheduler was lost: {cause}. See that the cluster is running.") from None
