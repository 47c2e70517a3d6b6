"""Dask: connecting, checking versions, and sending a study to each worker once."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import joblib

from problems.base.errors import InputError
from sizing.search import remote

_CONNECT_S, _FIRST_WORKER_S = 15, 120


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
        client = Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client, joblib.parallel_config(backend="dask"):
        yield


@contextmanager
def delivered(client: Any, token: str, parcel: bytes) -> Iterator[None]:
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

    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
    except TimeoutError:
        raise InputError(
            f"the scheduler has had no worker for {_FIRST_WORKER_S} s; start one, and run the same command"
        ) from None
    sender, name = remote.build(), f"sizing-{uuid.uuid4().hex}"
    for address, found in client.run(version, on_error="ignore").items():
        if found != sender:
            raise InputError(
                f"the worker at {address} has {found}, and this machine sizing {sender}; "
                "install the same version everywhere"
            )
    client.register_plugin(Delivery(), name=name)
    try:
        yield
    finally:
        with suppress(Exception):  # the cluster may be gone, and the run's own error matters more
            client.unregister_worker_plugin(name)
