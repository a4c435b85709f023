"""A table's columns by role, in the project's units."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cosim.foundations.errors import InputError
from cosim.foundations.files.headers import ROLES, fit, parse_header
from cosim.foundations.files.limits import HIGHEST_PACK_V, impossible
from cosim.foundations.files.options import ReadOptions, column_option, option
from cosim.foundations.files.reconcile import FIXED, Answer, Check, Question, reconcile
from cosim.foundations.files.records import Floats
from cosim.foundations.files.spelled_numbers import filled, is_value, numbers
from cosim.foundations.files.table import OWN_CLOCKS, Column, Table, WrongKindError, listed
from cosim.foundations.files.timeline import interleaved, usual_step
from cosim.foundations.files.units import CHOICES, FACTORS, convert, unit_key

UNREAD = "columns not read: "

# For these a wrong pick among equals is a wrong result; among thermocouples it is a detail.
_MUST_BE_UNIQUE = ("speed", "voltage", "current", "power")
# A channel with holes in more than this share of rows has a rate of its own.
_SPARSE = 0.3
_LIKELY = {"speed": "mph", "voltage": "mV", "current": "mA"}
# What a column without a unit may be in: the usual unit, and others that a witness may show.
_POSSIBLE = {
    "time": ("s", "ms", "min", "h", "d", "us", "ns"),
    "speed": ("km/h", "mph", "m/s"),
    "current": ("A", "mA", "uA"),
    "voltage": ("V", "mV"),
    "power": ("W", "kW"),
}
_RARE = ("us", "ns", "uA")


class Signals:
    """Finds columns and their units, and keeps a note of all that it had to infer.

    A column without a unit is read in the usual one until `settle` has checked that. Once
    `time_s` is set, a channel with a rate of its own is read at every row's time.
    """

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self.notes = list(table.notes)
        self.used: dict[str, str] = {}
        # Headers that played no role, and yet were checked against or added.
        self.heard: set[str] = set()
        self.time_s: Floats | None = None
        self._questions: dict[str, tuple[str, Question]] = {}
        self._speed_unit = ""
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
        fitting = [c for c in fitting if c.has_values and not self._is_a_label(c, role)]
        return sorted(fitting, key=lambda c: (-self._fit(c, role), "min" in c.header.lower()))

    def _is_a_label(self, column: Column, role: str) -> bool:
        """Text under a header that fits only by a symbol, as a car's VIN does for volts."""
        if not column.is_text or ROLES[role].quantity is None or fit(column.header, role) > 30:
            return False
        return not any(map(is_value, column.values[filled(column)][:100]))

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
        """An optional signal."""
        is_probe = ROLES[role].quantity == "temperature"
        columns = self.plausible(role, needed=False) if is_probe else self.candidates(role)
        return self.take(role, columns) if columns else None

    def __getitem__(self, role: str) -> Floats:
        return self.take(role, self.plausible(role))

    def plausible(self, role: str, *, needed: bool = True) -> list[Column]:
        """The candidates that are within a car's limits. If none is, a needed role keeps all."""
        columns = self.candidates(role)
        if role in self._named or (needed and len(columns) < 2):
            return columns
        causes = {column: impossible(role, self.rough(column, role)) for column in columns}
        if needed and all(causes.values()):
            return columns
        for cause in dict.fromkeys(filter(None, causes.values())):
            unfit = [column.header for column in columns if causes[column] == cause]
            self.notes.append(f"left out {listed(unfit, 3)}: {cause}")
            self.heard.update(unfit)
        return [column for column in columns if not causes[column]]

    def rough(self, column: Column, role: str) -> Floats:
        """A column in its likeliest unit, to judge it by before it is chosen."""
        values, quantity = numbers(column, self.table.decimal), ROLES[role].quantity
        if quantity is None or not np.nan_to_num(values).any():
            return values
        told = getattr(self.options, f"{quantity}_unit", None)
        unit = unit_key(told) if told else parse_header(column.header).unit
        if unit is None and quantity == "temperature" and np.nanmedian(values) > 220:
            unit = "k"
        return convert(values, quantity, unit) if unit in FACTORS[quantity] else values

    def take(self, role: str, columns: list[Column], why: str = "") -> Floats:
        """Read the first of `columns`. `why` is the reason for it, if that is not its name."""
        if role in self._named:
            self.used[role] = "+".join(column.header for column in columns)
            self.heard.update(column.header for column in columns)
            return np.asarray(np.sum([self.converted(c, role) for c in columns], axis=0))
        best = columns[0]
        equals = [c for c in columns if self._fit(c, role) == self._fit(best, role)]
        if len(equals) > 1 and role in _MUST_BE_UNIQUE:
            self._refuse_rivals(role, equals)
        if others := [
            c.header for c in self.candidates(role) if c is not best and c.header not in self.heard
        ]:
            why = why or ("it is the first of its kind" if equals[1:] else "its name fits best")
            self.notes.append(
                f"{role} is {best.header!r}, since {why}; --column {role}=HEADER chooses "
                f"{listed(others, 3)} instead"
            )
        self.used[role] = best.header
        return self.converted(best, role)

    def meant(self, role: str) -> NDArray[np.bool_]:
        """The rows that are meant to hold a role that was read: all, unless it has its own rate."""
        column = self.table.get(self.used[role]) or self.candidates(role)[0]
        if not self.is_sparse(present := filled(column)):
            return np.ones_like(present)
        assert self.time_s is not None
        self.notes.append(
            f"{column.header!r} has a value in {present.sum():,} of {len(present):,} rows: "
            "took the times of those"
        )
        if "time" in self.unstated and not self._questions["time"][1].doubt:
            self.question_the_clock(self.used["time"], self.time_s[present])
        return present

    @property
    def unstated(self) -> set[str]:
        """The quantities whose unit is yet to be settled."""
        return set(self._questions)

    def question_the_clock(self, header: str, time_s: Floats) -> None:
        step = usual_step(time_s)
        is_odd = step < 9e-4 or step >= 100
        self._question("time", header, f"states no unit, and steps by {step:g}" * is_odd)

    def _question(self, quantity: str, header: str, doubt: str) -> None:
        answers = tuple(
            Answer(unit, FACTORS[quantity][unit_key(unit)], (n > 0 and not doubt) + (unit in _RARE))
            for n, unit in enumerate(_POSSIBLE[quantity])
        )
        doubt = doubt and f"column {header!r} {doubt}"
        self._questions[quantity] = header, Question(answers, doubt, _say_which(quantity))

    def settle(self, checks: Iterable[Check]) -> dict[str, float]:
        """Check what was read. Return the factor that puts each quantity into its true unit."""
        questions = {
            role: FIXED._replace(told=bool(getattr(self.options, f"{role}_unit", None)))
            for role in _POSSIBLE
        }
        questions |= {quantity: question for quantity, (_, question) in self._questions.items()}
        settled = reconcile(self.table.where, questions, checks, self.notes)
        for quantity, (header, _) in self._questions.items():
            answer, witness = settled[quantity]
            shown = f", as {witness} shows" * bool(witness)
            self.notes.append(f"{header!r} states no unit: read as {answer.label}{shown}")
        self._speed_unit = self._speed_unit or settled["speed"].answer.label
        self._questions = {}
        return {quantity: each.answer.factor for quantity, each in settled.items()}

    def unread(self) -> tuple[str, ...]:
        """The headers that had no part in the reading. The first few are noted."""
        known = self.heard | set(self.used.values())
        others = [column for column in self.table.columns if column.header not in known]
        headers = [c.header for c in others if c.has_values or not c.header.startswith("column ")]
        self.notes += [UNREAD + listed(headers, 8)] * bool(headers)
        return tuple(headers)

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

    def loose_numbers(self, column: Column) -> Floats:
        """The numbers of a witness, which is passed over if it has none."""
        values = numbers(column, self.table.decimal)
        if self.time_s is not None and self.is_sparse(~np.isnan(values)):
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
        if self.time_s is not None and not np.isnan(values + self.time_s).all():
            # A row of totals has no time, and must not sway the choice of a unit.
            values = np.where(np.isnan(self.time_s), np.nan, values)
        if quantity == "soc":
            # Loggers give a share, percent or even ten-thousandths of a percent, and 255 for none.
            top = np.percentile(values[values > 0], 90) if (values > 0).any() else 1.0
            in_percent = parse_header(column.header).unit == "%" and np.nanmax(values) > 1.05
            share = values / 100 ** max(np.ceil(np.log10(top / 1.05) / 2), in_percent)
            return np.where(np.abs(share) < 1.5, share, np.nan)
        unit = self.stated_unit(column, quantity)
        if quantity == "speed":
            self._speed_unit = unit or ""
        return convert(values, quantity, unit or self._usual_unit(column, quantity, values))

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
            raise self._unit_needed(column, quantity, f"is in no known unit of {quantity}")
        if quantity == "grade" and column.is_text and any("%" in c for c in column.values):
            return "%"
        return None

    def _unit_needed(self, column: Column, quantity: str, problem: str) -> InputError:
        return InputError(
            f"{self.table.where}: column {column.header!r} {problem}. {_say_which(quantity)}"
        )

    def _usual_unit(self, column: Column, quantity: str, values: Floats) -> str:
        """The unit of a column that states none. A size that is odd in it raises a doubt."""
        peak, middle = np.nanpercentile(np.abs(values), 99.9), np.nanmedian(values)
        if not np.nanmax(np.abs(values)) and quantity != "speed":
            return next(iter(FACTORS[quantity]))
        unit, is_ordinary = {
            "speed": ("km/h", False),
            "voltage": ("V", middle < HIGHEST_PACK_V),
            "current": ("A", quantity == "current" and peak < self._most_usual_a()),
            "power": ("W", peak > 2000),
            "temperature": ("°C", True) if middle < 65 else ("K", 220 < middle < 400),
            "grade": ("rise/run", peak <= 0.4),
            "elevation": ("m", FACTORS["speed"].get(self._speed_unit) != FACTORS["speed"]["mph"]),
            "capacity": ("Ah", abs(middle) < 400),
        }[quantity]
        doubt = f"states no unit (its values reach {np.nanmax(np.abs(values)):g})"
        if quantity in _POSSIBLE:
            self._question(quantity, column.header, "" if is_ordinary else doubt)
        elif is_ordinary:
            self.notes.append(f"{column.header!r} states no unit: read as {unit}")
        else:
            raise self._unit_needed(column, quantity, doubt)
        return unit_key(unit)

    def _most_usual_a(self) -> float:
        voltage = self.table.get(self.used.get("voltage", ""))
        is_pack = voltage and 6 < np.nanmedian(self.numbers(voltage)) < HIGHEST_PACK_V
        return 2000.0 if is_pack else 100.0


def _say_which(quantity: str) -> str:
    example = _LIKELY.get(quantity) or CHOICES[quantity].replace(",", "").split()[0]
    flag = option(f"{quantity}_unit", example)
    return f"Say which it is in, {CHOICES[quantity]}, as in {flag}."
