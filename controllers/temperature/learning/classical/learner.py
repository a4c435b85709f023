"""One regressor for each horizon, on trailing means of every channel."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.temperature.channels.decomposition import DECOMPOSED
from controllers.temperature.channels.heat_flows import HEAT_FLOWS
from controllers.temperature.channels.readings import READINGS
from controllers.temperature.learning.classical import smooth, trees
from controllers.temperature.learning.classical.problem import Problem
from controllers.temperature.learning.protocol import Candidate, Examples, Reads
from controllers.temperature.learning.scaling import add_scaled, z_score

# Each mean runs between two of these ages, in seconds.
_AGES_S = (0, 1, 5, 15, 30, 50)
_MOST_ROWS = 30_000


@dataclass(frozen=True, slots=True)
class ClassicalLearner:
    """`fit` adds a fitted regressor to the graph after the named features, as one column."""

    fit: Callable[[Problem, GraphBuilder, str], str]
    reads = Reads((*READINGS, *DECOMPOSED, "ambient_c", *HEAT_FLOWS), _AGES_S[-1])

    def candidates(self, train: Examples, validation: Examples, job: Job) -> Iterator[Candidate]:
        graph = GraphBuilder(*train.inputs.shape[1:])
        yield Candidate("summary", graph.finish(self.add_to(graph, train, validation, job)), {})

    def add_to(self, graph: GraphBuilder, train: Examples, validation: Examples, job: Job) -> str:
        rows = np.random.default_rng(job.seed).permutation(len(train.inputs))[:_MOST_ROWS]
        features, x, check_x = add_scaled(
            graph, _add_means(graph), z_score, train.inputs[rows], validation.inputs
        )
        mean, spread = train.targets.mean(axis=0), train.targets.std(axis=0) + 1e-6
        y, check_y = (train.targets[rows] - mean) / spread, (validation.targets - mean) / spread
        columns = []
        for horizon in range(len(mean)):
            problem = Problem(x, y[:, horizon], check_x, check_y[:, horizon], job.seed)
            columns.append(self.fit(problem, graph, features))
            job.show((horizon + 1) / len(mean))
        output = graph.op("Mul", graph.op("Concat", *columns, axis=1), graph.floats(spread))
        return graph.op("Add", output, graph.floats(mean))


def _add_means(graph: GraphBuilder) -> str:
    span = np.searchsorted(_AGES_S, np.arange(_AGES_S[-1])[::-1], side="right") - 1
    members = np.arange(len(_AGES_S) - 1)[:, None] == span
    weights = graph.floats(members / members.sum(axis=1, keepdims=True))
    return graph.reshape(graph.op("MatMul", weights, graph.INPUT), 0, -1)


RIDGE, SVR = ClassicalLearner(smooth.ridge), ClassicalLearner(smooth.svr)
FOREST, BOOSTING = ClassicalLearner(trees.forest), ClassicalLearner(trees.boosting)
XGBOOST, LIGHTGBM = ClassicalLearner(trees.xgboost), ClassicalLearner(trees.lightgbm)
CATBOOST = ClassicalLearner(trees.catboost)
