"""Remaining life from capacity alone, from mid-life on, for each NASA and CALCE cell."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from controllers.health.rul.fade import forecast_fade
from controllers.health.rul.fleet import fit_fleet
from cosim.workflows.health.history import History
from cosim.workflows.health.scores import score_rul
from cosim.workflows.papers.data_sets import ageing_cells
from cosim.workflows.papers.health_plots import estimates_plot
from cosim.workflows.papers.sheet import Sheet

# The rating in Ah where the files give none, and the end of life that each set's users take.
_TERMS = {"nasa": (None, 0.7), "calce": (1.1, 0.8), "oxford": (None, 0.8), "severson": (None, 0.82)}
_FORECASTS = 40


def add_history_track(sheet: Sheet, sources: Mapping[str, Path]) -> None:
    everyone = [
        (name, History.of(cell, *_TERMS[name]))
        for name, source in sources.items()
        for cell in ageing_cells(name, source)
    ]
    lives = {
        history.name: (history, life) for _, history in everyone if (life := history.life_cycles)
    }
    tested = [history.name for name, history in everyone if name in ("nasa", "calce")]
    found = []
    for name in [name for name in tested if name in lives][: 1 if sheet.request.quick else None]:
        history, life = lives[name]
        rows = np.flatnonzero((history.cycles >= life / 2) & (history.cycles < life))
        rows = rows[:: 1 + len(rows) // _FORECASTS]
        fleet = [
            (h.cycles, h.soh, h.end_of_life, end) for h, end in lives.values() if h is not history
        ]
        with sheet.job(f"{name}: MTS-BiLSTM") as job:
            network = fit_fleet(fleet, job)[0]
        for row in rows:
            known = history.cycles[: row + 1], history.soh[: row + 1], history.end_of_life
            fade, (learnt, interval) = forecast_fade(*known), network.forecast(*known)
            place = name, history.cycles[row], life - history.cycles[row]
            found.append(
                ("Fade model", *place, fade.rul_cycles, *(fade.interval_cycles or [None] * 2))
            )
            found.append(("MTS-BiLSTM", *place, learnt, *interval))
    columns = ["method", "cell", "cycle", "actual", "estimate", "low", "high"]
    table = pd.DataFrame(found, columns=columns).astype(dict.fromkeys(columns[2:], float))
    short = ", ".join(name for name in tested if name not in lives) or "none"
    sheet.add(
        "histories",
        "From mid-life on, to 1.4 Ah for NASA and 0.88 Ah for CALCE. The network is trained on the "
        f"other {len(lives) - 1} cells, the fade model on none. Never reaching its end: {short}",
        list(sources.values()),
        [
            {"cell": cell, "method": method, **score_rul(*(part[column] for column in columns[1:]))}
            for (cell, method), part in table.groupby(["cell", "method"])
        ],
        {"Forecasts with 90 % intervals.": estimates_plot(table, "RUL, cycles")},
    )
