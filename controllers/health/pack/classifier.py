"""A pack's class from the scalogram of its charge curve."""

from dataclasses import replace

import numpy as np
import torch

from controllers.health.linear import Floats
from controllers.health.pack.generator import Integers
from controllers.health.pack.networks import NETWORKS
from controllers.health.pack.scalogram import scalograms
from controllers.learning.descent import Descent, Schedule
from controllers.learning.job import Job

IMAGE_SIZE, THINNING = 32, 8
# The paper's rate of 0.001 fine-tunes pretrained weights; from scratch it needs ten times that.
SCHEDULE = Schedule(0.01, 5, 32, max_epochs=12, classifier=True, average_over_steps=10)


class ScalogramClassifier:
    def __init__(
        self,
        name: str,
        train: tuple[Floats, Integers],
        validation: tuple[Floats, Integers],
        job: Job,
    ) -> None:
        images = scalograms(train[0], IMAGE_SIZE)
        self._mean, self._spread = images.mean(axis=0), images.std(axis=(0, 2))[:, None] + 1e-12
        schedule = replace(SCHEDULE, max_epochs=job.max_epochs or SCHEDULE.max_epochs)
        descent = Descent(lambda: NETWORKS[name](int(train[1].max()) + 1, THINNING), schedule, job)
        descent.run(*((self._images(x), torch.from_numpy(y)) for x, y in (train, validation)))
        self._network = descent.best

    def predict(self, curves_v: Floats) -> Integers:
        scores = [self._network(images) for images in torch.split(self._images(curves_v), 256)]
        return np.asarray(torch.cat(scores).argmax(dim=1))

    def _images(self, curves_v: Floats) -> torch.Tensor:
        scaled = (scalograms(curves_v, IMAGE_SIZE) - self._mean) / self._spread
        return torch.tensor(scaled[:, None], dtype=torch.float32)
