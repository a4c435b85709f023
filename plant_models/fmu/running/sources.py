"""Compiling a source-code FMU, in the cache and never in the user's file."""

import logging
import sys
from pathlib import Path

import fmpy

from plant_models.cache import cache_folder, cached_library, digest
from plant_models.compiler import CompileError, compile_library, find_compiler
from plant_models.errors import PlantInputError
from plant_models.fmu.archive import escapes
from plant_models.fmu.description import Description

FMI_HEADERS = Path(fmpy.__file__).parent / "c-code"

_log = logging.getLogger(__name__)
EXPORT = (
    "__declspec(dllexport)" if sys.platform == "win32" else '__attribute__((visibility("default")))'
)
# Sources may prefix their functions for static linking, which also stops them being exported.
_DEFINITIONS = tuple(
    macro
    for version in (2, 3)
    for macro in (f"FMI{version}_Export={EXPORT}", f"FMI{version}_OVERRIDE_FUNCTION_PREFIX")
)


def compiled_binary(fmu: Description, kind: str, unpacked: Path) -> Path:
    sources, compiler = fmu.interfaces[kind].sources, find_compiler()
    assert sources is not None
    assert compiler is not None
    root = unpacked / "sources"
    for name in (*sources.files, *sources.include):
        if escapes(name) or not (root / name).exists():
            raise PlantInputError(
                f"{fmu.path} lists the source {name!r}, which is not in its sources folder. "
                "Export it again with all of its source code."
            )
    files = sorted(file for file in root.rglob("*") if file.is_file())
    settings = sources, _DEFINITIONS, fmpy.platform_tuple, fmpy.__version__
    names = [file.relative_to(root).as_posix() for file in files]
    key = digest(repr((settings, names)).encode(), *(file.read_bytes() for file in files))

    def build(library: Path) -> None:
        _log.info("Compiling the sources of %s, once for this FMU", fmu.path.name)
        compile_library(
            compiler,
            [root / name for name in sources.files if not name.endswith((".h", ".hpp"))],
            library,
            [root, *(root / name for name in sources.include), FMI_HEADERS],
            [*_DEFINITIONS, *sources.definitions],
        )

    try:
        return cached_library(cache_folder("fmus"), key, build)
    except CompileError as error:
        raise PlantInputError(
            f"{fmu.path} has no binary for this platform, and its sources do not compile. "
            f"Export it again for this platform. {error}"
        ) from error
