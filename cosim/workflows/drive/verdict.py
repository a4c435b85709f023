"""A run in a few sentences: how it went, what limited it, what to trust and where to look."""

from collections.abc import Iterator

import pandas as pd

from cosim.foundations.reporting.forecast_text import forecast_verdict
from cosim.foundations.results.stored_run import STOP_REASONS, StoredRun
from cosim.foundations.text_table import counted, listed, number, percent

# A power within this share of a limit was held by it.
_AT_A_LIMIT = 0.03
_NOTABLE_SHARE, _NOTABLE_UNMET_SHARE, _COLD_C = 0.1, 0.005, 15.0
_CAUSES = {
    "unmet_derate_wh": "Derating",
    "unmet_pack_wh": "The pack's own limits",
    "unmet_motor_wh": "The motor's limits",
}


def run_verdicts(run: StoredRun) -> list[str]:
    summary = run.summary
    problems = summary["problems"][: summary["stop_reason"] != "interrupted"]
    opening = [*problems, STOP_REASONS[summary["stop_reason"]]][0]
    if failed := sum(not each["met"] for each in summary["requirements"]):
        opening += f" It failed {counted(failed, 'requirement')}."
    limited = [*_of_the_charge(run), *_of_the_drive(run)] or ["Nothing held the car back."]
    paragraphs = [
        [opening, *_what_happened(run, has_problem=bool(problems))],
        [*limited, *_of_unequal_cells(run)],
        [summary["rule"]["text"]] if "rule" in summary else [],
        forecast_verdict(summary) * int(run.timeseries["temperature_c"].notna().any()),
        [*_where_to_look(run)],
    ]
    return [" ".join(each) for each in paragraphs if each]


def charging_of(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["phase"] == "charge"


def _as_the_charge_began(rows: pd.DataFrame, column: str) -> float:
    """A row ends its step, but for the first, which is the start."""
    return float(rows[column].iloc[max(int(charging_of(rows).argmax()) - 1, 0)])


def _what_happened(run: StoredRun, *, has_problem: bool) -> Iterator[str]:
    kpis, rows, limit_c = run.summary["kpis"], run.timeseries, run.scenario.controller.limit_c
    done = [f"covered {kpis['distance_km']:,.0f} km"] * (kpis["distance_km"] >= 0.5)
    if (charging := charging_of(rows)).any() and rows["soc"].notna().all():
        first = _as_the_charge_began(rows, "soc")
        ends = f"from {100 * first:.0f} to {percent(rows['soc'][charging].iloc[-1])}"
        is_one = (charging & ~charging.shift(fill_value=False)).sum() == 1
        done += [f"charged {f'{ends} in' if is_one else 'for'} {kpis['charging_s'] / 60:.0f} min"]
    if done and not has_problem:
        yield f"The car {listed(done)}."
    if (peak_c := kpis["peak_temperature_c"]) is not None and "over their limit" not in str(
        run.summary["problems"][:1]
    ):
        side = f"{abs(limit_c - peak_c):.1f} K {'below' if peak_c <= limit_c else 'above'}"
        yield f"The cells peaked at {peak_c:z.1f} °C, {side} their limit of {limit_c:g} °C."


def _of_the_charge(run: StoredRun) -> Iterator[str]:
    rows = run.timeseries[charging_of(run.timeseries)]
    if rows.empty:
        return
    taken_kw, offered_kw = -rows["power_w"] / 1000, -rows["power_request_w"] / 1000
    short = taken_kw < (1 - _AT_A_LIMIT) * offered_kw
    allowed_kw = rows["derate"] * run.summary["rating"]["power_w"] / 1000
    derated = short & (rows["derate"] < 1) & (taken_kw > (1 - _AT_A_LIMIT) * allowed_kw)
    if derated.mean() >= _NOTABLE_SHARE:
        yield (
            f"{_for_a_share(derated)} the charge the controller held it back, from the "
            f"{offered_kw[derated].mean():.0f} kW on offer to {taken_kw[derated].mean():.0f} kW."
        )
    if (by_limit := short & ~derated).mean() >= _NOTABLE_SHARE:
        start_c = rows["temperature_c"].iloc[0]
        why = f", as the cells began it at only {start_c:z.0f} °C" * bool(start_c < _COLD_C)
        yield (
            f"{_for_a_share(by_limit)} the charge the cells' own limits set its pace, at a mean of "
            f"{taken_kw[by_limit].mean():.0f} kW of the {offered_kw[by_limit].mean():.0f} kW "
            f"that the charger could give{why}."
        )
    if short.mean() < _NOTABLE_SHARE:
        yield f"The charger set the pace of the charge, at {taken_kw.mean():.3g} kW."


def _for_a_share(held: "pd.Series[bool]") -> str:
    return "Throughout" if held.mean() > 0.99 else f"For {percent(held.mean())} of"


def _of_the_drive(run: StoredRun) -> Iterator[str]:
    kpis, rows = run.summary["kpis"], run.timeseries
    name = max(_CAUSES, key=lambda each: kpis.get(each) or 0.0)
    if (kpis.get(name) or 0.0) > max(1.0, _NOTABLE_UNMET_SHARE * abs(kpis["energy_wh"])):
        yield f"{_CAUSES[name]} withheld {kpis[name]:,.0f} Wh that the drive asked for."
    for command in ("cooling", "heating"):
        if (share := (rows[command] >= 1).mean()) >= _NOTABLE_SHARE:
            yield f"{command.title()} was at its maximum for {percent(share)} of the time."


def _of_unequal_cells(run: StoredRun) -> Iterator[str]:
    if (cells := run.cells) is None:
        return
    noun = "cell" if run.scenario.plant.spread else "group"
    hottest = cells.nlargest(1, "temperature_c").iloc[0]
    then = cells[cells["time_s"] == hottest["time_s"]]
    weakest = cells.nsmallest(1, "voltage_v").iloc[0]
    above_k = hottest["temperature_c"] - then["temperature_c"].mean()
    yield (
        f"The hottest was {noun} {hottest['cell']:.0f}, {above_k:.1f} K above the mean. The "
        f"weakest was {noun} {weakest['cell']:.0f}, which fell to {weakest['voltage_v']:.2f} V."
    )


def _where_to_look(run: StoredRun) -> Iterator[str]:
    rows = run.timeseries
    if run.summary["stop_reason"] != "completed":
        ended = number(rows["time_s"].iloc[-1], 0, "s")
        yield f"Look at the plots just before {ended}, where it ended."
    elif charging_of(rows).any():
        began_s = _as_the_charge_began(rows, "time_s")
        yield f"Look at the first plot from {began_s:,.0f} s, where the charge begins."
    elif rows["temperature_c"].max() > rows["temperature_c"].iloc[0] + 1:
        hottest_s = rows["time_s"].iloc[int(rows["temperature_c"].argmax())]
        yield f"Look at the first plot around {hottest_s:,.0f} s, where the cells were hottest."
