"""Writes ONNX graphs node by node, which keeps them small and the same under any PyTorch."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from onnx import NodeProto, TensorProto, helper, numpy_helper

# Old enough for every ONNX Runtime that the package allows.
_OPSET, _IR_VERSION = 17, 8


class GraphBuilder:
    """Values are passed around by name. The one input is called `INPUT`."""

    INPUT = "window"

    def __init__(self, seconds: int, channels: int) -> None:
        self._shape: list[str | int] = ["batch", seconds, channels]
        self._nodes: list[NodeProto] = []
        self._constants: list[TensorProto] = []

    def floats(self, values: ArrayLike) -> str:
        return self._constant(np.asarray(values, np.float32))

    def integers(self, values: ArrayLike) -> str:
        return self._constant(np.asarray(values, np.int64))

    def op(self, kind: str, *inputs: str, **attributes: Any) -> str:
        name = f"n{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, inputs, [name], **attributes))
        return name

    def reshape(self, value: str, *shape: int) -> str:
        """A 0 keeps that axis as it is, and -1 takes what is left."""
        return self.op("Reshape", value, self.integers(shape))

    def part(self, value: str, axis: int, start: int, stop: int) -> str:
        return self.op("Slice", value, *(self.integers([end]) for end in (start, stop, axis)))

    def finish(self, output: str) -> bytes:
        graph = helper.make_graph(
            [*self._nodes, helper.make_node("Identity", [output], ["output"])],
            "model",
            [helper.make_tensor_value_info(self.INPUT, TensorProto.FLOAT, self._shape)],
            [helper.make_tensor_value_info("output", TensorProto.FLOAT, None)],
            self._constants,
        )
        opsets = [helper.make_opsetid("", _OPSET), helper.make_opsetid("ai.onnx.ml", 3)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)
        content: bytes = model.SerializeToString()
        return content

    def _constant(self, values: "np.ndarray[Any, Any]") -> str:
        name = f"c{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(values, name))
        return name
