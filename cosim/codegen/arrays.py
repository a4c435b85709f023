"""Memory that a variable may index: arrays of numbers, and queues of records."""

from collections.abc import Callable, Iterator
from math import prod
from typing import Any

from cosim.codegen.body import Body
from cosim.codegen.scalars import Number, TranslationError, as_index, code_of, is_scalar
from cosim.codegen.shapes import Follow, Path, Reference, Rows, Shape


class Array:
    """Doubles from `name[offset]` on, by rows. `on_write` is told of every change."""

    def __init__(
        self,
        body: Body,
        name: str,
        lengths: tuple[int, ...],
        on_write: Callable[[], None],
        offset: Any = 0,
    ) -> None:
        self._body, self._name, self._offset = body, name, offset
        self.lengths, self.on_write = lengths, on_write

    @property
    def address(self) -> str:
        return f"&{self._name}[{as_index(self._offset)}]"

    def __len__(self) -> int:
        return self.lengths[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[n] for n in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        part = self._part(key)
        return part if part.lengths else self._body.copy("item", Number(part.address[1:]))

    def __setitem__(self, key: Any, value: Any) -> None:
        part, body = self._part(key), self._body
        self.on_write()
        if not part.lengths:
            body.add(f"{part.address[1:]} = {code_of(value)};")
        elif is_scalar(value):
            first, count = as_index(part._offset), prod(part.lengths)
            body.add(
                f"for (int n = 0; n < {count}; n++) {self._name}[{first} + n] = {code_of(value)};"
            )
        elif isinstance(value, Array) and value.lengths == part.lengths:
            body.add(
                f"memmove({part.address}, {value.address}, {prod(part.lengths)} * sizeof(double));"
            )
        else:
            for n, each in zip(range(len(part)), value, strict=True):
                part[n] = each

    def tolist(self) -> list[Any]:
        return [*self]

    def item(self, *key: Any) -> Any:
        return self[key]

    def _part(self, key: Any) -> "Array":
        if isinstance(key, tuple):
            return self._part(key[0])._part(key[1:]) if key else self
        count, *rest = self.lengths
        first: Any
        if isinstance(key, slice):
            first, stop, _ = key.indices(count)
            rest.insert(0, stop - first)
        else:
            first = key if isinstance(key, Number) else range(count)[key]
        stride = prod(self.lengths[1:])
        offset: Any = first if stride == 1 else first * stride
        if isinstance(self._offset, Number) or self._offset:
            offset += self._offset
        return Array(self._body, self._name, tuple(rest), self.on_write, offset)


class Queue(Reference):
    """A `deque` with a `maxlen`, or a sequence that has been given `Rows`.

    `on_write` is told of every item that goes in, and returns whether it fits the shape.
    """

    def __init__(
        self,
        body: Body,
        name: str,
        shape: Rows,
        path: Path,
        follow: Follow,
        on_write: Callable[[Any], bool],
    ) -> None:
        self._body, self._name, self._follow, self._on_write = body, name, follow, on_write
        self._item, self.maxlen, self.path = shape.item, shape.capacity, path

    @property
    def count(self) -> Any:
        """Until something has been put in, not even the shape of an item is known."""
        if type(self._item) is Shape:
            return 0
        return self._body.copy("count", Number(f"{self._name}[0]", int))

    @property
    def address(self) -> str:
        return f"&{self._name}[1]"

    def __getitem__(self, index: Any) -> Any:
        leaves = (self._body.copy("item", Number(each)) for each in self._leaves(index))
        return self._item.build(iter([*leaves]), self._follow)

    def __delitem__(self, index: Any) -> None:
        self._body.add(f"{self._name}[0] -= 1;")
        self._move(index + 1, index, self.count - index)

    def insert(self, index: Any, value: Any) -> None:
        if self._on_write(value):
            self._move(index, index + 1, self.count - index)
            for target, leaf in zip(self._leaves(index), self._item.flatten(value), strict=True):
                self._body.add(f"{target} = {code_of(leaf)};")
            self._body.add(f"{self._name}[0] += 1;")

    def append(self, value: Any) -> None:
        self._body.add(f"if ({self._name}[0] == {self.maxlen}) {{")
        del self[0]
        self._body.add("}")
        self.insert(self.count, value)

    def popleft(self) -> Any:
        first = self[0]
        del self[0]
        return first

    def clear(self) -> None:
        self._body.add(f"{self._name}[0] = 0;")

    def __iter__(self) -> Iterator[Any]:
        raise TranslationError("only a `for` statement can go through a queue")

    def _leaves(self, index: Any) -> list[str]:
        if not isinstance(index, Number) and index < 0:
            index += self.count
        first = self._body.named("first", 1 + index * self._item.size)
        return [f"{self._name}[{as_index(first + n)}]" for n in range(self._item.size)]

    def _move(self, source: Any, target: Any, count: Any) -> None:
        size = self._item.size
        ends = (f"&{self._name}[{as_index(1 + each * size)}]" for each in (target, source))
        self._body.add(f"memmove({', '.join(ends)}, {as_index(count * size)} * sizeof(double));")
