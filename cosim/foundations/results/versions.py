"""The software that a result came from."""

import platform
from functools import cache
from importlib.metadata import version


@cache
def versions() -> dict[str, str]:
    packages = ("battery-cosim", "pybamm", "casadi", "onnxruntime", "numpy")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
