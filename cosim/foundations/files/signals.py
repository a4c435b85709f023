"""A table's columns by role, in the project's units."""

import re

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.headers import ROLES, fit, parse_header
from cosim.foundations.files.options import ReadOptions, column_option, option
from cosim.foundations.files.records import Floats
from cosim.foundations.files.spelled_numbers import filled, numbers
from cosim.foundations.files.table import Column, Table, WrongKindError, listed
from cosim.foundations.files.units import CHOICES, FACTORS, convert, unit_key

# For these a wrong pick among equals is a wrong result; among thermocouples it is a detail.
_MUST_BE_UNIQUE = ("speed", "voltage", "current")


class Signals:
    """Finds columns and their units, and keeps a note of all that it had to infer."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self.notes: list[str] = []
        self.used: dict[str, str] = {}
        self._named = dict(options.columns or {})
        if unknown := [role for role in self._named if role not in ROLES]:
            raise InputError(
                f"{table.where}: {option('columns').replace('--columns', '--column')} has no "
                f"role {unknown[0]!r}. The roles are {', '.join(ROLES)}."
            )

    def candidates(self, role: str) -> list[Column]:
        """The columns that could play the role, best first."""
        if role in self._named:
            return self._named_columns(role)
        taken = {header for other, header in self.used.items() if other != role}
        fitting = [c for c in self.table.columns if fit(c.header, role) and c.header not in taken]
        fitting = [column for column in fitting if filled(column).any()]
        return sorted(fitting, key=lambda column: -fit(column.header, role))

    def require(self, kind: str, *roles: str) -> None:
        for role in roles:
            if not self.candidates(role):
                raise WrongKindError(
                    f"{self.table.where} is not {kind}: no {role} column with values is among "
                    f"{listed(self.table.headers)}. If one of them is the {role}, name it, "
                    f"or give its number, with {column_option(role)}."
                )

    def get(self, role: str) -> Floats | None:
        return self[role] if self.candidates(role) else None

    def __getitem__(self, role: str) -> Floats:
        columns = self.candidates(role)
        if role in self._named:
            self.used[role] = "+".join(column.header for column in columns)
            return np.asarray(np.sum([self.converted(c, role) for c in columns], axis=0))
        best = columns[0]
        rivals = [c for c in columns[1:] if fit(c.header, role) == fit(best.header, role)]
        if rivals and role in _MUST_BE_UNIQUE:
            self._refuse_rivals(role, [best, *rivals])
        elif rivals:
            self.notes.append(
                f"{role} is {best.header!r}; --column {role}=HEADER chooses "
                f"{listed([column.header for column in rivals], 3)} instead"
            )
        self.used[role] = best.header
        return self.converted(best, role)

    def _refuse_rivals(self, role: str, columns: list[Column]) -> None:
        quantity = str(ROLES[role].quantity)
        units = [parse_header(column.header).unit for column in columns]
        first, *others = (
            numbers(column, self.table.decimal) * FACTORS[quantity].get(unit or "", 1.0)
            for column, unit in zip(columns, units, strict=True)
        )
        # The same signal twice, perhaps in two units, leaves nothing to choose. Equal currents
        # may still be those of two cables.
        alike = all(np.allclose(first, other, 0.01, 0.05, equal_nan=True) for other in others)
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
        return values

    def converted(self, column: Column, role: str) -> Floats:
        values, quantity = self.numbers(column), ROLES[role].quantity
        if quantity is None:
            return values
        unit = self.stated_unit(column, quantity) or self._evident_unit(column, quantity, values)
        return convert(values, quantity, unit)

    def stated_unit(self, column: Column, quantity: str) -> str | None:
        if given := getattr(self.options, f"{quantity}_unit"):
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
        example = "mph" if quantity == "speed" else CHOICES[quantity].replace(",", "").split()[0]
        return InputError(
            f"{self.table.where}: column {column.header!r} {problem}. Say which it is in, "
            f"{CHOICES[quantity]}, as in {option(f'{quantity}_unit', example)}."
        )

    def _evident_unit(self, column: Column, quantity: str, values: Floats) -> str:
        """The unit of a column that states none, where its size leaves one ordinary reading."""
        peak, middle = np.nanpercentile(np.abs(values), 99.9), np.nanmedian(values)
        if not np.nanmax(np.abs(values)) and quantity != "speed":
            return next(iter(FACTORS[quantity]))
        unit = None
        if quantity == "voltage" and middle < 1500:
            unit = "V"
        elif quantity == "current" and peak < (100 if self._is_one_cell() else 2000):
            unit = "A"
        elif quantity == "temperature" and (middle < 65 or 220 < middle < 400):
            unit = "°C" if middle < 65 else "K"
        elif quantity == "grade" and peak <= 0.4:
            unit = "rise/run"
        elif quantity == "elevation" and not self._speed_is_imperial():
            unit = "m"
        elif quantity == "capacity" and middle < 400:
            unit = "Ah"
        if unit is None:
            problem = f"states no unit (its values reach {np.nanmax(np.abs(values)):g})"
            raise self.unit_needed(column, quantity, problem)
        self.notes.append(f"{column.header!r} states no unit: read as {unit}")
        return unit_key(unit)

    def _is_one_cell(self) -> bool:
        voltage = self.table.get(self.used.get("voltage", ""))
        return voltage is None or not 6 < np.nanmedian(self.numbers(voltage)) < 1500

    def _speed_is_imperial(self) -> bool:
        speed = self.table.get(self.used.get("speed", ""))
        unit = speed and self.stated_unit(speed, "speed")
        return FACTORS["speed"].get(unit or "") == FACTORS["speed"]["mph"]
