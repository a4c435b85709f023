"""The files in which an ONNX model keeps its weights, found without the `onnx` package."""

import re
from pathlib import Path, PureWindowsPath

# In Protocol Buffers: a tensor's `external_data` entry whose key is "location", up to the value's
# length, which takes one byte or two.
_LOCATION = re.compile(
    rb"\x6a[\x80-\xff]?[\x00-\x7f]\x0a\x08location\x12([\x80-\xff]?)([\x00-\x7f])"
)


def weight_files(model: Path) -> list[Path]:
    """Those that the model names, existing or not. ONNX allows none outside its folder."""
    content, names = model.read_bytes(), set()
    for found in _LOCATION.finditer(content):
        low, high = found.groups()
        length = (low[0] - 128 + 128 * high[0]) if low else high[0]
        names.add(
            PureWindowsPath(content[found.end() : found.end() + length].decode(errors="replace"))
        )
    inside = (name for name in names if not name.anchor and ".." not in name.parts)
    return sorted(model.parent.joinpath(*name.parts) for name in inside)
