"""Reading a stored file that carries a `format_version`.

`cosim` reads its own files with this too. `controllers` may not import it, and has `versioned.py`.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

_Model = TypeVar("_Model", bound=BaseModel)


@dataclass(frozen=True, slots=True)
class FileFormat:
    """One kind of file, of which every version from 1 to `newest` opens.

    `kind` completes "is not ...", and `remedy` is a sentence. Whatever is wrong raises `error`.
    """

    kind: str
    newest: int
    remedy: str
    error: type[Exception]

    def read(self, model: type[_Model], content: bytes | str, source: object) -> _Model:
        return self.validate(model, self.parse(content, source), source)

    def parse(self, content: bytes | str, source: object) -> dict[str, Any]:
        """The keys of a JSON file whose version this release reads."""
        try:
            keys: dict[str, Any] = json.loads(content)
            version = keys["format_version"]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            why = error if isinstance(error, ValueError) else "it has no format_version"
            raise self.damaged(source, why) from None
        self.check_version(version, source)
        return keys

    def check_version(self, version: object, source: object) -> None:
        stated = f"{source}: format_version is {version!r}"
        if isinstance(version, str):
            raise self.error(f"{stated}, in quotes. Write numbers without them.")
        if isinstance(version, int) and version > self.newest:
            raise self.error(
                f"{stated}, and this release reads up to {self.newest}. Upgrade battery-cosim."
            )
        if version not in range(1, self.newest + 1):
            raise self.error(f"{stated}, which no release has written. {self.remedy}")

    def validate(self, model: type[_Model], keys: Mapping[str, Any], source: object) -> _Model:
        try:
            return model.model_validate(keys)
        except ValidationError as error:
            first = error.errors()[0]
            problem = f"{'.'.join(map(str, first['loc']))}: {first['msg']}".lstrip(": ")
            raise self.error(f"{source}: {problem}. {self.remedy}") from None

    def damaged(self, source: object, why: object) -> Exception:
        return self.error(f"{source} is not {self.kind}, or is damaged ({why}). {self.remedy}")
