"""The syntax trees of our own functions."""

import ast
import inspect
from functools import cache
from pathlib import Path
from types import FunctionType

_OUR_PACKAGES = ("cosim.", "controllers.", "plant_models.")


def is_ours(function: object) -> bool:
    """What a dataclass or a named tuple adds to a class has no source file."""
    if not isinstance(function, FunctionType):
        return False
    module = function.__globals__["__name__"]
    is_written = function.__code__.co_filename.endswith(".py")
    return is_written and module.startswith(_OUR_PACKAGES) and not module.startswith(__package__)


@cache
def definition_of(function: FunctionType) -> tuple[ast.FunctionDef, inspect.Signature]:
    code = function.__code__
    return _functions_in(code.co_filename)[code.co_firstlineno], inspect.signature(function)


@cache
def assigned_in(node: ast.AST) -> list[str]:
    names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
    return [*dict.fromkeys(each.id for each in names if isinstance(each.ctx, ast.Store))]


@cache
def _functions_in(file: str) -> dict[int, ast.FunctionDef]:
    tree = ast.parse(Path(file).read_text(encoding="utf-8"))
    found = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    return {min([node.lineno, *(x.lineno for x in node.decorator_list)]): node for node in found}
