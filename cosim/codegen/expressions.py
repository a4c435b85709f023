"""Evaluating expressions. Python itself handles the containers, and only their numbers are C's."""

import ast
import builtins
import inspect
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from types import FunctionType, MethodType
from typing import Any

from cosim.codegen.arrays import Queue
from cosim.codegen.body import Join, Variables
from cosim.codegen.layout import MISSING
from cosim.codegen.memory import Memory, Place
from cosim.codegen.scalars import Number, TranslationError, code_of, is_scalar
from cosim.codegen.shapes import Maybe, MisfitError, Scalar, join, members, shape_of, table_lengths
from cosim.codegen.syntax import is_ours

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.BitOr: operator.or_,
    ast.BitAnd: operator.and_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.USub: operator.neg,
}
_CHANGING = ("append", "extend", "insert", "pop", "remove", "clear", "update", "sort", "setdefault")
RESULT = "result"


class UnreachableError(Exception):
    """No path goes on from here: each has returned, jumped or been left to Python."""


@dataclass
class Frame:
    """One call of a function. Each of its `loops` has where `break` and `continue` go."""

    function: FunctionType
    variables: Variables
    returns: Join
    loops: list[tuple[Join, Join]]


def unwrapped(value: Any) -> Any:
    """Code that uses a value has made sure that it is there."""
    return value.value if isinstance(value, Maybe) else value


def truth(value: Any) -> Any:
    if isinstance(value, Maybe):
        return value.is_there
    if isinstance(value, Queue):
        return value.count > 0
    if isinstance(value, Place):
        return bool(value.live)
    if not isinstance(value, Number):
        return bool(value)
    if value.kind is object:
        return Number(f"({value.code} != 0 && {value.code} != {code_of(None)})", bool)
    return value if value.kind is bool else value != 0


def negated(value: Any) -> Any:
    return Number(f"(!{value.code})", bool) if isinstance(value, Number) else not value


def _is(first: Any, second: Any) -> Any:
    if isinstance(first, Maybe) and second is None:
        return first.absent is None and negated(first.is_there)
    if isinstance(first, Number):
        return first == second if first.kind is object or isinstance(second, int) else False
    if isinstance(first, Place) and isinstance(second, Place):
        return first.path == second.path
    return first is second


