"""A table's columns by role, in the project's units."""

import re
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.foundations.errors import InputError
from cosim.foundations.files.headers import ROLES, fit, parse_header
from cosim.foundations.files.options import ReadOptions, column_option, option
from cosim.foundations.files.records import Floats
from cosim.foundations.files.spelled_numbers import filled, numbers
from cosim.foundations.files.table import OWN_CLOCKS, Column, Table, WrongKindError, listed
from cosim.foundations.files.timeline import interleaved
from cosim.foundations.files.units import CHOICES, FACTORS, convert, unit_key

HIGHEST_PACK_V = 1500.0

# For these a wrong pick among equals is a wrong result; among thermocouples it is a detail.
_MUST_BE_UNIQUE = ("speed", "voltage", "current", "power")
# A channel with holes in more than this share of rows has a rate of its own.
_SPARSE = 0.3
_LIKELY = {"speed": "mph", "voltage": "mV", "current": "mA"}


class Guess(NamedTuple):
    """The unit taken for a column that states none. With a `doubt`, it needs a witness."""

    column: Column
    unit: str
    doubt: str = ""


class Signals:
    """Finds columns and their units, and keeps a note of all that it had to infer.

    Once `time_s` is set, a channel with a rate of its own is read at every row's time.
    """

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self.notes: list[str] = []
        self.used: dict[str, str] = {}
        self.guesses: dict[str, Guess] = {}
        self.time_s: Floats | None = None
        self._named = dict(options.columns or {})
        if unknown := [role for role in self._named if role not in ROLES]:
            raise InputError(
                f"{table.where}: {option('columns').replace('--columns', '--column')} has no "
                f"role {unknown[0]!r}. The roles are {', '.join(ROLES)}."
            )

    def is_named(self, role: str) -> bool:
        return role in self._named

    def candidates(self, role: str) -> list[Column]:
        """The columns that could play the role, best first."""
        if role in self._named:
            return self._named_columns(role)
        taken = {header for other, header in self.used.items() if other != role}
        fitting = [c for c in self.table.columns if self._fit(c, role) and c.header not in taken]
        fitting = [column for column in fitting if column.has_values]
        return sorted(fitting, key=lambda c: (-self._fit(c, role), "min" in c.header.lower()))

    def _fit(self, column: Column, role: str) -> int:
        header = column.header
        # On a chassis dynamometer, "the cell" is the room that the car stands in.
        if parse_header(header).words == ("cell", "temp") and self._is_on_a_dynamometer:
            header = f"test {header}"
        return fit(header, role)

    @cached_property
    def _is_on_a_dynamometer(self) -> bool:
        return any("dyno" in header.lower() for header in self.table.headers)

    def require(self, kind: str, *roles: str) -> None:
        for role in roles:
            if not self.candidates(role):
                raise WrongKindError(
                    f"{self.table.where} is not {kind}: no {role} column with values is among "
                    f"{listed(self.table.headers)}. If one of them is the {role}, name it, "
                    f"or give its number, with {column_option(role)}."
                )

    def get(self, role: str) -> Floats | None:
        """An optional signal. A probe that reads exactly 0 throughout is not plugged in."""
        columns = self.candidates(role)
        if ROLES[role].quantity == "temperature" and role not in self._named:
            dead = [column for column in columns if self._is_dead(column)]
            self.notes += [f"left out {listed([c.header for c in dead], 3)}: all 0"] * bool(dead)
            columns = [column for column in columns if column not in dead]
        return self.take(role, columns) if columns else None

    def __getitem__(self, role: str) -> Floats:
        return self.take(role, self.live(role))

    def live(self, role: str) -> list[Column]:
        """The candidates, but for those that read 0 throughout beside one that does not."""
        columns = self.candidates(role)
        if len(columns) < 2 or role in self._named:
            return columns
        return [
            c for c in columns if np.nan_to_num(numbers(c, self.table.decimal)).any()
        ] or columns

    def _is_dead(self, column: Column) -> bool:
        values = numbers(column, self.table.decimal)
        return not np.isnan(values).all() and not np.nanmax(np.abs(values))

    def take(self, role: str, columns: list[Column], why: str = "") -> Floats:
        """Read the first of `columns`. `why` is the reason for it, if that is not its name."""
        if role in self._named:
            self.used[role] = "+".join(column.header for column in columns)
            return np.asarray(np.sum([self.converted(c, role) for c in columns], axis=0))
        best = columns[0]
        equals = [c for c in columns if self._fit(c, role) == self._fit(best, role)]
        if len(equals) > 1 and role in _MUST_BE_UNIQUE:
            self._refuse_rivals(role, equals)
        if others := [c.header for c in self.candidates(role) if c is not best]:
            why = why or ("it is the first of its kind" if equals[1:] else "its name fits best")
            self.notes.append(
                f"{role} is {best.header!r}, since {why}; --column {role}=HEADER chooses "
                f"{listed(others, 3)} instead"
            )
        self.used[role] = best.header
        return self.converted(best, role)

    def meant(self, role: str) -> NDArray[np.bool_]:
        """The rows that are meant to hold a role that was read: all, unless it has its own rate."""
        present = filled(self.table.get(self.used[role]) or self.candidates(role)[0])
        return present if self.is_sparse(present) else np.ones_like(present)

    def settle(self) -> None:
        """Once every witness is heard: refuse the doubtful guesses, and note the rest."""
        for quantity, (column, unit, doubt) in self.guesses.items():
            if doubt:
                raise self.unit_needed(column, quantity, doubt)
            self.notes.append(f"{column.header!r} states no unit: read as {unit}")
        self.guesses = {}

    def _refuse_rivals(self, role: str, columns: list[Column]) -> None:
        quantity = str(ROLES[role].quantity)
        units = [parse_header(column.header).unit for column in columns]
        first, *others = (
            self.numbers(column) * FACTORS[quantity].get(unit or "", 1.0)
            for column, unit in zip(columns, units, strict=True)
        )
        # The same signal twice, perhaps from two sensors, leaves nothing to choose. Equal
        # currents may still be those of two cables.
        allowed = (0.06 if role == "speed" else 0.005) * np.nanmean(np.abs(first))
        alike = all(np.nan_to_num(np.abs(first - other)).mean() <= allowed for other in others)
        if alike and (role != "current" or len(set(units)) == len(units)):
            return
        adding = "; A+B adds two" if role == "current" else ""
        raise InputError(
            f"{self.table.where}: the {role} could be any of "
            f"{listed([column.header for column in columns])}. "
            f"Choose with {column_option(role)}{adding}."
        )

    def _named_columns(self, role: str) -> list[Column]:
        wanted = str(self._named[role])
        if column := self._column_called(wanted):
            return [column]
        if wanted.lower() == "none":
            return []
        parts = [self._column_called(part) for part in wanted.split("+")]
        if not all(parts):
            raise WrongKindError(
                f"{self.table.where} has no column {wanted!r} for the {role}. "
                f"Give {column_option(role)} one of {listed(self.table.headers, 30)}."
            )
        return [part for part in parts if part]

    def _column_called(self, name: str) -> Column | None:
        name, columns = name.strip(), self.table.columns
        if column := self.table.get(name) or self.table.get(f"column {name}"):
            return column
        if name.isdecimal() and 1 <= int(name) <= len(columns):
            return columns[int(name) - 1]
        bare = [c for c in columns if re.split(r"\s*[\[(]", c.header)[0].lower() == name.lower()]
        return bare[0] if len(bare) == 1 else None

    def numbers(self, column: Column) -> Floats:
        """The column's numbers; a few unreadable cells become NaN, many are an error."""
        values = numbers(column, self.table.decimal)
        present = filled(column)
        unreadable = np.flatnonzero(present & np.isnan(values))
        if unreadable.size > max(3, 0.2 * present.sum()) or np.isnan(values).all():
            row = int(unreadable[0]) if unreadable.size else 0
            raise InputError(
                f"{self.table.where}, {self.table.place(row)}: {str(column.values[row])[:40]!r} "
                f"under {column.header!r} is not a number, like {unreadable.size:,} cells there "
                "in all. Keep only numbers in the column, with the unit in its header."
            )
        if self.time_s is not None and self.is_sparse(present):
            return interleaved(self.time_s, values)
        return values

    def is_sparse(self, present: NDArray[np.bool_]) -> bool:
        assert self.time_s is not None
        holes = 0 if OWN_CLOCKS in self.table.facts else _SPARSE
        return bool(present.sum() < (1 - holes) * np.isfinite(self.time_s).sum())

    def converted(self, column: Column, role: str) -> Floats:
        values, quantity = self.numbers(column), ROLES[role].quantity
        if quantity is None:
            return values
        if quantity == "soc":
            # Loggers give a share, percent or even ten-thousandths of a percent.
            in_percent = parse_header(column.header).unit == "%" and np.nanmax(values) > 1.05
            powers = np.ceil(np.log10(max(np.nanmax(values), 1e-9) / 1.05) / 2)
            return np.asarray(values / 100 ** max(powers, in_percent))
        unit = self.stated_unit(column, quantity) or self._evident_unit(column, quantity, values)
        return convert(values, quantity, unit)

    def stated_unit(self, column: Column, quantity: str) -> str | None:
        if given := getattr(self.options, f"{quantity}_unit", None):
            if unit_key(given) not in FACTORS[quantity]:
                raise InputError(
                    f"{self.table.where}: {given!r} is not a unit of {quantity}. "
                    f"Give {option(f'{quantity}_unit')} one of {CHOICES[quantity]}."
                )
            return unit_key(given)
        header = parse_header(column.header)
        if header.unit in FACTORS[quantity]:
            return header.unit
        # Digatron writes a channel's name, such as [T1], where its unit would be.
        if (header.strange_unit or header.unit) and quantity != "temperature":
            raise self.unit_needed(column, quantity, f"is in no known unit of {quantity}")
        if quantity == "grade" and column.is_text and any("%" in c for c in column.values):
            return "%"
        return None

    def unit_needed(self, column: Column, quantity: str, problem: str) -> InputError:
        example = _LIKELY.get(quantity) or CHOICES[quantity].replace(",", "").split()[0]
        return InputError(
            f"{self.table.where}: column {column.header!r} {problem}. Say which it is in, "
            f"{CHOICES[quantity]}, as in {option(f'{quantity}_unit', example)}."
        )

    def _evident_unit(self, column: Column, quantity: str, values: Floats) -> str:
        """The unit of a column that states none, where its size leaves one ordinary reading."""
        peak, middle = np.nanpercentile(np.abs(values), 99.9), np.nanmedian(values)
        if not np.nanmax(np.abs(values)) and quantity != "speed":
            return next(iter(FACTORS[quantity]))
        unit, problem = None, f"states no unit (its values reach {np.nanmax(np.abs(values)):g})"
        if quantity == "current":
            doubtful = peak >= (100 if self._is_one_cell() else 2000)
            self.guesses[quantity] = Guess(column, "A", problem * bool(doubtful))
            return "a"
        if quantity == "speed" and (unit := self._by_the_odometer(values)):
            self.notes.append(f"{column.header!r} read as {unit}, as the distance shows")
            return unit_key(unit)
        if quantity == "voltage" and middle < HIGHEST_PACK_V:
            unit = "V"
        elif quantity == "power" and peak > 2000:
            unit = "W"
        elif quantity == "temperature" and (middle < 65 or 220 < middle < 400):
            unit = "°C" if middle < 65 else "K"
        elif quantity == "grade" and peak <= 0.4:
            unit = "rise/run"
        elif quantity == "elevation" and not self._speed_is_imperial():
            unit = "m"
        elif quantity == "capacity" and middle < 400:
            unit = "Ah"
        if unit is None:
            raise self.unit_needed(column, quantity, problem)
        self.notes.append(f"{column.header!r} states no unit: read as {unit}")
        return unit_key(unit)

    def _by_the_odometer(self, speeds: Floats) -> str | None:
        for column in self.candidates("distance") if "time" not in self.guesses else ():
            unit, time_s = parse_header(column.header).unit, self.time_s
            if unit and time_s is not None:
                steps_s = np.diff(time_s)
                moved_km = np.diff(numbers(column, self.table.decimal)) * FACTORS["distance"][unit]
                usual = (steps_s < 10 * np.nanmedian(steps_s)) & ~np.isnan(moved_km + speeds[1:])
                per_km = np.sum((speeds[1:] * steps_s)[usual]) / 3600
                for name in ("km/h", "mph", "m/s"):
                    driven_km = per_km * FACTORS["speed"][unit_key(name)]
                    if abs(moved_km[usual].sum() - driven_km) < 0.1 * driven_km:
                        return name
        return None

    def _is_one_cell(self) -> bool:
        voltage = self.table.get(self.used.get("voltage", ""))
        return voltage is None or not 6 < np.nanmedian(self.numbers(voltage)) < HIGHEST_PACK_V

    def _speed_is_imperial(self) -> bool:
        speed = self.table.get(self.used.get("speed", ""))
        unit = speed and self.stated_unit(speed, "speed")
        return FACTORS["speed"].get(unit or "") == FACTORS["speed"]["mph"]
