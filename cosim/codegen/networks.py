"""An ONNX graph as a C99 function for one window, with its weights as constants.

ONNX Runtime works out all that does not depend on the window, and every shape.
"""

from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import onnx
import onnxruntime

from cosim.codegen.scalars import TranslationError

_ELEMENTWISE = {
    "Add": "{0} + {1}",
    "Sub": "{0} - {1}",
    "Mul": "{0} * {1}",
    "Div": "{0} / {1}",
    "Sqrt": "sqrtf({0})",
    "Relu": "{0} > 0 ? {0} : 0",
}
_HELPERS = """\
/* out += left * right, where `right` has a row for each of the `inner` columns of `left`. */
static void add_product(float *out, const float *left, const float *right, int rows, int inner,
                        int columns) {
  for (int row = 0; row < rows; row++, out += columns)
    for (int k = 0; k < inner; k++) {
      float factor = left[row * inner + k];
      for (int n = 0; n < columns; n++) out[n] += factor * right[k * columns + n];
    }
}
"""
_LSTM = """\
static float logistic(float x) { return 1 / (1 + expf(-x)); }

/* One direction of a layer, whose gates are in ONNX's order: input, output, forget and cell.
 * It writes each frame's hidden state `stride` apart, and needs 5 * `units` of `scratch`. */
static void lstm(float *out, int stride, const float *in, int frames, int features, int units,
                 const float *weights, const float *recurrent, const float *bias, int backwards,
                 float *scratch) {
  float *gates = scratch, *cell = scratch + 4 * units, *hidden = 0;
  memset(cell, 0, units * sizeof(float));
  for (int turn = 0; turn < frames; turn++) {
    int frame = backwards ? frames - 1 - turn : turn;
    memcpy(gates, bias, 4 * units * sizeof(float));
    add_product(gates, in + frame * features, weights, 1, features, 4 * units);
    if (hidden) add_product(gates, hidden, recurrent, 1, units, 4 * units);
    hidden = out + frame * stride;
    for (int n = 0; n < units; n++) {
      cell[n] = logistic(gates[2 * units + n]) * cell[n] +
                logistic(gates[n]) * tanhf(gates[3 * units + n]);
      hidden[n] = logistic(gates[units + n]) * tanhf(cell[n]);
    }
  }
}
"""


class Network(NamedTuple):
    """`network(work)` reads the window at the start of `work`, and returns where its output is."""

    source: str
    work_floats: int
    constant_floats: int


