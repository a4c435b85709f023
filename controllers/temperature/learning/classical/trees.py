"""Tree ensembles of four libraries, each written as ONNX's one ensemble node."""

import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from controllers.learning.graph_builder import GraphBuilder
from controllers.temperature.learning.classical.problem import Problem

_TREES, _RATE, _DEPTH, _PATIENCE = 150, 0.1, 5, 15


class Tree(NamedTuple):
    """Arrays by node. A row goes left where its feature is at most the threshold."""

    left: ArrayLike  # −1 at a leaf
    right: ArrayLike
    feature: ArrayLike
    threshold: ArrayLike
    value: ArrayLike


def forest(problem: Problem, graph: GraphBuilder, features: str) -> str:
    from sklearn.ensemble import RandomForestRegressor

    fitted = RandomForestRegressor(
        24, max_features=0.3, max_leaf_nodes=200, min_samples_leaf=5, random_state=problem.seed
    ).fit(problem.x, problem.y)
    trees = [_from_sklearn(tree, 1 / len(fitted.estimators_)) for tree in fitted.estimators_]
    return _add_trees(graph, features, trees, 0.0)


def boosting(problem: Problem, graph: GraphBuilder, features: str) -> str:
    from sklearn.ensemble import GradientBoostingRegressor

    fitted = GradientBoostingRegressor(
        n_estimators=_TREES,
        learning_rate=_RATE,
        max_depth=_DEPTH,
        min_samples_leaf=10,
        subsample=0.3,
        max_features=0.15,
        random_state=problem.seed,
    ).fit(problem.x, problem.y)
    errors = [np.mean((y - problem.check_y) ** 2) for y in fitted.staged_predict(problem.check_x)]
    trees = [_from_sklearn(tree, _RATE) for tree in fitted.estimators_[: np.argmin(errors) + 1, 0]]
    return _add_trees(graph, features, trees, float(problem.y.mean()))


def xgboost(problem: Problem, graph: GraphBuilder, features: str) -> str:
    import xgboost

    settings = {"eta": _RATE, "max_depth": _DEPTH, "subsample": 0.7, "min_child_weight": 10}
    booster = xgboost.train(
        settings | {"base_score": 0.0, "nthread": 1, "seed": problem.seed},
        xgboost.DMatrix(problem.x, problem.y),
        _TREES,
        evals=[(xgboost.DMatrix(problem.check_x, problem.check_y), "validation")],
        early_stopping_rounds=_PATIENCE,
        verbose_eval=False,
    )
    saved = json.loads(booster[: booster.best_iteration + 1].save_raw("json"))
    trees = [
        Tree(
            tree["left_children"],
            tree["right_children"],
            tree["split_indices"],
            # XGBoost goes left strictly below its threshold.
            np.nextafter(np.array(tree["split_conditions"], np.float32), np.float32(-np.inf)),
            tree["split_conditions"],
        )
        for tree in saved["learner"]["gradient_booster"]["model"]["trees"]
    ]
    return _add_trees(graph, features, trees, 0.0)


def lightgbm(problem: Problem, graph: GraphBuilder, features: str) -> str:
    import lightgbm

    settings = {"learning_rate": _RATE, "bagging_fraction": 0.7, "bagging_freq": 1}
    booster = lightgbm.train(
        settings | {"num_threads": 1, "seed": problem.seed, "verbosity": -1},
        lightgbm.Dataset(problem.x, problem.y),
        _TREES,
        valid_sets=[lightgbm.Dataset(problem.check_x, problem.check_y)],
        callbacks=[lightgbm.early_stopping(_PATIENCE, verbose=False)],
    )
    trees = []
    for info in booster.dump_model()["tree_info"]:
        nodes, rows = [info["tree_structure"]], []
        for node in nodes:
            if "leaf_value" in node:
                rows.append((-1, -1, 0, 0.0, node["leaf_value"]))
            else:
                split = node["split_feature"], node["threshold"]
                rows.append((len(nodes), len(nodes) + 1, *split, 0.0))
                nodes += [node["left_child"], node["right_child"]]
        trees.append(Tree(*zip(*rows, strict=True)))
    return _add_trees(graph, features, trees, 0.0)


def catboost(problem: Problem, graph: GraphBuilder, features: str) -> str:
    from catboost import CatBoostRegressor

    fitted = CatBoostRegressor(
        _TREES, 1.5 * _RATE, _DEPTH, random_seed=problem.seed, allow_writing_files=False
    ).set_params(thread_count=1, verbose=False, early_stopping_rounds=_PATIENCE)
    fitted.fit(problem.x, problem.y, eval_set=(problem.check_x, problem.check_y))
    with tempfile.TemporaryDirectory() as folder:
        fitted.save_model(str(Path(folder, "model.json")), format="json")
        saved = json.loads(Path(folder, "model.json").read_bytes())
    trees = []
    for tree in saved["oblivious_trees"]:
        # Every node of one level shares a split, and the last split is a leaf number's top bit.
        levels = [
            split
            for depth, split in enumerate(reversed(tree["splits"] or []))
            for _ in range(2**depth)
        ]
        rows = [
            (2 * node + 1, 2 * node + 2, split["float_feature_index"], split["border"], 0.0)
            for node, split in enumerate(levels)
        ]
        rows += [(-1, -1, 0, 0.0, value) for value in tree["leaf_values"]]
        trees.append(Tree(*zip(*rows, strict=True)))
    return _add_trees(graph, features, trees, saved["scale_and_bias"][1][0])


def _from_sklearn(estimator: Any, weight: float) -> Tree:
    tree = estimator.tree_
    splits = tree.children_left, tree.children_right, tree.feature, tree.threshold
    return Tree(*splits, weight * tree.value[:, 0, 0])


def _add_trees(graph: GraphBuilder, features: str, trees: Iterable[Tree], base: float) -> str:
    tables = [np.array(tree, dtype=float) for tree in trees]
    left, right, feature, threshold, value = np.hstack(tables)
    tree_ids = np.concatenate([np.full(table.shape[1], n) for n, table in enumerate(tables)])
    node_ids = np.concatenate([np.arange(table.shape[1]) for table in tables])
    leaf = left < 0
    # Rounding a threshold up to a single would send rows that equal it the wrong way.
    single = threshold.astype(np.float32)
    single = np.where(single > threshold, np.nextafter(single, np.float32(-np.inf)), single)
    return graph.op(
        "TreeEnsembleRegressor",
        features,
        domain="ai.onnx.ml",
        n_targets=1,
        base_values=[float(base)],
        nodes_treeids=tree_ids.tolist(),
        nodes_nodeids=node_ids.tolist(),
        nodes_modes=np.where(leaf, "LEAF", "BRANCH_LEQ").tolist(),
        nodes_featureids=feature.clip(0).astype(int).tolist(),
        nodes_values=single.tolist(),
        nodes_truenodeids=left.clip(0).astype(int).tolist(),
        nodes_falsenodeids=right.clip(0).astype(int).tolist(),
        target_treeids=tree_ids[leaf].tolist(),
        target_nodeids=node_ids[leaf].tolist(),
        target_ids=[0] * int(leaf.sum()),
        target_weights=value[leaf].tolist(),
    )
