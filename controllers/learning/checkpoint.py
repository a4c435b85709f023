"""The state of a training run after its last whole epoch, in a plain array file."""

import os
import zipfile
from pathlib import Path

import numpy as np
import torch
from torch import Tensor


def save_checkpoint(file: Path, tensors: dict[str, Tensor]) -> None:
    partial = file.with_suffix(f".{os.getpid()}.part")
    with partial.open("wb") as stream:
        np.savez(stream, **{name: tensor.numpy() for name, tensor in tensors.items()})  # type: ignore[arg-type]
    partial.replace(file)


def load_checkpoint(file: Path) -> dict[str, Tensor]:
    """Return nothing for an absent or damaged file: training then starts afresh."""
    try:
        with file.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            return {name: torch.from_numpy(arrays[name]) for name in arrays.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return {}
