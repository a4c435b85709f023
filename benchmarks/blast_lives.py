"""BLAST-Lite's losses in the tests that `ageing.py` sends it, in an environment of its own."""

import json
import sys

import numpy as np
from blast import models


def losses_points(model, times_s, socs, celsius, ages):
    """The one day or cycle is repeated."""
    cell = getattr(models, model)()
    cell.update_battery_state(np.array(times_s), np.array(socs), np.full(len(socs), celsius))
    for _ in range(int(ages[-1])):
        cell.update_battery_state_repeating(is_conserve_energy_throughput=False)
    left = cell.outputs["q"]
    return (100 * (1 - np.interp(ages, np.arange(len(left)), left))).tolist()


if __name__ == "__main__":
    json.dump([losses_points(sys.argv[1], *test) for test in json.load(sys.stdin)], sys.stdout)
