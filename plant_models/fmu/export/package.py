"""Putting an exported FMU's C together, compiling it for each system and zipping it."""

import io
import logging
import shutil
import tempfile
import uuid
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import fmpy

from plant_models.compiler import check_loads, compile_library, find_compiler, find_zig
from plant_models.fmu.export.description import descriptions
from plant_models.fmu.export.models import Exported, Model, c_file
from plant_models.fmu.readiness import platform_folder
from plant_models.fmu.running.sources import FMI_HEADERS

_log = logging.getLogger(__name__)
_MINGW = "x86_64-w64-mingw32-gcc"
_SUFFIXES = {"windows": ".dll", "linux": ".so", "darwin": ".dylib"}
# For each system, FMI's names for its platforms and Zig's.
SYSTEMS = {
    "windows": {"x86_64-windows": "x86_64-windows-gnu"},
    "linux": {"x86_64-linux": "x86_64-linux-gnu.2.17"},
    "macos": {"x86_64-darwin": "x86_64-macos", "aarch64-darwin": "aarch64-macos"},
}
THIS_SYSTEM = fmpy.system.replace("darwin", "macos")


class Built(NamedTuple):
    """`platforms` are the archive's folders of binaries, and `lacking` the systems with none."""

    archive: bytes
    platforms: list[str]
    lacking: list[str]


def build_fmu(model: Model, fmi: int, systems: Collection[str]) -> Built:
    source = _source(model, fmi)
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, ''.join([source, *model.files.values()]))}}}"
    source = f'#define FMU_GUID "{guid}"\n{source}'
    sources = {f"{model.identifier}.c": source, **model.files}
    contents = descriptions(model, guid, fmi)
    contents |= {f"sources/{name}": text.encode() for name, text in sources.items()}
    compilers = {system: _compilers(system) for system in systems}
    targets = {platform: each for found in compilers.values() for platform, each in found.items()}
    folders = [platform_folder(platform, fmi3=fmi == 3) for platform in targets]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, f"{model.identifier}.c")
        for name, text in sources.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        for folder, (platform, compiler) in zip(folders, targets.items(), strict=True):
            _log.info("Compiling for %s", folder)
            library = file.with_suffix(_SUFFIXES[platform.partition("-")[2]])
            macros = [f"FMI{fmi}_OVERRIDE_FUNCTION_PREFIX", "COSIM_OLD_GLIBC"]
            compile_library(compiler, [file], library, [FMI_HEADERS], macros)
            if platform == fmpy.platform_tuple:
                check_loads(library)
            contents[f"binaries/{folder}/{library.name}"] = library.read_bytes()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return Built(
        packed.getvalue(), folders, [name for name, found in compilers.items() if not found]
    )


def _compilers(system: str) -> dict[str, list[str]]:
    """For each platform of the system that something here can build for. Zig comes first."""
    found = {}
    if system == "windows" and shutil.which(_MINGW):
        # Linked statically, so that the DLL needs nothing but Windows itself.
        found["x86_64-windows"] = [_MINGW, "-static"]
    if system == THIS_SYSTEM and (own := find_compiler()):
        found[fmpy.platform_tuple] = own
    return found | {
        name: zig for name, target in SYSTEMS[system].items() if (zig := find_zig(target))
    }


def _source(model: Model, fmi: int) -> str:
    kinds = "".join(map(_kind, model.variables))
    causalities = [variable.causality for variable in model.variables]
    starts = ", ".join(repr(float(model.starts.get(v.name, 0))) for v in model.variables)
    return "\n".join(
        [
            c_file("prelude.c"),
            f"enum {{ FMU_TIME = {len(model.variables)}, FMU_VARIABLES }};",
            f'static const char KINDS[] = "{kinds}";',
            f"static const double STARTS[] = {{ {starts} }};",
            f"#define FIRST_PARAMETER {causalities.count('input')}",
            f"#define FIRST_OUTPUT {causalities.index('output')}",
            f"#define LONGEST_STEP_S {min(1.0, model.longest_step_s)!r}",
            f"#define FUNCTION_PREFIX {model.identifier}_",
            model.source,
            c_file(f"fmi{fmi}.c").replace("/* INSTANCE */", c_file("instance.c")),
        ]
    )


def _kind(variable: Exported) -> str:
    """For `instance.c`: t is tunable, C is in degC, and T is both."""
    is_celsius = variable.signal.unit == "degC"
    return "tT"[is_celsius] if variable.is_tunable else "-C"[is_celsius]
