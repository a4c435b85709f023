"""Trains a network on the features at one node of a graph, and appends it to that graph."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import torch

from controllers.learning.descent import Descent, Schedule
from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.temperature.learning.protocol import Examples
from controllers.temperature.learning.scaling import Scaler, add_scaled

_PUBLISHED = Schedule()


def fit_network(
    graph: GraphBuilder,
    features: str,
    scaler: Scaler,
    build: Callable[[int, int], Any],
    train: Examples,
    validation: Examples,
    job: Job,
    schedule: Schedule = _PUBLISHED,
) -> tuple[str, dict[str, Any]]:
    """`build` takes the numbers of features and horizons, and gives a module with `add_to`."""
    scaled, *inputs = add_scaled(graph, features, scaler, train.inputs, validation.inputs)
    mean, spread = train.targets.mean(axis=0), train.targets.std(axis=0) + 1e-6
    schedule = replace(schedule, max_epochs=job.max_epochs or schedule.max_epochs)
    if job.weight_decay is not None:
        schedule = replace(schedule, l2=job.weight_decay)
    descent = Descent(lambda: build(inputs[0].shape[-1], len(mean)), schedule, job)
    descent.run(
        *(
            (torch.from_numpy(values), torch.from_numpy((part.targets - mean) / spread).float())
            for values, part in zip(inputs, (train, validation), strict=True)
        )
    )
    output = graph.op("Mul", descent.best.add_to(graph, scaled), graph.floats(spread))
    facts = {"training_and_validation_loss": np.round(descent.losses, 5).tolist()}
    return graph.op("Add", output, graph.floats(mean)), asdict(schedule) | facts