class Expressions(ABC):
    """`intrinsics` stand in for functions and classes, and are given this and the arguments."""

    frame: Frame

    def __init__(self, memory: Memory, intrinsics: dict[Any, Callable[..., Any]]) -> None:
        self.memory, self.body, self._intrinsics = memory, memory.body, intrinsics

    @abstractmethod
    def inline(self, function: FunctionType, *arguments: Any, **keywords: Any) -> Any: ...

    @abstractmethod
    def assign(self, target: ast.expr, value: Any) -> None: ...

    def value(self, node: ast.expr) -> Any:
        if not (evaluate := getattr(self, f"_{type(node).__name__.lower()}", None)):
            raise TranslationError(f"there is no C for {ast.unparse(node)}")
        return evaluate(node)

    def test(self, node: ast.expr) -> Any:
        """Only whether it is true, so the operands of `and` and `or` may be of any kinds."""
        if isinstance(node, ast.BoolOp):
            operands = [partial(self.test, each) for each in node.values]
            return self._short_circuit(operands, is_and=isinstance(node.op, ast.And))
        return truth(self.value(node))

    def branch(self, condition: Any, if_so: Callable[[], Any], if_not: Callable[[], Any]) -> Any:
        if not isinstance(condition, Number):
            return if_so() if condition else if_not()
        frame, body = self.frame, self.body
        before, start, meeting, found = frame.variables, len(body.lines), Join(body, "end"), []
        opening = condition.code if condition.code[0] == "(" else f"({condition.code})"
        for line, arm in ((f"if {opening} {{", if_so), ("} else {", if_not)):
            body.add(line)
            frame.variables = dict(before)
            try:
                result = arm()
            except UnreachableError:
                continue
            if is_scalar(result) and all(before.get(k) is v for k, v in frame.variables.items()):
                found.append(result)
            meeting.arrive(frame.variables | {RESULT: result})
        if len(found) == 2 and len(body.lines) == start + 4:
            del body.lines[start:]
            frame.variables = before
            return _either(condition, *found)
        body.add("}")
        self.meet(meeting)
        return _checked(frame.variables.pop(RESULT))

    def meet(self, meeting: Join) -> None:
        if (variables := meeting.close(self.memory.follow)) is None:
            raise UnreachableError
        self.frame.variables = variables

    def call(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(function, MethodType) and is_ours(function.__func__):
            function, arguments = function.__func__, (function.__self__, *arguments)
        elif isinstance(function, Place):
            function, arguments = type(function.live).__call__, (function, *arguments)
        if isinstance(getattr(function, "__self__", None), list | dict):
            if function.__name__ in _CHANGING:
                raise TranslationError("a local list or dict cannot be changed")
        elif intrinsic := self._intrinsics.get(function):
            return intrinsic(self, *arguments, **keywords)
        if is_ours(function):
            return self.inline(function, *arguments, **keywords)
        if getattr(function, "__name__", "") == "replace":
            arguments = (unwrapped(arguments[0]), *arguments[1:])
        return function(*arguments, **keywords)

    def attribute(self, owner: Any, name: str) -> Any:
        """`MISSING` if there is none."""
        owner = unwrapped(owner)
        live = owner.live if isinstance(owner, Place) else owner
        found = inspect.getattr_static(live, name, None)
        if isinstance(found, property) and is_ours(found.fget):
            return self.call(found.fget, owner)
        if not isinstance(owner, Place):
            return getattr(owner, name, MISSING)
        if isinstance(live, dict):
            return getattr({key: owner[key] for key in live}, name)
        if isinstance(found, FunctionType):
            return MethodType(found, owner)
        return self.memory.read(owner, name)

    def operate(self, kind: ast.AST, *operands: Any) -> Any:
        return _OPERATORS[type(kind)](*operands)

    def _constant(self, node: ast.Constant) -> Any:
        return node.value

    def _name(self, node: ast.Name) -> Any:
        for names in (self.frame.variables, self.frame.function.__globals__, vars(builtins)):
            if node.id in names:
                return _checked(names[node.id])
        raise TranslationError(f"{node.id} has no value on some path")

    def _attribute(self, node: ast.Attribute) -> Any:
        if (found := self.attribute(self.value(node.value), node.attr)) is MISSING:
            raise TranslationError(f"there is no {ast.unparse(node)}")
        return found

    def _subscript(self, node: ast.Subscript) -> Any:
        owner, key = unwrapped(self.value(node.value)), self.value(node.slice)
        if not (isinstance(key, Number) and isinstance(owner, tuple | dict)):
            return owner[key]
        if table_lengths(owner):
            return self.memory.table(owner)[key]
        key, (keys, (found, *others)) = self.body.named("key", key), members(owner)
        for each, other in zip(keys[1:], others, strict=True):
            found = _either(key == each, other, found)
        return found

    def _slice(self, node: ast.Slice) -> slice:
        return slice(*(end and self.value(end) for end in (node.lower, node.upper, node.step)))

    def _call(self, node: ast.Call) -> Any:
        function, arguments = self.value(node.func), self._items(node.args)
        keywords: dict[str, Any] = {}
        for each in node.keywords:
            given = self.value(each.value)
            keywords |= {each.arg: given} if each.arg else given
        return self.call(function, *arguments, **keywords)

    def _binop(self, node: ast.BinOp) -> Any:
        return self.operate(node.op, self.value(node.left), self.value(node.right))

    def _unaryop(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            return negated(self.test(node.operand))
        return self.operate(node.op, self.value(node.operand))

    def _compare(self, node: ast.Compare) -> Any:
        operands, found = [*map(self.value, (node.left, *node.comparators))], True
        for kind, first, second in zip(node.ops, operands, operands[1:], strict=False):
            if isinstance(kind, ast.Is | ast.IsNot):
                holds = _is(first, second)
            elif isinstance(kind, ast.In | ast.NotIn):
                holds = reduce(operator.or_, (first == each for each in second), False)
            else:
                holds = self.operate(kind, first, second)
            holds = negated(holds) if isinstance(kind, ast.IsNot | ast.NotIn) else holds
            found = holds if found is True else found & holds
        return found

    def _boolop(self, node: ast.BoolOp) -> Any:
        operands = [partial(self.value, each) for each in node.values]
        return self._short_circuit(operands, is_and=isinstance(node.op, ast.And))

    def _short_circuit(self, operands: Sequence[Callable[[], Any]], *, is_and: bool) -> Any:
        first = self.body.named("test", operands[0]()) if operands[1:] else operands[0]()
        if not operands[1:]:
            return first
        rest = partial(self._short_circuit, operands[1:], is_and=is_and)
        decided = first.absent if isinstance(first, Maybe) and is_and else unwrapped(first)
        if isinstance(first, Number) and first.kind is bool:
            decided = not is_and
        arms = rest, lambda: decided
        return self.branch(truth(first), *(arms if is_and else arms[::-1]))

    def _ifexp(self, node: ast.IfExp) -> Any:
        arms = (partial(self.value, each) for each in (node.body, node.orelse))
        return self.branch(self.test(node.test), *arms)

    def _namedexpr(self, node: ast.NamedExpr) -> Any:
        self.assign(node.target, self.value(node.value))
        return self.frame.variables[node.target.id]

    def _tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(self._items(node.elts))

    def _list(self, node: ast.List) -> list[Any]:
        return self._items(node.elts)

    def _dict(self, node: ast.Dict) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        for key, given in zip(node.keys, map(self.value, node.values), strict=True):
            found |= {self.value(key): given} if key else given
        return found

    def _listcomp(self, node: ast.ListComp | ast.GeneratorExp) -> list[Any]:
        return [self.body.named("item", self.value(node.elt)) for _ in self._turns(node.generators)]

    _generatorexp = _listcomp

    def _dictcomp(self, node: ast.DictComp) -> dict[Any, Any]:
        return {self.value(node.key): self.value(node.value) for _ in self._turns(node.generators)}

    def _turns(self, generators: Sequence[ast.comprehension]) -> Iterator[None]:
        if not generators:
            yield
            return
        outer = dict(self.frame.variables)
        for each in [*unwrapped(self.value(generators[0].iter))]:
            self.assign(generators[0].target, each)
            if all(map(self.test, generators[0].ifs)):
                yield from self._turns(generators[1:])
        self.frame.variables = outer

    def _items(self, nodes: Sequence[ast.expr]) -> list[Any]:
        found: list[Any] = []
        for node in nodes:
            is_starred = isinstance(node, ast.Starred)
            given = self.value(node.value if isinstance(node, ast.Starred) else node)
            found += unwrapped(given) if is_starred else [given]
        return found


def _either(condition: Number, first: Any, second: Any) -> Any:
    if code_of(first) == code_of(second):
        return first
    shape = join(shape_of(first), shape_of(second))
    assert isinstance(shape, Scalar)
    return Number(f"({condition.code} ? {code_of(first)} : {code_of(second)})", shape.kind)


def _checked(value: Any) -> Any:
    if isinstance(value, MisfitError):
        raise value
    return value
