"""ONNX models as other tools export them."""

import json
import shutil

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

import cosim
from controllers.errors import PredictorInputError
from controllers.onnx_weights import weight_files
from controllers.temperature.model_file import load_model
from cosim.workflows.sweep.job import Packer, run_job

CARD = {
    "format_version": 1,
    "channels": ["voltage_v", "current_a", "temperature_c"],
    "window_s": 10,
    "horizons_s": [20, 60, 300],
    "output": "change_k",
}


def export(folder, rise_k, shape=("batch", 10, 3), weights="model.onnx.data", outputs=3):
    """A model that always forecasts this rise."""
    values = {"w": np.zeros((30, outputs), np.float32), "b": np.full(outputs, rise_k, np.float32)}
    graph = helper.make_graph(
        [helper.make_node("Flatten", ["x"], ["f"]), helper.make_node("Gemm", [*"fwb"], ["y"])],
        "rise",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info("y", TensorProto.FLOAT, ("batch", outputs))],
        [numpy_helper.from_array(value, name) for name, value in values.items()],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    helper.set_model_props(model, {"location": "a laboratory"})
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    file = folder / "model.onnx"
    onnx.save(model, file, save_as_external_data=True, location=weights, size_threshold=0)
    (folder / "model.json").write_text(json.dumps(CARD), encoding="utf-8")
    return file


def test_weights_come_from_beside_the_model_and_never_from_the_working_folder(
    tmp_path, monkeypatch
):
    mine, other = export(tmp_path / "mine", 2.0), export(tmp_path / "other", 7.0)
    monkeypatch.chdir(other.parent)
    assert load_model(mine).forecast_c(np.ones((1, 10, 3), np.float32), 30.0).tolist() == [[32] * 3]
    (mine.parent / "model.onnx.data").unlink()
    with pytest.raises(PredictorInputError, match=r"weights in .*mine.model\.onnx\.data"):
        load_model(mine)


@pytest.mark.parametrize("name", ["weights.bin", "ü" + 130 * "w"], ids=["short", "long"])
def test_weights_are_found_under_any_name(tmp_path, name):
    assert weight_files(export(tmp_path / "m", 1.0, weights=name)) == [tmp_path / "m" / name]


@pytest.mark.slow
def test_a_job_carries_the_weights_and_is_another_once_they_change(scenario, cycle_file, tmp_path):
    mine = scenario(predictor__name=export(tmp_path / "m", 2.0), drive__cycle=cycle_file(range(30)))
    packer = Packer()
    job = packer.pack(mine, {})
    export(tmp_path / "m", 7.0)
    assert Packer().pack(mine, {}).identity != job.identity
    rows = run_job(job, *map(packer.bundles.get, job.folders)).timeseries.dropna(
        subset="forecast_20s_c"
    )
    rise_k = rows["forecast_20s_c"] - rows["measured_temperature_c"]
    assert rise_k.median() == pytest.approx(2.0, abs=0.3)


def test_a_stored_scenario_notices_other_weights(scenario, tmp_path, caplog):
    text = scenario(predictor__name=export(tmp_path / "m", 2.0)).to_toml(tmp_path)
    (tmp_path / "stored.toml").write_text(text, encoding="utf-8")
    export(tmp_path / "m", 7.0)
    cosim.Scenario.load(tmp_path / "stored.toml")
    assert ["m/model.onnx.data has changed" in line for line in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("fault", "shapes"),
    [
        ({"shape": ("batch", 3, 10)}, r"\(batch, 3, 10\).*\(batch, 10, 3\).*channels come first"),
        ({"outputs": 2}, r"\(1, 2\).*\(1, 3\)"),
    ],
)
def test_a_graph_that_does_not_fit_its_card_is_refused_with_both_shapes(tmp_path, fault, shapes):
    with pytest.raises(PredictorInputError, match=shapes):
        load_model(export(tmp_path / "m", 1.0, **fault))


def test_other_horizons_are_named_and_can_be_forecast(scenario, cycle_file, tmp_path):
    file, card = export(tmp_path / "m", 2.0), CARD | {"horizons_s": [30, 120, 600]}
    file.with_suffix(".json").write_text(json.dumps(card), encoding="utf-8")
    usual = scenario(drive__cycle=cycle_file([0] * 40), predictor__name=file)
    assert "--set predictor.horizons_s=30,120,600" in " ".join(cosim.run(usual).summary["warnings"])
    result = cosim.run(usual.with_overrides({"predictor.horizons_s": card["horizons_s"]}))
    last = result.timeseries.set_index("time_s").loc[30]
    for horizon_s in card["horizons_s"]:
        rise_k = last[f"forecast_{horizon_s}s_c"] - last["measured_temperature_c"]
        assert rise_k == pytest.approx(2.0, abs=1e-4)
