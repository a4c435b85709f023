"""The processes in which a Dask worker has its tasks done.

A task that crashes or hangs costs only its own process. Dask never loses the worker, so it can
neither blame the worker's other tasks nor be left with none.
"""

import json
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import cloudpickle

_IDLE_S = 300.0
# A process has a core to itself at most, and a thread that waits for work spins.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_START = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as m; m.serve()"
)


class Task(NamedTuple):
    """`work` is called with the shared values that `needs` names."""

    work: Callable[..., Any]
    needs: Sequence[str] = ()


class Lost(NamedTuple):
    """Stands for the outcome of a task that never gave one."""

    reason: str


class _Deadline(NamedTuple):
    within_s: float
    otherwise: str


class _Process:
    def __init__(self) -> None:
        # Its temporary files are ours to remove, since a killed process cannot.
        self._scratch = tempfile.mkdtemp(prefix="cosim-")
        self._timer: threading.Timer | None = None
        self.overdue: Lost | None = None
        self.popen = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps([*map(str, sys.path)])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"TMPDIR": self._scratch},
            # Ctrl-C is for the user's program alone, which then stops this one.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def call(self, parts: tuple[bytes, ...]) -> bytes | None:
        """None if the process ended without a reply."""
        assert self.popen.stdin is not None
        assert self.popen.stdout is not None
        self._expect(None)
        try:
            _send(parts, self.popen.stdin)
            while isinstance(reply := pickle.load(self.popen.stdout), _Deadline):
                self._expect(reply)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self.popen.wait(1)
            self.stop()
            return None
        self._expect(_Deadline(_IDLE_S, ""))
        return bytes(reply)

    def stop(self) -> None:
        self._expect(None)
        if sys.platform != "win32" and self.popen.returncode is None:
            with suppress(OSError):
                os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.kill()
        self.popen.wait()
        for pipe in filter(None, (self.popen.stdin, self.popen.stdout)):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _expect(self, deadline: _Deadline | None) -> None:
        if self._timer:
            self._timer.cancel()
        if deadline:
            self._timer = threading.Timer(deadline.within_s, self._give_up, [deadline.otherwise])
            self._timer.daemon = True
            self._timer.start()

    def _give_up(self, reason: str) -> None:
        self.overdue = Lost(reason) if reason else None
        self.stop()


@dataclass(slots=True)
class _Group:
    """The processes that one worker keeps for one dispatcher."""

    started: list[_Process] = field(default_factory=list)
    idle: list[_Process] = field(default_factory=list)
    stopped: bool = False


_groups: dict[str, _Group] = {}
_lock = threading.Lock()


def call(dispatcher: str, *parts: bytes) -> bytes | Lost:
    """Call the first of the pickled parts with the others. `returned` reads the reply.

    A crash may be the doing of an earlier task or of a passing lack of memory, so a new process
    gets a second try.
    """
    for first_try in (True, False):
        with _lock:
            group = _groups.setdefault(dispatcher, _Group())
            if group.stopped:
                return Lost("it was stopped")
            if first_try and group.idle:
                process = group.idle.pop()
            else:
                group.started = [each for each in group.started if each.popen.returncode is None]
                group.started.append(process := _Process())
        if (reply := process.call(parts)) is not None:
            if not process.overdue:
                group.idle.append(process)
            return reply
        if process.overdue:
            return process.overdue
    status = process.popen.returncode
    ending = f"exit status {status}" if status >= 0 else signal.strsignal(-status)
    return Lost(f"the run killed its worker twice ({ending}), or memory ran out")


def stop(dispatcher: str) -> None:
    with _lock:
        group = _groups.get(dispatcher, _Group())
        _groups[dispatcher] = _Group(stopped=True)
    for process in group.started:
        process.stop()


def returned(reply: bytes) -> Any:
    value, error = pickle.loads(reply)
    if error:
        raise error
    return value


# What follows runs in the process itself.

_replies: IO[bytes] | None = None
_last_deadline: tuple[float, _Deadline] | None = None


def set_deadline(within_s: float, otherwise: str) -> None:
    """Unless the task ends or calls again within this time, it is lost for the reason given."""
    global _last_deadline
    # A fast loop tells its worker only now and then, and the deadline allows for that.
    spare_s = min(1.0, within_s / 10)
    deadline = _Deadline(min(within_s + spare_s, threading.TIMEOUT_MAX), otherwise)
    now_s = time.monotonic()
    told = _last_deadline and _last_deadline[1] == deadline and now_s < _last_deadline[0] + spare_s
    if _replies and not told:
        _last_deadline = now_s, deadline
        _send(deadline, _replies)


def serve() -> None:
    global _replies, _last_deadline
    # The pipes move aside, where a user's `print` or `input` cannot reach them.
    requests, _replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    scratch = os.environ["TMPDIR"]
    tasks: queue.SimpleQueue[tuple[bytes, ...]] = queue.SimpleQueue()

    def listen() -> None:
        """The pipe closes when the worker dies, and this process must not outlive it."""
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        parts, _last_deadline = tasks.get(), None
        try:
            work, *shared = map(pickle.loads, parts)
            reply = cloudpickle.dumps((work(*shared), None))
        except Exception as error:
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
            reply = cloudpickle.dumps((None, error))
        sys.stdout.flush()
        _send(reply, _replies)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
