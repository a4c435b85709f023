"""FASTSim 3's thermal cars from a soak, for `thermal_rival.py`, in an environment of their own."""

import json
import sys

import fastsim

CARS = ("2020 Chevrolet Bolt EV", "2016 Nissan Leaf 30 kWh", "2022 Tesla Model 3 RWD")
ZERO_C_IN_K = 273.15


def drive(name, speeds_ms, ambient_c):
    car = fastsim.Vehicle.from_resource(f"{name} thrml.yaml").to_dict()
    ambient_k = ambient_c + ZERO_C_IN_K
    for mass in (car["cabin"]["LumpedCabin"], pack_of(car)["thrml"]["RESLumpedThermal"]):
        mass["state"] |= {"temperature_kelvin": ambient_k, "temp_prev_kelvin": ambient_k}
    cycle = {
        "time_seconds": [float(second) for second in range(len(speeds_ms))],
        "speed_meters_per_second": speeds_ms,
        "temp_amb_air_kelvin": [ambient_k] * len(speeds_ms),
    }
    # Like ours, a car that cannot follow the trace falls behind it.
    solver = fastsim.SimParams.default().to_dict() | {"trace_miss_opts": "Allow"}
    run = fastsim.SimDrive(
        fastsim.Vehicle.from_dict(car),
        fastsim.Cycle.from_dict(cycle),
        fastsim.SimParams.from_dict(solver),
    )
    run.run()
    done = run.to_dict()["veh"]
    pack, chassis, hvac = pack_of(done), car["chassis"], next(iter(car["hvac"].values()))
    mass, km = pack["thrml"]["RESLumpedThermal"], done["state"]["dist_meters"] / 1000
    wheel_kg = chassis["wheel_inertia_kilogram_square_meters"] / chassis["wheel_radius_meters"] ** 2
    return {
        "vehicle": {
            "mass_kg": car["mass_kilograms"],
            "drag_coefficient": chassis["drag_coef"],
            "frontal_area_m2": chassis["frontal_area_square_meters"],
            "rolling_coefficient": chassis["wheel_rr_coef"],
            "rotating_mass_fraction": 4 * wheel_kg / car["mass_kilograms"],
            "motor_w": car["pt_type"]["BEV"]["em"]["pwr_out_max_watts"],
            "auxiliary_w": car["pwr_aux_base_watts"],
        },
        "pack_wh": pack["energy_capacity_joules"] / 3600,
        "heat_pump": hvac.get("cabin_heat_source", hvac.get("heat_source")) == "HeatPump",
        "heats_pack": hvac.get("res_heat_source", "None") != "None",
        "wh_per_km": pack["state"]["energy_out_electrical_joules"] / 3600 / km,
        "cabin_c": done["cabin"]["LumpedCabin"]["state"]["temperature_kelvin"] - ZERO_C_IN_K,
        "pack_c": mass["state"]["temperature_kelvin"] - ZERO_C_IN_K,
    }


def pack_of(car):
    return car["pt_type"]["BEV"]["res"]


if __name__ == "__main__":
    tests = json.load(sys.stdin)
    json.dump({name: [drive(name, *test) for test in tests] for name in CARS}, sys.stdout)
