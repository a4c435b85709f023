"""What went wrong in a run, in words, the gravest first."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from controllers.protocols import Rating
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.text_table import percent
from cosim.loop.driver import MissedCharge
from plant_models.fade_law import Tested
from plant_models.fitted_range import FittedRange
from plant_models.protocols import Limit

# A car has kept up if it lost less than this share of both the distance and the energy.
KEPT_UP_WITHIN = 0.02
_CAUSES = {
    "unmet_derate_wh": "derating",
    "unmet_pack_wh": "the pack's limits",
    "unmet_motor_wh": "the motor's limits",
}
# A pulse beyond a fit's currents tests only the resistance; one this long tests the rest.
_SUSTAINED_S = 60.0
_CURRENT_MARGIN, _TEMPERATURE_MARGIN_K = 1.1, 2.0
_OVER_LIMIT_K = 0.5
_COLD_C = 15.0
# The models are not sure of the anode to within this.
_PLATING_MV = -5.0


def shortfall(kpis: Mapping[str, float], rows: pd.DataFrame) -> Iterator[str]:
    wanted_km, unmet_wh = kpis["distance_km"] + kpis["behind_km"], kpis["unmet_wh"]
    wanted_wh = kpis["energy_wh"] + kpis["regen_wh"] + unmet_wh
    if kpis["behind_km"] > KEPT_UP_WITHIN * wanted_km or unmet_wh > KEPT_UP_WITHIN * wanted_wh > 0:
        causes = [
            f"{percent(kpis[name] / unmet_wh)} for {cause}"
            for name, cause in sorted(_CAUSES.items(), key=lambda item: -kpis[item[0]])
            if kpis[name] > 0.005 * unmet_wh
        ]
        covered = f"it covered {kpis['distance_km']:.1f} of {wanted_km:.1f} km, and"
        yield (
            f"{f'The car did not keep up: {covered}' if wanted_km else 'The pack'} "
            f"was {unmet_wh:,.0f} Wh short of what the trace needed ({', '.join(causes)}), "
            f"the most at {_time_of_peak_s(rows, 'unmet_power_w'):,.0f} s."
        )


def missed_charges(
    charges: Sequence[MissedCharge], rows: pd.DataFrame, scenario: Scenario
) -> Iterator[str]:
    if charges:
        first, others = charges[0], len(charges) - 1
        yield (
            f"The charge at {first.start_s:,.0f} s failed: it reached {percent(first.state.soc)} "
            f"SOC in {(first.end_s - first.start_s) / 60:.0f} min, and not its target of "
            f"{percent(first.target_soc)}. {_why_missed(first, rows, scenario)}"
        ) + f" So did {others} more." * bool(others)


def _why_missed(charge: MissedCharge, rows: pd.DataFrame, scenario: Scenario) -> str:
    state, limits = charge.state, scenario.limits
    if charge.misled:
        return f"The BMS ended it, because it estimated the SOC at {percent(charge.estimated_soc)}."
    if state.limit is Limit.FULL:
        return f"limits.max_soc is {limits.max_soc:g}."
    if state.limit is Limit.HIGH_VOLTAGE:
        return "The cells reached their highest voltage, and the current tapered away."
    if state.limit is Limit.CURRENT and limits.charge == "map" and state.temperature_c < _COLD_C:
        return f"At {state.temperature_c:z.0f} °C the cells were too cold to take it any faster."
    if state.limit is Limit.CURRENT and state.temperature_c < limits.full_charge_above_c:
        return (
            f"At {state.temperature_c:z.0f} °C the cells were too cold: they take no charge below "
            f"{limits.no_charge_below_c:g} °C, and all of it above {limits.full_charge_above_c:g}."
        )
    during = rows[rows["time_s"].between(charge.start_s, charge.end_s, inclusive="right")]
    held_back = (during["derate"] < 1) & (during["power_w"] > 0.95 * during["power_request_w"])
    if held_back.mean() > 0.5:
        return "The controller derated it until longest_charge_s ran out."
    return "At this current, longest_charge_s is too short."


def outside_fit(covered: FittedRange | None, rows: pd.DataFrame, rating: Rating) -> Iterator[str]:
    if covered is None or len(rows) < 2:
        return
    steps = max(1, round(_SUSTAINED_S / rows["time_s"].iloc[1]))
    held_a = np.convolve(rows["current_a"], np.ones(steps) / steps)
    celsius, rated_ah = rows["temperature_c"].to_numpy(), rating.capacity_ah
    c_rates = held_a[: len(rows)] / rated_ah
    out_c, in_c = covered.discharge_a / rated_ah, covered.charge_a / rated_ah
    checks = {
        f"down to {celsius.min():z.0f} °C (fitted to {covered.coldest_c:g})": (
            celsius < covered.coldest_c - _TEMPERATURE_MARGIN_K
        ),
        f"up to {celsius.max():z.0f} °C (fitted to {covered.hottest_c:g})": (
            celsius > covered.hottest_c + _TEMPERATURE_MARGIN_K
        ),
        f"discharged at {c_rates.max():.2g}C (fitted to {out_c:.2g}C)": (
            c_rates > _CURRENT_MARGIN * out_c + 0.01
        ),
        f"charged at {-c_rates.min():.2g}C (fitted to {in_c:.2g}C)": (
            -c_rates > _CURRENT_MARGIN * in_c + 0.01
        ),
    }
    if found := {text: outside.argmax() for text, outside in checks.items() if outside.any()}:
        yield (
            f"The cells ran outside the range that they were fitted to, first at "
            f"{rows['time_s'][min(found.values())]:,.0f} s: {', '.join(found)}. "
            "There the plant is an extrapolation."
        )


def outside_ageing_tests(
    tested: Tested, coldest_c: float, hottest_c: float, charge_c_rate: float
) -> Iterator[str]:
    texts = (
        f"down to {coldest_c:z.0f} °C (tested to {tested.coldest_c:g})",
        f"up to {hottest_c:z.0f} °C (tested to {tested.hottest_c:g})",
        f"charging at {charge_c_rate:.2g}C (tested to {tested.charge_c_rate:.2g}C)",
    )
    if found := [*compress(texts, tested.exceeded(coldest_c, hottest_c, charge_c_rate))]:
        yield f"The ageing is an extrapolation beyond its tests: {', '.join(found)}."


def over_limit(kpis: Mapping[str, float], rows: pd.DataFrame, limit_c: float) -> Iterator[str]:
    if kpis["peak_temperature_c"] > limit_c + _OVER_LIMIT_K:
        yield (
            f"The cells were over their limit of {limit_c:g} °C for {kpis['over_limit_s']:,.0f} s, "
            f"and reached {kpis['peak_temperature_c']:.1f} °C "
            f"at {_time_of_peak_s(rows, 'temperature_c'):,.0f} s."
        )


def plating(kpis: Mapping[str, float], rows: pd.DataFrame, scenario: Scenario) -> Iterator[str]:
    if kpis["min_anode_mv"] < _PLATING_MV:
        worst, limits = rows.iloc[int(rows["anode_mv"].argmin())], scenario.limits
        remedy = "Raise limits.anode_margin_mv."
        if limits.charge == "flat":
            remedy = 'Set limits.charge = "map".'
        elif limits.charge_map or not scenario.has_built_in_pack:
            remedy = "Give limits.charge_map lower rates there."
        if limits.charge == "map" and not limits.charge_map and scenario.bms.calibration:
            remedy = "Calibrate again with a higher limits.anode_margin_mv."
        elif not (limits.charge_map or scenario.has_built_in_pack):
            remedy = "`cosim calibrate` finds a charge map for this plant."
        yield (
            f"The cells risked lithium plating: the anode was below 0 V for "
            f"{kpis['plating_s']:,.0f} s, and reached {worst['anode_mv']:.0f} mV at "
            f"{worst['time_s']:,.0f} s, with {percent(worst['soc'])} SOC and "
            f"{worst['temperature_c']:z.0f} °C. {remedy}"
        )


def missed_life_target(cycles: float | None, target: float | None, verb: str) -> Iterator[str]:
    if target and cycles is not None and cycles < target:
        yield f"The life target of {target:,.0f} cycles was missed: the pack {verb} {cycles:,.0f}."


def _time_of_peak_s(rows: pd.DataFrame, column: str) -> float:
    return float(rows["time_s"].iloc[int(rows[column].argmax())])
