"""Building a shared library with whatever C compiler the machine has."""

import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
HOW_TO_GET_A_COMPILER = 'In a clone of battery-cosim, run: pip install ".[compiler]"'

_LOAD = "import ctypes, sys; ctypes.CDLL(sys.argv[1])"


class CompileError(RuntimeError):
    """The compiler refused; the message ends with what it printed."""


def in_python() -> None:
    """Marks a rare path of a step that is otherwise translated to C.

    On reaching it, the C gives up and Python takes that step from its beginning. So it must come
    before the step has changed anything.
    """


def find_compiler() -> list[str] | None:
    """Return the command in `CC`, or else a common compiler on the path, or else Zig's."""
    if chosen := os.environ.get("CC"):
        return _command(chosen)
    named = ([name] for name in ("cc", "gcc", "clang", "cl") if _works(name))
    return next(named, None) or find_zig()


def find_zig(target: str | None = None) -> list[str] | None:
    """The compiler that pip installs, which builds for any system from any other."""
    package = find_spec("ziglang")
    program = package and package.origin and shutil.which("zig", path=Path(package.origin).parent)
    if not program:
        return None
    # Left alone it would tune for this very processor, and trap on what C leaves undefined.
    flags = ["-mcpu=baseline", "-fno-sanitize=undefined", "-g0", "-s"]
    return [program, "cc", *(["-target", target] if target else []), *flags]


def _works(name: str) -> bool:
    if not shutil.which(name):
        return False
    if platform.system() != "Darwin":
        return True
    # A Mac without the developer tools has stand-ins that only offer to install them.
    return not subprocess.run(["xcode-select", "-p"], capture_output=True, check=False).returncode


def _command(text: str) -> list[str] | None:
    """A Windows path has backslashes, and may have spaces without quotes."""
    words = [re.sub("[\"']", "", word) for word in re.findall(r"""(?:"[^"]*"|'[^']*'|\S)+""", text)]
    for count in range(1, len(words) + 1):
        if shutil.which(program := " ".join(words[:count])):
            return [program, *words[count:]]
    return None


def is_microsofts(compiler: Sequence[str]) -> bool:
    return Path(compiler[0]).stem.lower() in ("cl", "clang-cl")


def compile_library(
    compiler: Sequence[str],
    sources: Sequence[Path],
    library: Path,
    include: Sequence[Path] = (),
    definitions: Sequence[str] = (),
    tuning: Sequence[str] = (),
) -> None:
    inputs = [f"-I{folder}" for folder in include] + [f"-D{macro}" for macro in definitions]
    inputs += map(str, sources)
    if is_microsofts(compiler):
        flags = ["/nologo", "/O1", "/LD", *inputs, f"/Fe{library}"]
    else:
        # Generated code is one long block: -O2 takes several times longer and gains nothing.
        flags = ["-O1", "-fno-math-errno", *tuning, "-shared", *inputs, "-o", str(library)]
        # Clang for Windows rejects these.
        flags += ["-fPIC", "-fvisibility=hidden", "-lm"] * (library.suffix != ".dll")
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


def check_loads(library: Path) -> None:
    """A compiler for another processor succeeds too. Tried apart, since loading runs code."""
    command = [sys.executable, "-I", "-S", "-c", _LOAD, str(library)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition(f"{library}: ")[2]
        raise CompileError(
            f"what the compiler built does not load in this Python ({reason[-200:]}). Check CC."
        )
