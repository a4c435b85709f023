"""What a user can say about a file that does not say it itself."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from cosim.foundations.errors import InputError

# The options that a scenario's drive has too.
SCENARIO_KEYS = {"sheet", "columns", "encoding", "decimal", "discharge_sign"} | {
    f"{quantity}_unit" for quantity in ("speed", "time", "grade", "elevation", "current", "power")
}


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each field settles one ambiguity, and overrides what the file says."""

    speed_unit: str | None = None
    time_unit: str | None = None
    current_unit: str | None = None
    voltage_unit: str | None = None
    temperature_unit: str | None = None
    grade_unit: str | None = None
    elevation_unit: str | None = None
    capacity_unit: str | None = None
    discharge_sign: str | None = None
    sheet: str | None = None
    # Role -> header or column number (from 1). "a+b" adds two columns, "none" ignores the role.
    columns: Mapping[str, str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    power_unit: str | None = None

    def __post_init__(self) -> None:
        if self.discharge_sign not in (None, "positive", "negative"):
            raise InputError(
                f"--discharge-sign is 'positive' or 'negative', not {self.discharge_sign!r}."
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} is '.' or ',', not {self.decimal!r}.")

    def as_flags(self) -> list[str]:
        given = {field: value for field, value in asdict(self).items() if value is not None}
        columns = [("--column", "=".join(pair)) for pair in given.pop("columns", {}).items()]
        flags = [(f"--{field.replace('_', '-')}", value) for field, value in given.items()]
        return [word for pair in (*columns, *flags) for word in pair]


NO_OPTIONS = ReadOptions()


def option(field: str, value: str = "") -> str:
    """Spell an option for a message: the flag and, where there is one, the scenario key."""
    flag = f"--{field.replace('_', '-')} {value}".strip()
    return f"{flag} (in a scenario, drive.{field})" if field in SCENARIO_KEYS else flag


def column_option(role: str) -> str:
    flag = f"--column {role}=HEADER"
    in_cycle = role in ("time", "speed", "grade", "elevation", "current", "power", "c_rate")
    return f"{flag} (in a scenario, drive.columns.{role})" if in_cycle else flag
