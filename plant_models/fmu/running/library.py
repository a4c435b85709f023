"""Loading an FMU's binary through FMPy, and collecting its log."""

import contextlib
import ctypes
import re
from collections import deque
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from fmpy import calloc, fmi2, fmi3, free

from plant_models.errors import PlantInputError
from plant_models.fmu.description import CO_SIMULATION, Description
from plant_models.fmu.readiness import binary_name

# One log for the process: FMPy's formatter of FMI 2 messages can serve only one callback.
LOG: deque[str] = deque(maxlen=200)
LOG_LISTENERS: list[Callable[[str], None]] = []

_STATUSES = ("ok", "warning", "discard", "error", "fatal", "pending")
_TROUBLE = re.compile("error|warning|fatal|discard", re.IGNORECASE)


def status_name(status: int) -> str:
    return _STATUSES[status] if 0 <= status < len(_STATUSES) else str(status)


class _Symbols:
    """FMPy asks for every FMI function; an FMU is blamed only for lacking one that is called."""

    def __init__(self, library: ctypes.CDLL, identifier: str) -> None:
        self._library, self._identifier = library, identifier
        self._handle = library._handle

    def __getattr__(self, name: str) -> Any:
        for spelling in (name, f"{self._identifier}_{name}"):
            with contextlib.suppress(AttributeError):
                return getattr(self._library, spelling)

        def missing(*_: object) -> None:
            raise PlantInputError(f"the FMU's binary lacks {name}. Export it again.")

        return missing


class _Lenient:
    def __setattr__(self, name: str, value: Any) -> None:
        if name == "dll":
            value = _Symbols(value, self.__dict__["modelIdentifier"])
        super().__setattr__(name, value)


def load(fmu: Description, kind: str, unpacked: Path) -> Any:
    """Return FMPy's object for the FMU, not yet instantiated."""
    slave, model = (
        (fmi3.FMU3Slave, fmi3.FMU3Model) if fmu.is_fmi3 else (fmi2.FMU2Slave, fmi2.FMU2Model)
    )
    base = slave if kind == CO_SIMULATION else model
    # FMPy reads the FMI version off the class's name.
    lenient = type(base.__name__, (_Lenient, base), {})
    identifier, binary = fmu.interfaces[kind].identifier, unpacked / binary_name(fmu, kind)
    try:
        # FMPy changes folder to load, and stays there if that fails.
        with contextlib.chdir(Path.cwd()):
            return lenient(
                guid=fmu.token,
                modelIdentifier=identifier,
                unzipDirectory=str(unpacked),
                libraryPath=str(binary),
            )
    except Exception as error:  # FMPy raises plain Exception.
        raise PlantInputError(
            f"{fmu.path} does not load: {_load_failure(error, binary)}"
        ) from error


def instantiate(api: Any, fmu: Description, kind: str) -> None:
    LOG.clear()
    if fmu.uses_event_mode(kind):
        api.instantiate(loggingOn=True, logMessage=_log_fmi3, eventModeUsed=True)
    elif fmu.is_fmi3:
        api.instantiate(loggingOn=True, logMessage=_log_fmi3)
    else:
        api.instantiate(loggingOn=True, callbacks=_fmi2_callbacks())
    # Some tools would otherwise log every call.
    if categories := list(filter(_TROUBLE.search, fmu.log_categories)):
        with contextlib.suppress(Exception):
            api.setDebugLogging(True, categories)


def _load_failure(error: Exception, binary: Path) -> str:
    reason = str(error.__context__ or error)
    named = re.search(r"([^\s/:]+): cannot open shared object|Library not loaded: (\S+)", reason)
    absent = named[1] or named[2] if named else None
    if absent := absent or (binary.suffix == ".dll" and absent_dll(binary)):
        return (
            f"its binary needs the system library {absent}, which is not "
            "installed. Install it, or export the FMU with that library linked in."
        )
    return f"{reason}. Export it again for this system."


def absent_dll(binary: Path, seen: frozenset[Path] = frozenset()) -> str | None:
    """Windows does not say which library it missed, so try each that the binary imports."""
    import pefile

    try:
        imports = getattr(pefile.PE(data=binary.read_bytes()), "DIRECTORY_ENTRY_IMPORT", ())
    except pefile.PEFormatError:
        return None
    for name in (entry.dll.decode(errors="replace") for entry in imports):
        beside = binary.parent / name
        if not beside.is_file():
            try:
                ctypes.CDLL(name)
            except OSError:
                return str(name)
        elif beside not in seen and (deeper := absent_dll(beside, seen | {binary})):
            return deeper
    return None


def _log_fmi3(environment: object, status: int, category: bytes, message: bytes | None) -> None:
    line = f"[{status_name(status)}] {(message or b'').decode(errors='replace').strip()}"
    LOG.append(line)
    for listener in LOG_LISTENERS:
        listener(line)


@cache
def _fmi2_callbacks() -> Any:
    def log(environment: object, name: bytes, status: int, category: bytes, text: bytes) -> None:
        _log_fmi3(environment, status, category, text)

    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(log)
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    # Without FMPy's native formatter, messages keep their raw % fields.
    with contextlib.suppress(OSError):
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(ctypes.byref(callbacks))
    return callbacks
