import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from controllers.temperature.learning import load_learner
from controllers.temperature.learning.records import Stretch, Windowing, cut_windows
from cosim import Scenario, run
from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions
from cosim.foundations.results.stored_run import record_of_run
from cosim.workflows.predictors.ratings import GivenRating
from cosim.workflows.predictors.sources import gather_records


def gathered(path):
    return gather_records([str(path)], GivenRating(60.0, 96), ReadOptions()).records


def short_run(folder, **keys):
    (folder / "cycle.csv").write_text("time_s,speed_kmh\n0,0\n10,30\n20,30\n")
    usual = {"drive.cycle": str(folder / "cycle.csv"), "sensors.grade": "production"}
    return run(Scenario().with_overrides(usual | {"predictor.name": "persistence"} | keys))


def test_a_result_gives_the_readings_and_the_estimate_in_place_of_the_truth(tmp_path):
    result = short_run(tmp_path, **{"sensors.coolant_bias_k": 3.0, "sensors.stored_soc_error": 0.1})
    result.save(tmp_path / "run", report=False)
    columns = ["measured_voltage_v", "measured_coolant_c", "measured_ambient_c", "estimated_soc"]
    for record in (record_of_run(result), *gathered(tmp_path)):
        seen = [(s.voltage_v, s.coolant_c, s.ambient_c, s.soc) for s in record.samples()]
        np.testing.assert_allclose(seen, result.timeseries[columns], rtol=1e-8)


def test_the_truth_is_the_label_of_a_simulated_drive_and_never_an_input(tmp_path):
    result = short_run(tmp_path, **{"drive.repeat": 6, "sensors.temperature_bias_k": 5.0})
    record, reads = record_of_run(result), load_learner("ridge").reads
    simulated, logged = (
        cut_windows([Stretch(each)], Windowing(horizons_s=(20,)), reads)
        for each in (record, replace(record, true_temperature_c=None))
    )
    due = result.timeseries.set_index("time_s").loc[simulated.end_s + 20]
    np.testing.assert_array_equal(simulated.outcome_c[:, 0], due["temperature_c"])
    np.testing.assert_array_equal(logged.outcome_c[:, 0], due["measured_temperature_c"])
    np.testing.assert_array_equal(simulated.inputs, logged.inputs)


def test_a_result_without_a_coolant_sensor_gives_no_coolant(tmp_path):
    short_run(tmp_path, **{"sensors.coolant": False}).save(tmp_path / "run", report=False)
    (record,) = gathered(tmp_path)
    assert all(math.isnan(sample.coolant_c) for sample in record.samples())


def test_a_damaged_result_is_refused(tmp_path):
    short_run(tmp_path).save(tmp_path / "run", report=False)
    (tmp_path / "run" / "timeseries.csv").write_text("time_s\n0\n")
    with pytest.raises(InputError, match="Run that scenario again"):
        gathered(tmp_path)


def test_a_log_gives_its_coolant_and_ambient(tmp_path):
    amps = 30.0 + 20.0 * np.sin(np.arange(60))
    columns = {"time_s": np.arange(60), "voltage_v": 360 - 0.1 * amps, "current_a": amps}
    columns |= {"temperature_c": 25.0, "battery_coolant_c": 21.0, "ambient_c": 18.0}
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    (record,) = gathered(tmp_path / "log.csv")
    assert {(s.coolant_c, s.ambient_c) for s in record.samples()} == {(21.0, 18.0)}
