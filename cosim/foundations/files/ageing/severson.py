"""Discharge curves on a voltage grid, extracted from Severson, Attia et al. (2019)."""

import numpy as np

from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import AgeingCell, AgeingCycle, Floats, Log
from cosim.foundations.files.table import Table

RATED_AH = 1.1

_CURRENT_A = 4.4
# Outside the measured range the curves are held flat, so no time passes there.
_LEAST_STEP_AH = 1e-5
_NOTE = f"time is rebuilt from charge at the set's constant {_CURRENT_A} A"


def cells(tables: list[Table], options: ReadOptions) -> list[AgeingCell]:
    found = []
    for summary in (table for table in tables if table.has("cycle", "QD_Ah")):
        beside = [table for table in tables if table.file == summary.file]
        grids = [table["voltage_V"].values for table in beside if table.has("voltage_V")]
        curves = {
            table.part: np.column_stack([column.values for column in table.columns])
            for table in beside
            if table.part in ("Qd_Ah", "T_C")
        }
        if not grids or [c.shape for c in curves.values()] != [(summary.rows, len(grids[0]))] * 2:
            continue
        cycles = tuple(
            AgeingCycle(
                row + 1,
                float(capacity_ah) if capacity_ah > 0 else None,
                _discharge(
                    f"{summary.stem} discharge {row + 1}",
                    grids[0],
                    curves["Qd_Ah"][row],
                    curves["T_C"][row],
                ),
                features={c.header: float(c.values[row]) for c in summary.columns if not c.is_text},
            )
            for row, capacity_ah in enumerate(summary["QD_Ah"].values)
        )
        found.append(AgeingCell(summary.stem, cycles, RATED_AH, (_NOTE,)))
    return found


def _discharge(
    name: str, voltage_v: Floats, charge_ah: Floats, temperature_c: Floats
) -> Log | None:
    rising = np.flatnonzero(np.diff(np.fmax.accumulate(charge_ah)) > _LEAST_STEP_AH) + 1
    if not rising.size:
        return None
    rows = np.append(rising[0] - 1, rising)
    time_s = (charge_ah[rows] - charge_ah[rows[0]]) * 3600 / _CURRENT_A
    return Log(name, time_s, voltage_v[rows], np.full(len(rows), _CURRENT_A), temperature_c[rows])
