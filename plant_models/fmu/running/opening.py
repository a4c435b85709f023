"""Starting an FMU in a folder of its own."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from plant_models.fmu.archive import Archive
from plant_models.fmu.readiness import binary_name, choose_kind, needs_compiling
from plant_models.fmu.running.local import LocalInstance
from plant_models.fmu.running.protocol import DEFAULT_TIMEOUT_S, Instance, Setup
from plant_models.fmu.running.remote import RemoteInstance
from plant_models.fmu.running.sources import compiled_binary


@contextmanager
def open_instance(
    setup: Setup, *, in_process: bool = False, timeout_s: float = DEFAULT_TIMEOUT_S
) -> Iterator[Instance]:
    """Unpack afresh each time: instances loaded from one folder would share their state."""
    fmu, kind = setup.fmu, choose_kind(setup.fmu, setup.kind)
    with tempfile.TemporaryDirectory(prefix="cosim-fmu-", ignore_cleanup_errors=True) as scratch:
        unpacked = Path(scratch, "fmu")
        Archive(fmu.path).unpack(unpacked)
        if needs_compiling(fmu, kind):
            binary = unpacked / binary_name(fmu, kind)
            binary.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(compiled_binary(fmu, kind, unpacked), binary)
        instance: Instance = (
            LocalInstance(setup, unpacked)
            if in_process
            else RemoteInstance(setup, unpacked, Path(scratch, "log.txt"), timeout_s)
        )
        with closing(instance):
            yield instance
