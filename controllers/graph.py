"""Inference through ONNX Runtime, which starts quickly and unpickles nothing."""

from pathlib import Path
from typing import Self

import numpy as np
import onnxruntime
from numpy.typing import NDArray

Singles = NDArray[np.float32]

_WINDOWS_A_CALL = 256


class Graph:
    """An ONNX graph of one input and one output, on a single thread.

    A model on disk is given by its path. Given its bytes, ONNX Runtime would look for weights that
    are kept in further files in the working folder, and not beside the model.
    """

    def __init__(self, model: bytes | Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        source = model if isinstance(model, bytes) else str(model.absolute())
        self._session = onnxruntime.InferenceSession(source, options, ["CPUExecutionProvider"])
        self._input = self._session.get_inputs()[0].name
        self.input_shape: list[int | str | None] = self._session.get_inputs()[0].shape
        # Keras and PyTorch export singles, and MATLAB may export doubles.
        self._doubles = "double" in self._session.get_inputs()[0].type
        self._outputs = [self._session.get_outputs()[0].name]
        self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map

    def __deepcopy__(self, memo: object) -> Self:
        """It keeps nothing between calls, so a snapshot may share it."""
        return self

    def run(self, batch: Singles) -> Singles:
        if len(batch) > _WINDOWS_A_CALL:
            starts = range(0, len(batch), _WINDOWS_A_CALL)
            return np.concatenate([self.run(batch[i : i + _WINDOWS_A_CALL]) for i in starts])
        given = batch.astype(np.float64) if self._doubles else batch
        output: Singles = self._session.run(self._outputs, {self._input: given})[0]
        return output
