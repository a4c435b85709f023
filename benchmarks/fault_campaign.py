"""Seeded drives with a random ambient, SOC, cycle and controller, and one fault each.

python benchmarks/fault_campaign.py [RUNS [SEED]]
"""

import sys

import numpy as np
import pandas as pd
from recording import record

import cosim
from cosim.foundations.catalogue import shipped
from cosim.foundations.progress import progress_bar
from cosim.foundations.text_table import TextTable, number

CYCLES = {"us06": 4, "artemis_motorway_150": 2, "wltc_3b": 1, "hwfet": 3, "artemis_road": 2}
CONTROLLERS = ("thermostat", "pid", "predictive", "mpc")
SENSOR_KINDS = ("stuck", "drift", "dropped", "spike")
FAULTS = (
    *[{"kind": kind} for kind in 2 * SENSOR_KINDS],
    *[{"kind": kind, "sensor": s} for kind in SENSOR_KINDS for s in ("voltage", "current")],
    *[{"kind": kind} for kind in 2 * ("pump", "chiller", "resistance")],
    *[{"kind": kind} for kind in ("predictor-raises", "predictor-nan")],
)
NEVER_NAN = ["temperature_c", "voltage_v", "current_a", "soc", "cooling", "derate", "heating"]


def random_fault(random):
    fault = {**FAULTS[random.integers(len(FAULTS))], "start_s": random.uniform(0, 900)}
    scale = {"voltage": 3, "current": 6}.get(fault.get("sensor"), 1)
    sizes = {
        "drift": scale * random.choice([-1, -1, 1]) * 0.2 * 15 ** random.uniform(),
        "spike": scale * random.choice([-1, 1]) * random.uniform(5, 30),
        "chiller": random.uniform(0, 0.5),
        "resistance": random.uniform(1.5, 4),
    }
    return fault | {"size": sizes.get(fault["kind"])}


def random_drive(seed, index):
    random = np.random.default_rng([seed, index])
    cycle = str(random.choice(list(CYCLES)))
    keys = {
        "seed": index,
        "ambient_c": random.uniform(25, 44),
        "plant.initial_soc": random.uniform(0.55, 0.95),
        "drive": {"cycle": cycle, "repeat": CYCLES[cycle], "grade_percent": random.uniform(0, 3)},
        "controller.name": str(random.choice(CONTROLLERS)),
        "faults": [random_fault(random)],
    }
    return cosim.Scenario.load("hot-highway", keys)


def outcome(scenario):
    fault = scenario.faults[0]
    try:
        result = cosim.run(scenario)
    except cosim.ComponentError:
        return {"fault": fault.label, "broken": True}
    summary = result.summary
    return {
        "fault": fault.label,
        "broken": bool(result.timeseries[NEVER_NAN].isna().any(axis=None)),
        "over_k": summary["kpis"]["peak_temperature_c"] - scenario.controller.limit_c,
        "delay_s": summary["faults"][0]["delay_s"],
        "false_alarms": sum(event["fault"] is None for event in summary["events"]),
    }


def cells(label, runs):
    return [
        label,
        *map(str, (len(runs), runs["broken"].sum(), runs["delay_s"].count())),
        number(runs["delay_s"].median(), 0),
        str(runs["false_alarms"].sum()),
        number(runs["over_k"].max(), 2),
        str((runs["over_k"] > 2).sum()),
    ]


def main(count=200, seed=0):
    outcomes = []
    with progress_bar("Faults") as show:
        for index in range(count):
            outcomes.append(outcome(random_drive(seed, index)))
            show((index + 1) / count)
    runs = pd.DataFrame(outcomes).astype({"delay_s": float})
    rows = [*(cells(*group) for group in runs.groupby("fault")), cells("All", runs)]
    sound = [cosim.run(name).summary for name in shipped("scenario")]
    alarms = str(sum(len(summary["events"]) for summary in sound))
    rows.append(["None: the shipped scenarios", str(len(sound)), "0", "", "", alarms, "", ""])
    headers = ("Fault", "Runs", "Crashed or NaN", "Detected", "Median delay, s", "False alarms")
    record("fault_campaign", TextTable((*headers, "Most over the limit, K", "Over by 2 K"), rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
