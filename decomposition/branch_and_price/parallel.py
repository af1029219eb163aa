"""Running pricing jobs, one after another or through an executor."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from decomposition.branch_and_price.problem import Priced, PricingRequest
from polytope.runtime.clock import Clock, paced
from polytope.runtime.workers import stopping_at_a_loss

_POLL_SECONDS = 0.1
"""How long a wait for a job lasts before the clock is asked again, so that a stop is felt at once."""


def run_all(
    jobs: Sequence[tuple[Callable[[PricingRequest], Priced], PricingRequest]],
    executor: Executor | None,
    clock: Clock,
) -> list[Priced]:
    """The answers in order. Raises `Stopped` if a worker is lost, or if the clock may have cut them short."""
    if executor is None:
        answers = [price(request) for price, request in jobs if not clock.stopped()]
    else:
        futures: list[Future[Priced]] = []
        try:
            with stopping_at_a_loss(clock):
                for job in paced(clock, jobs):
                    futures.append(executor.submit(*job))
                for future in futures:
                    while not (future.done() or clock.stopped()):
                        wait([future], _POLL_SECONDS)
                    clock.raise_if_stopped()
                    future.result()  # A failure need not wait for the later blocks.
        finally:
            for future in futures:
                future.cancel()
        answers = [future.result() for future in futures]
    clock.raise_if_stopped()
    return answers


@contextmanager
def thread_pool(executor: Executor | None, clock: Clock) -> Iterator[Executor | None]:
    """The caller's executor, or else threads if the clock allows several."""
    with ThreadPoolExecutor(clock.threads) as threads:
        yield executor or (threads if clock.threads > 1 else None)
