"""Reading a model's card, which carries a `format_version`.

Every other stored file is read by `plant_models/versioned.py`, which this package may not import.
"""

import json
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from controllers.errors import PredictorInputError

_Card = TypeVar("_Card", bound=BaseModel)


def read_card(model: type[_Card], content: bytes | str, source: object, remedy: str) -> _Card:
    """Every version opens, from 1 to the default of the model's `format_version`."""
    newest = model.model_fields["format_version"].default
    try:
        keys = json.loads(content)
        version = keys["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        why = error if isinstance(error, ValueError) else "it has no format_version"
        raise PredictorInputError(f"{source} is damaged ({why}). {remedy}") from None
    if version not in range(1, newest + 1):
        later = isinstance(version, int) and version > newest
        raise PredictorInputError(
            f"{source}: format_version is {version!r}, and this release reads up to {newest}. "
            + ("Upgrade battery-cosim." if later else "Write a whole number, not in quotes.")
        )
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{'.'.join(map(str, first['loc']))}: {first['msg']}".lstrip(": ")
        raise PredictorInputError(f"{source}: {problem}. {remedy}") from None
