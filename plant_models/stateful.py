"""Saving and restoring what a step changes."""

from array import array
from copy import copy
from typing import Any

import numpy as np

_CONTAINERS = (list, dict, np.ndarray)


class Stateful:
    """`_state_names` are the attributes to save. A subclass's are added to its parents'.

    One that is `Stateful` itself, or a list of such, is restored in place, and so is memory that
    compiled code points to. Lists, dicts and arrays are copied. All else must be immutable.
    """

    _state_names: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        names = (name for each in cls.__mro__ for name in vars(each).get("_state_names", ()))
        cls._state_names = tuple(dict.fromkeys(names))

    def get_state(self) -> Any:
        return {name: _saved(getattr(self, name)) for name in self._state_names}

    def set_state(self, state: Any) -> None:
        for name in self._state_names:
            now, saved = getattr(self, name), state[name]
            if isinstance(now, Stateful):
                now.set_state(saved)
            elif _are_stateful(now):
                for each, own in zip(now, saved, strict=True):
                    each.set_state(own)
            elif isinstance(now, array | memoryview):
                memoryview(now).cast("B")[:] = saved
            else:
                setattr(self, name, _saved(saved))


def _saved(value: Any) -> Any:
    if isinstance(value, Stateful):
        return value.get_state()
    if _are_stateful(value):
        return [each.get_state() for each in value]
    if isinstance(value, array | memoryview):
        return value.tobytes()
    return copy(value) if isinstance(value, _CONTAINERS) else value


def _are_stateful(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], Stateful)
