"""A Dask scheduler as a plain executor."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from typing import Any

from polytope.runtime.errors import InputError, require_type, shown
from polytope.runtime.loading import load_extra

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 0.5
_POLL_SECONDS = 0.1


def _is_not_about_the_connection(record: logging.LogRecord) -> bool:
    """Dask logs a traceback when its scheduler is gone. Our result says so in a line."""
    return not (record.exc_info and isinstance(record.exc_info[1], OSError | asyncio.CancelledError))


class _DaskExecutor(Executor):
    """Once the scheduler is lost, every task fails with BrokenExecutor.

    Dask's own executor waits for the scheduler whenever a task is cancelled. This one never waits.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._tasks: dict[Future[Any], Any] = {}
        self._closed = threading.Event()
        threading.Thread(target=self._watch_scheduler, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        if self._client.status != "running":
            raise BrokenExecutor("the scheduler is lost")
        future: Future[Any] = Future()
        task = self._tasks[future] = self._client.submit(function, *arguments, pure=False, **keywords)
        future.add_done_callback(lambda _: self._tasks.pop(future).release())
        task.add_done_callback(lambda _: self._fetch(task, future))
        return future

    def _fetch(self, task: Any, future: Future[Any]) -> None:
        with contextlib.suppress(InvalidStateError):  # The future was cancelled, or has failed already.
            try:
                result = task.result()
            except BaseException as error:
                is_tasks_own = task.status == "error" and self._client.status == "running"
                future.set_exception(error if is_tasks_own else BrokenExecutor(str(error)))
            else:
                future.set_result(result)

    def _watch_scheduler(self) -> None:
        while not self._closed.wait(_POLL_SECONDS):
            if self._client.status != "running":
                for future in list(self._tasks):
                    with contextlib.suppress(InvalidStateError):
                        future.set_exception(BrokenExecutor("the scheduler is lost"))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """The scheduler drops the tasks of a client that leaves. One that does not answer is not waited for."""
        self._closed.set()
        closing = threading.Thread(target=self._close, daemon=True)
        closing.start()
        closing.join(_CLOSE_SECONDS)

    def _close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close()


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[tuple[Executor | None, int]]:
    """An executor and its number of threads, or (None, 0) without an address. Tasks left over are cancelled."""
    if address is None:
        yield None, 0
        return
    if not hasattr(address, "scheduler_address"):  # Dask takes one of its clusters for its address.
        require_type(address, str, "scheduler", "an address such as 'tcp://127.0.0.1:8786'")
    distributed = load_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        threads = sum(client.nthreads().values())
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {shown(address)}: {error}") from None
    logging.getLogger("distributed.client").addFilter(_is_not_about_the_connection)
    with _DaskExecutor(client) as executor:
        yield executor, max(1, threads)
