"""Saving the state of any object, the user's included, and putting it back in place."""

from collections.abc import Sequence
from copy import deepcopy
from types import MemberDescriptorType
from typing import Any

from cosim.foundations.errors import InputError
from plant_models.errors import PlantInputError

# The stand-ins for the objects that were not copied, and a copy of all else.
Fields = tuple[list[object], dict[str, Any]]


def saved_state(thing: Any) -> Any:
    """By its own `get_state` if it has one, and otherwise as a copy of its attributes."""
    if not hasattr(thing, "get_state"):
        return saved_fields(thing)
    try:
        return thing.get_state()
    except PlantInputError as error:
        raise InputError(f"No snapshot can be taken: {error}") from error


def restore_state(thing: Any, state: Any) -> None:
    if not hasattr(thing, "get_state"):
        return restore_fields(thing, state)
    try:
        thing.set_state(state)
    except PlantInputError as error:
        raise InputError(f"The snapshot cannot be restored: {error}") from error
    return None


def saved_fields(thing: object, shared: Sequence[object] = ()) -> Fields:
    """Stand-ins take the place of `thing` and of `shared`, so the copy fits another run too."""
    stand_ins = {id(each): object() for each in (thing, *shared)}
    try:
        copied = deepcopy(_fields(thing), dict(stand_ins))
    except Exception as error:
        raise InputError(
            f"No snapshot can be taken: the state of {type(thing).__name__} cannot be copied "
            f"({error}). Give it the methods get_state() and set_state(state)."
        ) from error
    return [stand_ins[id(each)] for each in (thing, *shared)], copied


def restore_fields(thing: object, saved: Fields, shared: Sequence[object] = ()) -> None:
    originals = dict(zip(map(id, saved[0]), (thing, *shared), strict=True))
    fields = deepcopy(saved[1], originals)
    # Through `object`, since a frozen dataclass refuses the usual way.
    for name in _fields(thing).keys() - fields.keys():
        object.__delattr__(thing, name)
    for name, value in fields.items():
        object.__setattr__(thing, name, value)


def _fields(thing: object) -> dict[str, Any]:
    slots = [
        name
        for kind in type(thing).__mro__
        for name, member in vars(kind).items()
        if "__slots__" in vars(kind) and isinstance(member, MemberDescriptorType)
    ]
    in_slots = {name: getattr(thing, name) for name in slots if hasattr(thing, name)}
    return in_slots | getattr(thing, "__dict__", {})
