"""A declared type's attributes are the defaults of the variables that name it."""

from collections.abc import Iterator
from typing import Any

# FMPy cannot read these types of FMI 3.
_UNREAD = ("ClockType", "BinaryType")


def declarations(root: Any) -> Iterator[tuple[str, Any]]:
    """Each name of each variable, and the element that has its type's attributes."""
    for variable in root.iterfind("ModelVariables/*[@name]"):
        for named in (variable, *variable.iterfind("Alias")):
            yield named.get("name"), _typed(variable)


def apply_declared_types(root: Any) -> None:
    """Copy each type's attributes to the variables that do not set their own."""
    types = _types(root)
    for _, declared in declarations(root):
        if (kind := types.get(declared.get("declaredType"))) is None:
            continue
        for key, value in kind.items():
            if key not in ("name", "description") and key not in declared.attrib:
                declared.set(key, value)
        if kind.tag in _UNREAD:
            del declared.attrib["declaredType"]
    for definitions in root.findall("TypeDefinitions"):
        definitions[:] = [kind for kind in definitions if kind.tag not in _UNREAD]
        if not len(definitions):
            root.remove(definitions)


def item_values(root: Any) -> dict[str, list[str]]:
    """Of each enumeration, by the type's name."""
    return {
        name: [item.get("value", "") for item in kind.iterfind("Item")]
        for name, kind in _types(root).items()
    }


def _types(root: Any) -> dict[str, Any]:
    return {kind.get("name"): _typed(kind) for kind in root.iterfind("TypeDefinitions/*[@name]")}


def _typed(element: Any) -> Any:
    """FMI 2 keeps the attributes in a child."""
    is_wrapper = element.tag in ("ScalarVariable", "SimpleType")
    children = (child for child in element.iterfind("*") if child.tag != "Annotations")
    return next(children, element) if is_wrapper else element
