"""Our packages have common names, which a user's own files can hide."""

from importlib.util import find_spec
from pathlib import Path


def check_not_shadowed() -> None:
    installed = Path(__file__).resolve().parents[1]
    for package in ("controllers", "plant_models", "scenarios"):
        spec = find_spec(package)
        if spec and spec.origin and Path(spec.origin).resolve().parent != installed / package:
            raise ImportError(
                f"{spec.origin} shadows battery-cosim's own package {package!r}. "
                f"Rename it (to my_{package}, say), or use the `cosim` command."
            )
