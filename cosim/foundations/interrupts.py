"""Ctrl-C at a moment when stopping at once would lose work."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interrupt_noted() -> Iterator[threading.Event]:
    """A first Ctrl-C only sets the event. A second one interrupts."""
    interrupted = threading.Event()
    earlier = signal.getsignal(signal.SIGINT)
    # Only the main thread gets signals, and a program that ignores them may go on doing so.
    if threading.current_thread() is not threading.main_thread() or not callable(earlier):
        yield interrupted
        return

    def handle(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    signal.signal(signal.SIGINT, handle)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, earlier)


@contextmanager
def interrupt_deferred(then_say: str = "") -> Iterator[None]:
    """A first Ctrl-C takes effect once the block is done."""
    with interrupt_noted() as interrupted:
        yield
    if interrupted.is_set():
        raise KeyboardInterrupt(then_say)