class _Tensor(NamedTuple):
    """`places` has each element's place in the C array `name`, and is a view of a range."""

    name: str
    places: Any

    def at(self, counters: Sequence[str], shape: Sequence[int]) -> str:
        places = np.broadcast_to(self.places, shape)
        strides = (each // places.itemsize for each in places.strides)
        terms = [
            f"{n} * {s}"
            for n, s, size in zip(counters, strides, shape, strict=True)
            if s and size > 1
        ]
        return f"{self.name}[{' + '.join([str(places.flat[0]), *terms])}]"

    @property
    def address(self) -> str:
        return f"{self.name} + {self.places.flat[0]}"


def network_source(file: Path, window_shape: tuple[int, int]) -> Network:
    model = onnx.load(file)
    graph, output = model.graph, model.graph.output[0].name
    nodes, window = [*graph.node], graph.input[0].name
    graph.output.extend(onnx.ValueInfoProto(name=n) for node in nodes for n in node.output if n)
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(model.SerializeToString(), options)
    found = session.run(None, {window: np.ones((1, *window_shape), np.float32)})
    values = {each.name: onnx.numpy_helper.to_array(each) for each in graph.initializer}
    values |= {each.name: value for each, value in zip(session.get_outputs(), found, strict=True)}
    writer = _Writer(values, window, (1, *window_shape))
    for n, node in enumerate(nodes):
        if writer.tensors.keys() & node.input:
            writer.add(node, {output, *(name for later in nodes[n + 1 :] for name in later.input)})
    return writer.finish(output)


class _Writer:
    def __init__(self, values: dict[str, Any], window: str, shape: Sequence[int]) -> None:
        self._values, self._lines, self._constants = values, list[str](), dict[str, str]()
        self._taken: list[range] = []
        self._work_floats = self._constant_floats = 0
        self.tensors = {window: self._new(shape)}

    def add(self, node: Any, still_needed: set[str]) -> None:
        options = {each.name: onnx.helper.get_attribute_value(each) for each in node.attribute}
        self.tensors[node.output[0]] = self._result(node, options)
        self.tensors = {name: each for name, each in self.tensors.items() if name in still_needed}
        firsts = [int(each.places.flat[0]) for each in self.tensors.values()]
        self._taken = [each for each in self._taken if any(first in each for first in firsts)]

    def finish(self, output: str) -> Network:
        returned = self._packed(self.tensors[output]).address
        body = ["static const float *network(float *work) {", *self._lines, f"return {returned};"]
        has_lstm = any(line.startswith("lstm") for line in self._lines)
        tables = (f"static const float {name}[] = {{{x}}};" for x, name in self._constants.items())
        source = [_HELPERS, _LSTM * has_lstm, *tables, "\n  ".join(body), "}", ""]
        return Network("\n".join(source), self._work_floats, self._constant_floats)

    def _result(self, node: Any, options: dict[str, Any]) -> _Tensor:
        kind, shape = node.op_type, self._values[node.output[0]].shape
        given: Any = [self._values.get(name) for name in node.input]
        if kind in _ELEMENTWISE:
            return self._fill(self._new(shape), _ELEMENTWISE[kind], *map(self._get, node.input))
        if kind == "Concat":
            whole, axis = self._new(shape), options["axis"]
            parts = [*map(self._get, node.input)]
            edges = np.cumsum([each.places.shape[axis] for each in parts])[:-1]
            for part, places in zip(parts, np.split(whole.places, edges, axis), strict=True):
                self._fill(_Tensor("work", places), "{0}", part)
            return whole
        if kind in ("MatMul", "Gemm") and options.keys() <= {"transB"}:
            left, *bias = map(self._get, (node.input[0], *node.input[2:]))
            is_turned = options.get("transB") and node.input[1] not in self.tensors
            right = self._constant(given[1].T) if is_turned else self._get(node.input[1])
            if prod(right.places.shape[:-2]) == 1 and is_turned == options.get("transB"):
                return self._product(left, right, bias, shape)
        if self.tensors.keys() & node.input[1:]:
            raise TranslationError(f"its {kind} takes more than one input that varies")
        name, places = first = self.tensors[node.input[0]]
        if kind in ("Reshape", "Squeeze", "Identity"):
            return _Tensor(name, self._packed(first).places.reshape(shape))
        if kind == "Transpose":
            return _Tensor(name, places.transpose(options.get("perm")))
        if kind == "Slice" and len(given) == 4:
            ends = {
                axis % places.ndim: slice(*pair) for *pair, axis in zip(*given[1:], strict=True)
            }
            return _Tensor(
                name, places[tuple(ends.get(n, slice(None)) for n in range(places.ndim))]
            )
        if kind == "Gather" and given[1].ndim <= 1:
            return self._gathered(first, given[1], options.get("axis", 0), shape)
        if kind == "LSTM" and len(given) == 4 and options.keys() <= {"hidden_size", "direction"}:
            return self._lstm(self._packed(first), given[1:], options.get("direction"), shape)
        raise TranslationError(f"its {kind} has no form in C here")

    def _product(self, left: _Tensor, right: _Tensor, bias: list[_Tensor], shape: Any) -> _Tensor:
        factors = self._packed(left), self._packed(right)
        out = self._fill(self._new(shape), "{0}" if bias else "0", *bias)
        arguments = (
            *(x.address for x in (out, *factors)),
            prod(shape[:-1]),
            *right.places.shape[-2:],
        )
        self._lines.append(f"add_product({', '.join(map(str, arguments))});")
        return out

    def _gathered(self, source: _Tensor, indices: Any, axis: int, shape: Any) -> _Tensor:
        places = np.moveaxis(source.places, axis, 0)
        if not indices.ndim:
            return _Tensor(source.name, places[int(indices)])
        whole = self._new(shape)
        for target, index in zip(np.moveaxis(whole.places, axis, 0), indices, strict=True):
            self._fill(_Tensor("work", target), "{0}", _Tensor(source.name, places[index]))
        return whole

    def _lstm(self, given: _Tensor, learned: Any, direction: Any, shape: Any) -> _Tensor:
        (frames, ways, _, units), (weights, recurrent, bias) = shape, learned
        out, scratch = self._new(shape), self._new([5 * units])
        for way in range(ways):
            own = weights[way].T, recurrent[way].T, bias[way].reshape(2, -1).sum(axis=0)
            arguments = (
                *(f"{out.address} + {way * units}", ways * units, given.address),
                *(frames, weights.shape[2], units, *(self._constant(x).address for x in own)),
                *(int(way == 1 or direction == b"reverse"), scratch.address),
            )
            self._lines.append(f"lstm({', '.join(map(str, arguments))});")
        return out

    def _get(self, name: str) -> _Tensor:
        return self.tensors.get(name) or self._constant(self._values[name])

    def _constant(self, values: Any) -> _Tensor:
        singles = np.asarray(values, np.float32)
        listed = ", ".join(f"{each:.8e}f" if each else "0" for each in singles.ravel().tolist())
        self._constant_floats += singles.size * (listed not in self._constants)
        name = self._constants.setdefault(listed, f"weights{len(self._constants)}")
        return _Tensor(name, np.arange(singles.size).reshape(singles.shape))

    def _new(self, shape: Sequence[int]) -> _Tensor:
        """In the first gap that is large enough."""
        start, size = 0, prod(shape)
        for each in sorted(self._taken, key=lambda each: each.start):
            if each.start - start >= size:
                break
            start = each.stop
        self._taken.append(range(start, start + size))
        self._work_floats = max(self._work_floats, start + size)
        return _Tensor("work", np.arange(start, start + size).reshape(shape))

    def _packed(self, tensor: _Tensor) -> _Tensor:
        if tensor.places.flags.c_contiguous:
            return tensor
        return self._fill(self._new(tensor.places.shape), "{0}", tensor)

    def _fill(self, target: _Tensor, form: str, *sources: _Tensor) -> _Tensor:
        shape = target.places.shape
        counters = [f"n{axis}" for axis in range(len(shape))]
        loops = (
            f"for (int {n} = 0; {n} < {size}; {n}++) "
            for n, size in zip(counters, shape, strict=True)
            if size > 1
        )
        value = form.format(*(each.at(counters, shape) for each in sources))
        self._lines.append(f"{''.join(loops)}{target.at(counters, shape)} = {value};")
        return target
