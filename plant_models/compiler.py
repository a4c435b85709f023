"""Building a shared library with whatever C compiler the machine has."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


class CompileError(RuntimeError):
    """The compiler refused; the message ends with what it printed."""


def find_compiler() -> list[str] | None:
    """Return the command in `CC`, or else the first common compiler on the path."""
    if chosen := os.environ.get("CC"):
        command = [chosen] if shutil.which(chosen) else shlex.split(chosen)
        return command if command and shutil.which(command[0]) else None
    return next(([name] for name in ("cc", "gcc", "clang", "cl") if shutil.which(name)), None)


def compile_library(
    compiler: Sequence[str],
    sources: Sequence[Path],
    library: Path,
    include: Sequence[Path] = (),
    definitions: Sequence[str] = (),
) -> None:
    inputs = [f"-I{folder}" for folder in include] + [f"-D{macro}" for macro in definitions]
    inputs += map(str, sources)
    if Path(compiler[0]).stem.lower() == "cl":
        flags = ["/nologo", "/O1", "/LD", *inputs, f"/Fe{library}"]
    else:
        # Generated code is one long block: -O2 takes several times longer and gains nothing.
        flags = ["-O1", "-fno-math-errno", "-fPIC", "-shared", "-fvisibility=hidden"]
        flags += [*inputs, "-o", str(library), "-lm"]
        flags += ["-lstdc++"] * any(source.suffix in (".cpp", ".cc") for source in sources)
    try:
        done = subprocess.run(
            [*compiler, *flags], cwd=library.parent, capture_output=True, check=False
        )
    except OSError as error:
        raise CompileError(f"{compiler[0]} did not start: {error}") from error
    if done.returncode or not library.is_file():
        printed = (done.stdout + done.stderr).decode(errors="replace").strip()
        raise CompileError(f"{compiler[0]} failed: {printed[-1500:]}")
