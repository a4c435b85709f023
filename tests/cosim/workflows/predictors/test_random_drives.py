import numpy as np

from cosim.workflows.predictors.random_drives import training_scenario


def test_training_drives_have_no_usual_bias_and_cover_what_a_car_meets():
    drives = [training_scenario(0, index) for index in range(80)]
    sensors = [drive.sensors for drive in drives]
    for key in ("temperature_bias_k", "coolant_bias_k", "ambient_bias_k", "current_bias_a"):
        biases = np.array([getattr(each, key) for each in sensors])
        assert abs(biases.mean()) < 0.3 * biases.std()
    assert {each.grade for each in sensors} == {"lab", "production"}
    assert {(False, False), (True, True)} <= {(each.coolant, each.ambient) for each in sensors}
    assert any(leg.charge_c_rate == 3 for drive in drives for leg in drive.drive.then)
