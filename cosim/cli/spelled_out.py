"""Plain spellings for what a stream's encoding lacks, as a pipe's does on Windows."""

import codecs
import unicodedata

ERRORS = "cosim.spelled_out"

_SPELLINGS = {
    "η": "eta",
    "α": "alpha",
    "λ": "lambda",
    "Δ": "delta ",
    "Ω": "ohm",
    "µ": "u",
    "°": "deg",
    "−": "-",
    "–": "-",
    "─": "-",
    "×": "x",
    "·": ".",
    "±": "+-",
    "≤": "<=",
    "≥": ">=",
}


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        # A host that captures our output reads it back through the same stream.
        return codecs.replace_errors(error)
    spelled = (
        _SPELLINGS.get(letter)
        or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        or "?"
        for letter in error.object[error.start : error.end]
    )
    return "".join(spelled), error.end


codecs.register_error(ERRORS, _spell)
