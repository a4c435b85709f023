import json

import numpy as np
import pandas as pd
import pytest

from cosim.workflows.health.scores import score_rul
from cosim.workflows.papers.capacity import full, partial
from cosim.workflows.papers.pack_soh.pool import Pool
from cosim.workflows.papers.request import Request
from cosim.workflows.papers.rul import candidates
from cosim.workflows.papers.sheet import Sheet


@pytest.fixture
def health(cli, tmp_path):
    def assess(capacities_ah, *flags):
        rows = {"Cycle": 1 + np.arange(len(capacities_ah)), "Capacity (Ah)": capacities_ah}
        pd.DataFrame(rows).to_csv(tmp_path / "cell.csv", index=False)
        done = cli("health", tmp_path / "cell.csv", *flags, "--out", tmp_path / "out")
        assert done.status == 0, done.err
        return json.loads((tmp_path / "out" / "summary.json").read_text())

    return assess


@pytest.fixture
def sheet(tmp_path):
    return Sheet(Request("test", tmp_path, tmp_path / "out", quick=True), {})


def noise(count):
    return 0.002 * np.random.default_rng(0).normal(size=count)


@pytest.mark.slow
def test_a_straight_fade_ends_where_its_line_does(health):
    summary = health(
        2 - 0.001 * np.arange(1, 201) + noise(200), "--rated-ah", 2, "--end-of-life", 70
    )
    assert summary["cycles"] == 200
    assert summary["soh"] == pytest.approx(0.9, abs=0.003)
    assert summary["rul_cycles"] == pytest.approx(400, rel=0.1)
    assert summary["rul_interval_cycles"][0] < 400 < summary["rul_interval_cycles"][1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("capacities_ah", "words"),
    [([2, 1.99, 1.98], "Too little history"), (2 + noise(100), "No fade"), ([2.0] * 50, "No fade")],
)
def test_no_number_is_invented(health, capacities_ah, words):
    summary = health(capacities_ah)
    assert summary["rul_cycles"] is summary["rul_interval_cycles"] is None
    assert words in summary["verdict"]


@pytest.mark.slow
def test_a_spent_cell_has_no_life_left(health):
    summary = health(np.linspace(2, 1.4, 61), "--rated-ah", 2)
    assert summary["rul_cycles"] == 0
    assert "cycle 4" in summary["verdict"]


def knee(life, until, seed=0):
    """It reaches 80 % at `life`, most of the way in its last third."""
    share = np.arange(1, until + 1) / life
    scatter = 0.0005 * np.random.default_rng([seed, life]).normal(size=until)
    return 2 * (1 - 0.08 * share - 0.12 * share**8) + scatter


@pytest.fixture
def fleet(tmp_path):
    def write(*capacities_ah):
        rows = [(n, 1 + k, ah) for n, each in enumerate(capacities_ah) for k, ah in enumerate(each)]
        file = tmp_path / "fleet.csv"
        pd.DataFrame(rows, columns=["cell", "cycle", "capacity_ah"]).to_csv(file, index=False)
        return "--rated-ah", 2, "--force", "--fleet", file

    return write


@pytest.mark.slow
@pytest.mark.parametrize("aged", [1.05, 0.94])
def test_siblings_show_a_knee_even_while_they_are_running(health, fleet, aged):
    siblings = fleet(*(knee(life, int(aged * life)) for life in range(800, 1300, 60)))
    alone, helped = health(knee(1000, 520), "--rated-ah", 2), health(knee(1000, 520), *siblings)
    assert alone["rul_cycles"] > 1.5 * 480
    assert helped["rul_cycles"] == pytest.approx(480, rel=0.2)
    assert helped["rul_interval_cycles"][0] < 480 < helped["rul_interval_cycles"][1]
    assert helped["fleet"]["ended"] == (9 if aged > 1 else 0)


@pytest.mark.slow
def test_a_cell_unlike_its_fleet_leans_on_its_own_history(health, fleet):
    straight = 2 - 0.004 * np.arange(1, 51) + noise(50)
    summary = health(straight, *fleet(*(knee(life, life + 50) for life in (900, 1000, 1100))))
    assert summary["rul_cycles"] == pytest.approx(50, rel=0.1)
    assert summary["fleet_weight"] < 0.05
    assert "leans on its own history" in summary["verdict"]


