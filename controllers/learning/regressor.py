"""A network with its scaling, from arrays shaped (sample, step, feature) to one number each."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from controllers.learning.descent import Descent, Schedule
from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job

Floats = NDArray[np.float64]


class Regressor:
    """Inputs are scaled from their training range to −1 to 1: by feature, or all `alike`."""

    def __init__(
        self,
        build: Callable[[], Any],
        schedule: Schedule,
        train: tuple[Floats, Floats],
        validation: tuple[Floats, Floats],
        job: Job,
        *,
        alike: bool = False,
    ) -> None:
        inputs, targets = train
        axes = None if alike else (0, 1)
        low, high = inputs.min(axis=axes), inputs.max(axis=axes)
        self._shape = inputs.shape[1:]
        self._centre, self._gain = (low + high) / 2, 2 / np.where(high > low, high - low, np.inf)
        self._mean, self._spread = float(targets.mean()), float(targets.std()) + 1e-12
        schedule = replace(schedule, max_epochs=job.max_epochs or schedule.max_epochs)
        descent = Descent(build, schedule, job)
        descent.run(
            *(
                (self._scaled(x), torch.tensor((y[:, None] - self._mean) / self._spread).float())
                for x, y in (train, validation)
            )
        )
        self.network, self.losses = descent.best, descent.losses

    def predict(self, inputs: Floats) -> Floats:
        outputs = torch.cat([self.network(x) for x in torch.split(self._scaled(inputs), 512)])
        return np.asarray(self._mean + self._spread * outputs[:, 0].double().numpy())

    def to_onnx(self) -> bytes:
        graph = GraphBuilder(*self._shape)
        centred = graph.op("Sub", graph.INPUT, graph.floats(self._centre))
        output = self.network.add_to(graph, graph.op("Mul", centred, graph.floats(self._gain)))
        output = graph.op("Mul", output, graph.floats(self._spread))
        return graph.finish(graph.op("Add", output, graph.floats(self._mean)))

    def _scaled(self, inputs: Floats) -> torch.Tensor:
        return torch.tensor((inputs - self._centre) * self._gain, dtype=torch.float32)
