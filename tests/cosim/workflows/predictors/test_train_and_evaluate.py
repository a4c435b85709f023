import json
import shutil

import pandas as pd
import pytest

from controllers.temperature.model_file import load_model

PLOTS = [
    "measured_and_predicted",
    "worst_interval",
    "residuals",
    "rolling_rmse",
    "rmse",
    "residual_histogram",
    "parity",
    "error_boxes",
    "error_ecdf",
    "error_by_temperature",
    "error_by_horizon",
    "coverage",
    "decomposition",
    "eta_pred",
]


@pytest.fixture(scope="module")
def drives(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("drives")
    assert cli("simulate", "--drives", 6, "--out", folder).status == 0
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wst-lstm", "lstm-xgboost", "adaptive-residual", "linear-trend"])
def test_a_trained_model_runs_in_the_loop(cli, drives, tmp_path, name):
    model = tmp_path / "model.onnx"
    assert cli("train", name, "--data", drives, "--epochs", 1, "--out", model).status == 0
    assert load_model(model).card.provenance["command"].startswith(f"cosim train {name}")
    keys = "--set", "drive.repeat=1", "--set", "predictor.options.calibration=poly2"
    assert (
        cli("run", "--predictor", model, *keys, "--no-report", "--out", tmp_path / "run").status
        == 0
    )
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["forecast"]["20"]["rmse_c"] < 1


@pytest.mark.slow
def test_test_data_changes_nothing_that_is_learnt(cli, drives, tmp_path):
    cli("train", "ridge", "--data", drives, "--out", tmp_path / "first.onnx")
    first = load_model(tmp_path / "first.onnx").card
    changed = shutil.copytree(drives, tmp_path / "changed")
    for name in first.provenance["split"]["test"]:
        rows = pd.read_csv(changed / name / "timeseries.csv")
        rows["measured_temperature_c"] *= 1.5
        rows.to_csv(changed / name / "timeseries.csv", index=False)
    cli("train", "ridge", "--data", changed, "--out", tmp_path / "second.onnx")
    second = load_model(tmp_path / "second.onnx").card
    assert first.model_dump(exclude={"provenance"}) == second.model_dump(exclude={"provenance"})
    assert first.provenance["test_scores"] != second.provenance["test_scores"]


@pytest.mark.slow
def test_evaluate_scores_a_ramp_exactly_and_draws_every_plot(cli, tmp_path):
    time_s = pd.Series(range(1200))
    amps = 2.0 + time_s // 30 % 2
    log = {"time_s": time_s, "voltage_v": 4.1 - 0.05 * amps - time_s / 4000, "current_a": amps}
    pd.DataFrame(log | {"temperature_c": 20 + 0.01 * time_s}).to_csv(
        tmp_path / "log.csv", index=False
    )
    names = "--predictor", "persistence", "--predictor", "linear-trend", "--predictor", "wst-lstm"
    assert cli("evaluate", tmp_path / "log.csv", *names, "--out", tmp_path / "out").status == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["forecast"]["60"]["rmse_c"] == pytest.approx(0.6)
    assert summary["shadows"]["linear-trend"]["60"]["skill"] == pytest.approx(1)
    drawn = {file.name for file in (tmp_path / "out" / "plots").iterdir()}
    assert drawn == {f"{name}.{kind}" for name in (*PLOTS, "loss") for kind in ("png", "svg")}


@pytest.mark.slow
def test_a_saved_run_gives_the_validation_plots(cli, drives, tmp_path):
    folder = shutil.copytree(drives / "drive-000", tmp_path / "run")
    assert cli("report", folder, "--validation").status == 0
    assert {file.stem for file in (folder / "plots").glob("*.svg")} == set(PLOTS)


@pytest.mark.slow
def test_the_default_has_skill_on_a_real_drive(cli, data, tmp_path):
    assert cli("evaluate", data / "panasonic_18650pf#LA92", "--out", tmp_path).status == 0
    scores = json.loads((tmp_path / "summary.json").read_text())["forecast"]
    assert scores["60"]["skill"] > 0.2
    assert scores["300"]["skill"] > 0.1


@pytest.mark.long
def test_the_quick_bench_scores_baselines_beside_learners(cli, data, tmp_path):
    tracks = "--track", "nasa-paper", "--track", "nasa-43c"
    done = cli("bench", "temperature", "--data", data, *tracks, "--quick", "--out", tmp_path)
    assert done.status == 0
    rows = pd.read_csv(tmp_path / "results.csv").query("chosen").set_index("predictor")
    assert rows.loc["persistence", "skill_over_persistence"] == 0
    assert rows.loc["adaptive", "skill"] > 0.3
    assert rows.loc["wst-lstm-sensorless", "published_rmse_c"] > 0.8


def test_a_bench_without_data_says_where_to_get_it(cli, tmp_path):
    (tmp_path / "empty").mkdir()
    done = cli("bench", "temperature", "--data", tmp_path / "empty", "--out", tmp_path / "out")
    assert done.status == 2
    assert "cosim data get nasa" in done.err