@pytest.mark.slow
def test_a_cell_learns_nothing_from_its_own_future_in_the_fleet(health, fleet):
    others, own = [knee(life, life + 50) for life in (800, 900, 1100, 1200)], knee(1000, 520)
    ruls = [
        health(own, *fleet(*others, np.r_[own, np.linspace(own[-1], 1.5, more)]))["rul_cycles"]
        for more in (100, 2000)
    ]
    assert ruls[0] == pytest.approx(ruls[1], rel=0.02)


def test_a_fleet_with_nothing_to_teach_is_refused(cli, fleet, tmp_path):
    flags = fleet(knee(1000, 1050), [2.0, 1.99])
    refused = cli("health", flags[-1], *flags, "--out", tmp_path / "out")
    assert (refused.status, "1 of 2 cells" in refused.err) == (2, True)


def test_rul_scores_by_hand():
    actual, made = np.array([100, 60, 40, 10]), np.array([150, 65, 47, np.nan])
    scores = score_rul(["a"] * 4, 200 - actual, actual, made, made - 6, made + 6)
    assert (scores["pha"], scores["alpha_lambda"], scores["coverage_90"]) == (0.25, 0.5, 0.25)
    assert scores["mae"] == pytest.approx(62 / 3)
    assert (
        score_rul(["a"] * 3, 200 - actual[:3], actual[:3], *[made[:3]] * 3)["horizon_cycles"] == 60
    )


@pytest.mark.slow
def test_no_rul_scaler_filter_or_tuner_sees_a_test_cell(sheet):
    cycle, cell = np.tile(np.arange(80), 4), np.repeat([*"abcd"], 80)
    table = pd.DataFrame(
        {"cell": cell, "cycle": cycle, "actual": 80 - cycle, "x": cycle + noise(320)}
    )
    spoilt = table.assign(
        **{c: table[c].where(cell != "d", 1e4 * noise(320)) for c in ("x", "actual")}
    )
    seen = []
    for rows in (table, spoilt):
        fold = candidates.Fold(rows, cell < "c", cell == "c", cell == "d", strict=True)
        methods = candidates.RIDGE, candidates.TREES, candidates.MTS
        costs = candidates.tune(sheet, fold, lambda cost, *_: (np.zeros(4), cost(np.zeros(4))), 1)[
            1
        ]
        seen.append(
            [costs, *(candidates.enter(sheet, fold, m)["validation_rmse"].iloc[0] for m in methods)]
        )
    assert seen[0] == seen[1]


@pytest.mark.slow
def test_no_capacity_estimator_sees_test_cycles(sheet):
    random, seen = np.random.default_rng(0), []
    windows, ah, cells = (
        random.random((60, 12, 6)),
        np.linspace(2, 1.5, 60),
        np.repeat([*"abcd"], 15),
    )
    for factor in (1, 3):
        spoil = np.where(cells == "d", factor, 1.0)
        x, y = windows * spoil[:, None, None], ah * spoil
        cycles = full.Cycles("a", np.arange(60), x, x[:, 0, :1], y)
        rows = [row for row, _ in full._compare(sheet, cycles, [full.LINE, full.PUBLISHED], 0.25)]
        table = pd.DataFrame({"cell": cells, "cycle": range(60), "actual": y})
        for method in (partial._RIDGE, full.PUBLISHED, full.PUBLISHED + partial._SINCE_NEW):
            rows.append(
                partial._leave_out(sheet, "d", method, table, x.reshape(60, -1)[:, :36]).iloc[0]
            )
        seen.append([row["validation_rmse"] for row in rows])
    assert seen[0] == seen[1]


def test_pack_pools_share_no_cell_and_each_cell_is_tested_once():
    folds = Pool(np.zeros((8, 3)), np.ones(8), np.arange(8)).by_cell()
    assert all(
        sorted(np.concatenate([pool.cell for pool in fold])) == [*range(8)] for fold in folds
    )
    assert sorted(np.concatenate([test.cell for *_, test in folds])) == [*range(8)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bench", "track", "method", "column", "low", "high"),
    [
        ("capacity", "nasa-paper", "Line through the duration", "rmse", 0, 0.004),
        ("rul", "hnei", "Line through the index", "rmse", 5, 9),
        ("pack-soh", "oxford-paper", "LDA on the raw curve", "accuracy", 95, 100),
    ],
)
def test_quick_benches_reach_their_baselines(
    cli, data, tmp_path, bench, track, method, column, low, high
):
    done = cli("bench", bench, "--data", data, "--track", track, "--quick", "--out", tmp_path)
    assert done.status == 0, done.err
    assert (
        low <= pd.read_csv(tmp_path / "results.csv").set_index("method").loc[method, column] <= high
    )
