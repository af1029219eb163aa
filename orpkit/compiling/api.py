"""`compile_kernels`: fill the cache of kernels ahead of time."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from orpkit.compiling.rehearsals import REHEARSALS
from polytope.runtime import kernel_cache
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError
from polytope.runtime.kernels import JIT_IS_DISABLED
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.solvers.isolation import call_isolated

_REPORT_SECONDS = 0.2
_BYTES_PER_PROCESS = 2**30
"""What a process takes while it compiles, with a margin."""


@dataclass(frozen=True)
class CompiledKernels:
    """What `compile_kernels` did.

    Attributes:
        ready: The groups of methods that will not have to compile.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        seconds: How long it took.
    """

    ready: tuple[str, ...]
    stopped_by: StoppedBy
    seconds: float


def compile_kernels(
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> CompiledKernels:
    """Compile the kernels of every method for this kind of processor, and keep them on disk.

    Args:
        time_limit: In seconds.
        memory_limit: In GB. Default: half of what the process may use.
        threads: How many processes compile at a time. Default: as many as there are cores.
        progress: Called with a `Progress` now and then.

    Returns:
        The groups of methods that are ready. At a limit or on Ctrl-C, the kernels so far stay in the cache.

    Raises:
        InputError: The kernels cannot be kept, as on a full disk.
    """
    if JIT_IS_DISABLED:
        raise InputError("NUMBA_DISABLE_JIT is set, so no kernel is compiled; unset it")
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        ready: list[str] = []
        stops: list[StoppedBy] = []

        def prepare(group: str) -> None:
            try:
                call_isolated(_rehearse, (group,), clock)
            except Stopped as stop:
                stops.append(stop.reason)
            else:
                ready.append(group)

        with ThreadPoolExecutor(_process_count(clock)) as pool:
            jobs = {pool.submit(prepare, group): group for group in REHEARSALS}
            while waiting := wait(jobs, _REPORT_SECONDS).not_done:
                under_way = ", ".join(group for job, group in jobs.items() if job.running())
                report(f"compiling for {under_way}", ready=len(ready), to_go=len(waiting))
        for job in jobs:
            job.result()
        in_order = tuple(group for group in REHEARSALS if group in ready)
        return CompiledKernels(in_order, stops[0] if stops else "completed", clock.seconds)


def _process_count(clock: Clock) -> int:
    return max(1, min(clock.threads, int(clock.free_memory() // _BYTES_PER_PROCESS)))


def _rehearse(group: str) -> None:
    REHEARSALS[group]()
    if kernel_cache.FAILURES:
        raise InputError(
            f"the kernels cannot be kept, so each run will compile them: {kernel_cache.FAILURES[0]}. "
            "NUMBA_CACHE_DIR chooses their folder"
        )
