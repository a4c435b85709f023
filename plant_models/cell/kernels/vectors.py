"""Which of the processor's vectors a stepper is compiled for."""

import os
import subprocess
import sys
from collections.abc import Sequence

from plant_models.compiler import is_microsofts
from plant_models.errors import PlantInputError

# The doubles in a vector, and the compiler's flags. With none, the C is plain.
_VECTORS = {
    "avx512": (8, ["-mavx512f", "-mfma"]),
    "avx2": (4, ["-mavx2", "-mfma"]),
    "portable": (2, []),
    "none": (1, []),
}


def vectors_here() -> str:
    """The widest that this processor and its system run, unless `COSIM_VECTORS` names others."""
    if chosen := os.environ.get("COSIM_VECTORS"):
        if chosen not in _VECTORS:
            raise PlantInputError(f"COSIM_VECTORS is one of {', '.join(_VECTORS)}, not {chosen!r}.")
        return chosen
    try:
        from numpy._core._multiarray_umath import __cpu_features__ as has  # type: ignore
    except ImportError:
        return "portable"
    if not (has.get("AVX2") and has.get("FMA3")):
        return "portable"
    return "avx512" if has.get("AVX512F") else "avx2"


def flags_for(compiler: Sequence[str], vectors: str, *, in_lanes: bool) -> list[str]:
    if vectors == "none" or is_microsofts(compiler):
        return []
    said = subprocess.run([*compiler, "--version"], capture_output=True, check=False).stdout
    is_clang = b"clang" in said
    # On Windows, GCC cannot align its stack for wide vectors.
    width, flags = _VECTORS["portable" if sys.platform == "win32" and not is_clang else vectors]
    fused = "-ffp-contract=fast" if is_clang else "-fexpensive-optimizations"
    flags = [*flags, "-O2"] if in_lanes else flags
    return [*flags, fused, f"-DCOSIM_WIDTH={width}", f"-DCOSIM_LANES={width if in_lanes else 1}"]
