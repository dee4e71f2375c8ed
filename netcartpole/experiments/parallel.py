"""Work on several cores. Threads suffice, because kernels release the GIL, and need nothing to be picklable."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import TypeVar

from netcartpole.errors import whole_number

MAX_WORKERS = 1024

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def worker_count(workers: int | None) -> int:
    """`workers`, checked. None means every core that this process may use."""
    if workers is not None:
        return whole_number("workers", workers, 1, MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_finished(work: Callable[[Task], Outcome], tasks: Iterable[Task], workers: int) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, in the order that they finish."""
    if workers == 1:
        yield from ((task, work(task)) for task in tasks)
        return
    waiting = iter(tasks)
    pool = ThreadPoolExecutor(workers)
    try:
        running = {pool.submit(work, task): task for task in itertools.islice(waiting, 2 * workers)}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
                running |= {pool.submit(work, task): task for task in itertools.islice(waiting, 1)}
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
