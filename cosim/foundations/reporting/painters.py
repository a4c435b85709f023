"""Processes that load Matplotlib while a drive runs, and then draw its pictures side by side."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress

_PAINTERS = 2

_pool: ProcessPoolExecutor | None = None
_begun: list[tuple[Callable[[], object], Future[object]]] = []


@contextmanager
def hired(warm_up: Callable[[], object], *meanwhile: Callable[[], object]) -> Iterator[None]:
    """Each painter does `warm_up`, and threads of this process do what is for `meanwhile`.

    They would save nothing on one core, or in a program that has drawn already.
    """
    global _pool
    if (os.cpu_count() or 1) > 1 and "matplotlib" not in sys.modules:
        # Some sandboxes allow no further process, or no semaphore.
        with suppress(OSError, NotImplementedError):
            pool = ProcessPoolExecutor(_PAINTERS, initializer=_follow_parent)
            for _ in range(_PAINTERS):
                pool.submit(warm_up)
            _pool = pool
            for job in meanwhile:
                threading.Thread(target=job, daemon=True).start()
    try:
        yield
    finally:
        if _pool:
            _pool.shutdown(cancel_futures=True)
        _pool = None
        _begun.clear()


def begin(job: Callable[[], object]) -> None:
    """With no painters, the job is done here and now."""
    if _pool:
        with suppress(BrokenExecutor):
            _begun.append((job, _pool.submit(job)))
            return
    job()


def finish() -> None:
    """Wait for every job, and do those whose painter has died."""
    while _begun:
        job, done = _begun.pop()
        try:
            done.result()
        except BrokenExecutor:
            job()


def _follow_parent() -> None:
    """An interrupted drive still gets its report, and a killed one leaves no painter behind."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(10)  # The drive comes first.

    def leave() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=leave, daemon=True).start()
