"""A Dask scheduler as a plain executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from polytope.runtime.errors import InputError, shown
from polytope.runtime.loading import load_extra

_CONNECT_SECONDS = 10


@contextmanager
def cluster(address: str | None) -> Iterator[tuple[Executor | None, int]]:
    """An executor and its number of threads, or (None, 0) without an address. Tasks left over are cancelled."""
    if address is None:
        yield None, 0
        return
    distributed = load_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {shown(address)}: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield executor, max(1, sum(client.nthreads().values()))
        finally:
            executor.shutdown(wait=False)
