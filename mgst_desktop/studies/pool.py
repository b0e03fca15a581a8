"""Run numbered tasks on several processes, in a way that can be cancelled."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.synchronize import Event
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from engine.errors import Cancelled, InputError
from engine.progress import Progress, portion

Result = TypeVar("Result")

MAX_WORKERS = 61  # the most that Windows can wait on
_WORTH_A_POOL = 3.0  # seconds of work; starting the processes takes about one
_CHUNK_SECONDS = 0.25
_worker: dict[str, Any] = {}


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, MAX_WORKERS)


def run_tasks(
    task: Callable[[int, Progress], Result], indices: range, workers: int, progress: Progress
) -> list[Result]:
    """`task(index, progress)` for each index, in order. `task` must survive pickling.

    Work begins in this process, and moves to a pool once enough of it is seen to remain. Every
    process has one BLAS thread, so that rounding does not depend on where a task ran.
    """
    results: list[Result] = []
    began = time.monotonic()
    with threadpool_limits(1):
        for done, index in enumerate(indices):
            elapsed, left = time.monotonic() - began, len(indices) - done
            if workers > 1 and elapsed > _CHUNK_SECONDS and elapsed * left > _WORTH_A_POOL * done:
                size = max(1, int(done * _CHUNK_SECONDS / elapsed))
                chunks = [indices[k : k + size] for k in range(done, len(indices), size)]
                rest = portion(progress, done / len(indices), 1)
                return results + _in_pool(task, chunks, min(workers, len(chunks)), rest)
            watch = _at(progress, done / len(indices))
            watch(0, "")
            results.append(task(index, watch))
    return results


def _at(progress: Progress, done: float) -> Progress:
    """A task's own steps only give the chance to cancel."""
    return lambda _done, _step: progress(done, "Simulating trials")


def _in_pool(
    task: Callable[[int, Progress], Result], chunks: list[range], workers: int, progress: Progress
) -> list[Result]:
    context = multiprocessing.get_context("spawn")  # forking beside Qt's threads can deadlock
    stop = context.Event()
    pool = ProcessPoolExecutor(workers, context, _start_worker, (task, stop))
    results: list[Result] = []
    try:
        with _interrupts_held():
            futures = [pool.submit(_run_chunk, chunk) for chunk in chunks[:workers]]
        futures += [pool.submit(_run_chunk, chunk) for chunk in chunks[workers:]]
        for done, future in enumerate(futures):
            while True:
                _at(progress, done / len(chunks))(0, "")
                if wait([future], timeout=0.1).done:
                    break
            results += future.result()
    except BrokenProcessPool:
        raise InputError(
            "A worker process ended unexpectedly. Memory may have run out, or a script may lack "
            'the guard `if __name__ == "__main__":`. One worker needs no other process.'
        ) from None
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    return results


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started here inherit the hold, so Ctrl+C during their imports prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(task: Callable[[int, Progress], Any], stop: Event) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl+C for all
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _worker.update(task=task, stop=stop, limits=threadpool_limits(1))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_chunk(indices: range) -> list[Any]:
    def watch(_done: float, _step: str) -> None:
        if _worker["stop"].is_set():
            raise Cancelled

    results = []
    for index in indices:
        watch(0, "")
        results.append(_worker["task"](index, watch))
    return results
