"""Charge curves extracted from Oxford Battery Degradation Dataset 1 (Howey and Birkl, 2017)."""

import re

import numpy as np

from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import AgeingCell, AgeingCycle
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.table import Table

RATED_AH = 0.74

_VOLTAGE_V = np.linspace(2.80, 4.19, 140)
_CYCLES_BETWEEN_CHECKS = 100
_NOTES = (
    "a row is a check-up; they are taken to be 100 cycles apart",
    "capacity is the charge put in by 4.19 V at 1C, a few per cent below the full capacity",
)


def cells(tables: list[Table], options: ReadOptions) -> list[AgeingCell]:
    """The files have no header, so only their names say what they hold."""
    found = []
    for table in tables:
        name = re.match(r"q_curve_28_419_(.+)", table.stem, re.IGNORECASE)
        if name and len(table.columns) == len(_VOLTAGE_V):
            curves_ah = np.column_stack([numbers(c, table.decimal) for c in table.columns]) / 3600
            cycles = tuple(
                AgeingCycle(
                    1 + check * _CYCLES_BETWEEN_CHECKS,
                    float(curve_ah[-1]),
                    charge_curve=(_VOLTAGE_V, curve_ah),
                )
                for check, curve_ah in enumerate(curves_ah[~np.isnan(curves_ah[:, -1])])
            )
            found.append(AgeingCell(name[1], cycles, RATED_AH, _NOTES))
    return found
