"""Running statements on symbols. Every call is inlined, and what is known already is decided."""

import ast
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

from cosim.codegen.arrays import Array, Queue
from cosim.codegen.body import Join
from cosim.codegen.expressions import (
    RESULT,
    Expressions,
    Frame,
    UnreachableError,
    unwrapped,
)
from cosim.codegen.memory import Place
from cosim.codegen.scalars import Number, TranslationError, code_of
from cosim.codegen.shapes import Maybe, MisfitError
from cosim.codegen.syntax import assigned_in, definition_of

_MOST_UNROLLED = 4


class Span(NamedTuple):
    """A `range` whose ends only the C will know."""

    start: Any
    stop: Any


class Translator(Expressions):
    """Writes to the memory's `body`. A C function gives 1 where Python must take the step.

    With no Python to go to, it gives the message of the error that would be raised.
    """

    def inline(self, function: FunctionType, *arguments: Any, **keywords: Any) -> Any:
        node, signature = definition_of(function)
        given = signature.bind(*arguments, **keywords)
        given.apply_defaults()
        variables = {name: self.body.named(name, each) for name, each in given.arguments.items()}
        outer, returns = getattr(self, "frame", None), Join(self.body, f"after_{node.name}")
        self.frame = Frame(function, variables, returns, [])
        try:
            with suppress(UnreachableError):
                self._block(node.body)
                returns.arrive({RESULT: None})
            self.meet(returns)
            return self._name(ast.Name(RESULT))
        finally:
            self.frame = outer or self.frame

    def leave_to_python(self) -> None:
        if self.memory.standalone:
            raise TranslationError("this step needs Python")
        self.body.add("return 1;")
        raise UnreachableError

    def assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self.frame.variables[name] = self.body.named(name, value)
            case ast.Tuple(targets) | ast.List(targets):
                values = [self.body.named("item", each) for each in unwrapped(value)]
                for n, each in enumerate(targets):
                    if isinstance(each, ast.Starred):
                        end = n + 1 + len(values) - len(targets)
                        values[n:end] = [values[n:end]]
                for each, own in zip(targets, values, strict=True):
                    self.assign(each.value if isinstance(each, ast.Starred) else each, own)
            case ast.Attribute(owner, name):
                self.memory.store(self.value(owner), name, value)
            case ast.Subscript(owner, key):
                if not isinstance(held := self.value(owner), Place | Array):
                    raise TranslationError("a local list or dict cannot be changed")
                held[self.value(key)] = value

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            try:
                self._statement(statement)
            except UnreachableError:
                raise
            except Exception as error:
                function = self.frame.function
                error.add_note(f"in {function.__qualname__}, line {statement.lineno}")
                raise

    def _statement(self, statement: ast.stmt) -> None:
        frame = self.frame
        match statement:
            case ast.Expr(value):
                self.value(value)
            case ast.Assign(targets, value):
                given = self.value(value)
                for target in targets:
                    self.assign(target, self.body.named("value", given) if targets[1:] else given)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self.assign(target, self.value(value))
            case ast.AugAssign(target, kind, value):
                self.assign(target, self.operate(kind, self.value(target), self.value(value)))
            case ast.Delete([ast.Subscript(owner, key)]):
                del self.value(owner)[self.value(key)]
            case ast.If(test, if_so, if_not):
                self.branch(
                    self.test(test), *(partial(self._block, each) for each in (if_so, if_not))
                )
            case ast.For(orelse=[]):
                self._for(statement)
            case ast.While(test, orelse=[]):
                self._loop(statement, partial(self.test, test), lambda: None)
            case ast.Return(value):
                frame.returns.jump({RESULT: self.body.named(RESULT, value and self.value(value))})
                raise UnreachableError
            case ast.Break() | ast.Continue():
                frame.loops[-1][isinstance(statement, ast.Continue)].jump(frame.variables)
                raise UnreachableError
            case ast.Raise(ast.Call(args=[message])) if self.memory.standalone:
                self.body.add(f"return {json.dumps(self.value(message))};")
                raise UnreachableError
            case ast.Raise():
                self.leave_to_python()
            case ast.Try(body, orelse=[], finalbody=[]):
                # Whatever raises is done again in Python, and its handlers with it.
                self._block(body)
            case ast.Assert() | ast.Pass():
                pass
            case _:
                raise TranslationError(f"there is no C for {ast.unparse(statement)}")

    def _for(self, statement: ast.For) -> None:
        items = self.value(statement.iter)
        if isinstance(items, range) and len(items) > _MOST_UNROLLED and items.step == 1:
            items = Span(items.start, items.stop)
        if isinstance(items, Maybe):
            self.branch(items.is_there, partial(self._unroll, statement, items.value), lambda: None)
        elif not isinstance(items, Span | Queue):
            self._unroll(statement, items)
        else:
            start, stop = items if isinstance(items, Span) else (0, items.count)
            turn = Number(self.body.copy("turn", start).code, int)

            def begin() -> None:
                item = self.body.copy("n", turn) if isinstance(items, Span) else items[turn]
                self.body.assign(turn.code, turn + 1)
                self.assign(statement.target, item)

            if isinstance(items, Span) or isinstance(stop, Number):
                self._loop(statement, partial(turn.__lt__, self.body.named("stop", stop)), begin)

    def _unroll(self, statement: ast.For, items: Any) -> None:
        end = Join(self.body, "after_loop")
        with suppress(UnreachableError):
            for item in items:
                self._turn(statement, end, partial(self.assign, statement.target, item))
            end.arrive(self.frame.variables)
        self.meet(end)

    def _turn(self, statement: ast.For | ast.While, end: Join, begin: Callable[[], None]) -> None:
        self.frame.loops.append((end, again := Join(self.body, "next_turn")))
        self.frame.variables = dict(self.frame.variables)
        with suppress(UnreachableError):
            begin()
            self._block(statement.body)
            again.arrive(self.frame.variables)
        self.frame.loops.pop()
        self.meet(again)

    def _loop(
        self, statement: ast.For | ast.While, goes_on: Callable[[], Any], begin: Callable[[], None]
    ) -> None:
        """A variable that the loop changes gets locals that each turn hands on to the next."""
        body, frame, learned = self.body, self.frame, self.memory.learned
        own = assigned_in(statement.target) if isinstance(statement, ast.For) else []
        frame.variables = {
            name: each
            for name, each in frame.variables.items()
            if name not in own and not isinstance(each, MisfitError)
        }
        carried = {}
        for name in assigned_in(statement):
            if name in frame.variables:
                learned.widen(learned.in_loops, (statement, name), first := frame.variables[name])
                shape = learned.in_loops[statement, name]
                carried[name] = [body.copy(name, leaf) for leaf in shape.flatten(first)]
                frame.variables[name] = shape.build(iter(carried[name]), self.memory.follow)
        end = Join(body, "after_loop")

        def leave() -> None:
            end.jump(frame.variables)
            raise UnreachableError

        body.add("for (;;) {")
        with suppress(UnreachableError):
            self.branch(goes_on(), lambda: None, leave)
            self._turn(statement, end, begin)
            # All are read before any is written, since one may take another's value.
            renewed = [
                (local.code, body.copy(name, leaf))
                for name, locals_ in carried.items()
                if learned.widen(learned.in_loops, (statement, name), last := frame.variables[name])
                for local, leaf in zip(
                    locals_, learned.in_loops[statement, name].flatten(last), strict=False
                )
                if code_of(leaf) != local.code
            ]
            for name, value in renewed:
                body.assign(name, value)
        body.add("}")
        self.meet(end)
