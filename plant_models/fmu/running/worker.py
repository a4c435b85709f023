"""The worker process: it steps one FMU on request, so that a crash takes nothing else down."""

import os
import pickle
import signal
import threading
import time
from typing import BinaryIO

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.running import library
from plant_models.fmu.running.local import LocalInstance

_MOST_LOG_BYTES = 1 << 20


def serve() -> None:
    """Answer pickled requests on standard input. Standard error is the log file."""
    # The parent decides what Ctrl-C means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_orphaned, args=(os.getppid(),), daemon=True).start()
    # An FMU may print or read; that must not reach the pipes.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    library.LOG_LISTENERS.append(_write_log)
    instance = None
    try:
        instance = LocalInstance(*pickle.load(requests))
        _answer(answers, instance.initial)
        while True:
            method, argument = pickle.load(requests)
            # It lives on after a failure, since an earlier state may yet be restored.
            try:
                _answer(answers, getattr(instance, method)(argument))
            except (PlantError, PlantInputError) as error:
                _answer(answers, error)
    except (PlantError, PlantInputError) as error:
        _answer(answers, error)
    except EOFError:
        pass
    finally:
        if instance:
            instance.close()


def _answer(answers: BinaryIO, content: object) -> None:
    answers.write(pickle.dumps(content))
    answers.flush()


def _write_log(line: str) -> None:
    if os.fstat(2).st_size > _MOST_LOG_BYTES:
        os.ftruncate(2, 0)
    os.write(2, line.encode() + b"\n")


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
