"""Charging by the map, beside a charger that can read the anode, and checked in PyBaMM's solver."""

import numpy as np
from recording import record

import cosim
from cosim.foundations.progress import progress_bar
from cosim.foundations.text_table import TextTable, number, percent
from cosim.loop.packs import build_pack
from plant_models.protocols import Demand

CELLS = (("lg-m50", 1.5), ("Ecker2015", 3.0))
# The ambient, and whether the pack is held near it or left to warm itself.
WEATHERS = (
    *((c, False) for c in (-10.0, 0.0, 10.0)),
    *((c, True) for c in (-10.0, 10.0, 25.0, 40.0)),
)
HELD_W_K = 2000.0
STEP_S = 5.0


def charge(cell, c_rate, ambient_c, **keys):
    """From 10 to 80 %, with the heater and the chiller off."""
    leg = {"charge_to_soc": 0.8, "charge_c_rate": c_rate, "charger_w": 4e5}
    return cosim.Scenario().with_overrides(
        {
            "ambient_c": ambient_c,
            "drive": {"repeat": 0, "then": [leg]},
            "plant": {"parameters": cell, "initial_soc": 0.1, "period_s": STEP_S},
            "limits.charge_c_rate": c_rate,
            "controller.name": "none",
            "predictor.name": "persistence",
        }
        | keys
    )


def following_the_anode_s(scenario, final_soc):
    """At each step, the most current that leaves the true anode at the margin."""
    pack, limits = build_pack(scenario).pack, scenario.limits
    most_a, seconds, cell = limits.charge_c_rate * pack.nameplate.capacity_ah, 0.0, pack._cell
    cells = pack.nameplate.capacity_ah / cell.facts.nominal_capacity_ah
    while pack.state.soc < final_soc:
        low_a, high_a, celsius = 0.0, most_a, pack.state.temperature_c
        for trial_a in (most_a, *[None] * 10):
            trial_a = trial_a or (low_a + high_a) / 2
            anode_v = cell.try_step(-trial_a / cells, celsius, 0.0, STEP_S).anode_v
            safe = 1000 * anode_v >= limits.anode_margin_mv
            low_a, high_a = (trial_a, high_a) if safe else (low_a, trial_a)
            if low_a == most_a:
                break
        pack.step(Demand(0.0, scenario.ambient_c, current_a=-low_a), STEP_S)
        seconds += STEP_S
    return seconds


def safe_flat_minutes(scenario):
    """The plainest rival: the highest constant current that leaves this very charge above 0 V."""
    flat = {"limits.charge": "flat", "limits.no_charge_below_c": -40.0}
    flat["limits.full_charge_above_c"] = -39.0
    safe, unsafe, minutes = 0.05, scenario.limits.charge_c_rate, None
    for c_rate in (unsafe, *[None] * 7):
        c_rate = c_rate or (safe * unsafe) ** 0.5
        keys = flat | {"limits.charge_c_rate": c_rate}
        kpis = cosim.run(scenario.with_overrides(keys)).summary["kpis"]
        if kpis["min_anode_mv"] < 0:
            unsafe = c_rate
        else:
            safe, minutes = c_rate, kpis["charging_s"] / 60
        if safe == unsafe:
            break
    return minutes


def replayed_anode_mv(scenario, currents_a):
    pack = build_pack(scenario.with_overrides({"plant.solver": "pybamm"})).pack
    lowest_mv = np.inf
    for current_a in currents_a:
        pack.step(Demand(0.0, scenario.ambient_c, current_a=current_a), STEP_S)
        lowest_mv = min(lowest_mv, pack.details()["anode_mv"])
    return lowest_mv


def row(cell, c_rate, ambient_c, held):
    scenario = charge(cell, c_rate, ambient_c, **{"sensors.grade": "production"})
    scenario = scenario.with_overrides({"cooling.pack_to_air_w_k": HELD_W_K} if held else {})
    runs = [cosim.run(scenario.with_overrides({"bms.seed": seed})) for seed in range(4)]
    kpis = [each.summary["kpis"] for each in runs]
    ideals_s = [following_the_anode_s(scenario, each["final_soc"]) for each in kpis]
    longer = [k["charging_s"] / ideal_s - 1 for k, ideal_s in zip(kpis, ideals_s, strict=True)]
    worst = min(runs, key=lambda each: each.summary["kpis"]["min_anode_mv"])
    flat = cosim.run(scenario.with_overrides({"limits.charge": "flat"})).summary["kpis"]
    return [
        f"{cell}, {c_rate:g}C, {'held at' if held else 'from'} {ambient_c:g} °C",
        number(kpis[0]["charging_s"] / 60, 1),
        number(safe_flat_minutes(scenario), 1),
        f"{percent(min(longer), 1)} to {percent(max(longer), 1)}",
        number(worst.summary["kpis"]["min_anode_mv"], 1),
        number(replayed_anode_mv(scenario, worst.timeseries["current_a"][1:]), 1),
        "no charge" if flat["missed_charges"] else number(flat["min_anode_mv"], 1),
    ]


def main():
    cases, rows = [(*cell, *weather) for cell in CELLS for weather in WEATHERS], []
    with progress_bar("Charging") as show:
        for case in cases:
            rows.append(row(*case))
            show(len(rows) / len(cases))
    headers = ("Charge", "Minutes", "Minutes at the best safe constant current")
    headers += ("Longer than following the anode", "Lowest anode, mV")
    headers += ("In PyBaMM's solver, mV", "With the flat limit, mV")
    caption = "10 to 80 %, production sensors, over four draws of the data sheet's errors"
    record("safe_charging", TextTable(headers, rows, caption))


if __name__ == "__main__":
    main()
