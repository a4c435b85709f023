"""Gradient descent with early stopping for any network. A resumed run ends as an unbroken one."""

import copy
import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from controllers.errors import PredictorInputError
from controllers.learning.checkpoint import load_checkpoint, save_checkpoint
from controllers.learning.job import Job

Net = TypeVar("Net", bound=nn.Module)
Pairs = tuple[Tensor, Tensor]

# Raise this when a change to the code makes earlier checkpoints wrong.
_REVISION = 1
_SAVE_EVERY_S = 2.0


@dataclass(frozen=True, slots=True)
class Schedule:
    """Adam on the squared error, or for a `classifier` SGD with momentum on the cross-entropy.

    The defaults are those published for the WST-LSTM, but for the last three, which are ours.
    """

    learning_rate: float = 1e-3
    halve_every_epochs: int = 10
    batch_size: int = 64
    l2: float = 1e-4
    max_epochs: int = 80
    patience_epochs: int = 5
    classifier: bool = False
    # Neighbouring windows overlap by about 90 %, so each epoch draws a fresh sample of them.
    windows_per_epoch: int = 12_800
    validation_windows: int = 4_000
    # A running mean of the weights is validated and kept, so that noise cannot stop a run early.
    average_over_steps: int = 200


class Descent(Generic[Net]):
    """After `run`, `best` is the network of the epoch with the least validation loss."""

    def __init__(self, build: Callable[[], Net], schedule: Schedule, job: Job) -> None:
        self._schedule, self._job = schedule, job
        with _reproducible(job.seed, 0):
            self._network = build()
        self._average = copy.deepcopy(self._network).eval().requires_grad_(False)
        self.best = copy.deepcopy(self._average)
        weights = self._network.parameters()
        self._optimiser = (
            torch.optim.SGD(weights, momentum=0.9, weight_decay=schedule.l2, fused=True)
            if schedule.classifier
            else torch.optim.Adam(weights, weight_decay=schedule.l2, fused=True)
        )
        self._loss = nn.CrossEntropyLoss() if schedule.classifier else nn.MSELoss()
        # Training and validation loss of each epoch.
        self.losses: list[list[float]] = []

    def run(self, train: Pairs, validation: Pairs) -> None:
        file = self._checkpoint_file(train, validation)
        if file and (saved := load_checkpoint(file)):
            self._restore(saved)
        stride = -(-len(validation[0]) // self._schedule.validation_windows)
        saved_s = time.monotonic()
        while not self._finished():
            with _reproducible(self._job.seed, len(self.losses) + 1):
                training_loss = self._epoch(*train)
                output = torch.cat(
                    [self._average(x) for x in torch.split(validation[0][::stride], 256)]
                )
            loss = float(self._loss(output, validation[1][::stride]))
            if not np.isfinite(training_loss + loss):
                raise PredictorInputError("training diverged. Check the data for wild values.")
            self.losses.append([training_loss, loss])
            if not self._epochs_since_best():
                self.best.load_state_dict(self._average.state_dict())
            if file and (self._finished() or time.monotonic() - saved_s > _SAVE_EVERY_S):
                save_checkpoint(file, self._state())
                saved_s = time.monotonic()
            self._job.show(len(self.losses) / self._schedule.max_epochs)
        self._job.show(1.0)

    def _epoch(self, inputs: Tensor, targets: Tensor) -> float:
        schedule, epoch = self._schedule, len(self.losses)
        halvings = epoch // schedule.halve_every_epochs
        self._optimiser.param_groups[0]["lr"] = schedule.learning_rate / 2**halvings
        drawn = torch.randperm(len(inputs))[: schedule.windows_per_epoch]
        batches, total = torch.split(drawn, schedule.batch_size), 0.0
        # Batch normalisation's running statistics are averaged along with the weights.
        means, weights = (
            [tensor for tensor in network.state_dict().values() if tensor.is_floating_point()]
            for network in (self._average, self._network)
        )
        for step, batch in enumerate(batches, start=epoch * len(batches)):
            self._optimiser.zero_grad()
            loss = self._loss(self._network(inputs[batch]), targets[batch])
            torch.autograd.backward(loss)
            self._optimiser.step()
            total += loss.item() * len(batch)
            # Early on the mean is short, or the random start would linger in it.
            share = 1 / min(1 + step / 10, schedule.average_over_steps)
            torch._foreach_lerp_(means, weights, share)
        return total / len(drawn)

    def _epochs_since_best(self) -> int:
        return len(self.losses) - 1 - int(np.argmin([loss for _, loss in self.losses]))

    def _finished(self) -> bool:
        return len(self.losses) >= self._schedule.max_epochs or (
            bool(self.losses) and self._epochs_since_best() >= self._schedule.patience_epochs
        )

    def _checkpoint_file(self, train: Pairs, validation: Pairs) -> Path | None:
        if self._job.checkpoints is None:
            return None
        settings = _REVISION, self._schedule, self._job.seed, self._network, torch.__version__
        digest = hashlib.sha256(repr(settings).encode())
        for tensor in (*train, *validation):
            digest.update(tensor.contiguous().numpy().data)
        return self._job.checkpoints / f"{digest.hexdigest()[:24]}.npz"

    def _networks(self) -> dict[str, Net]:
        return {"network": self._network, "average": self._average, "best": self.best}

    def _state(self) -> dict[str, Tensor]:
        parts = {role: network.state_dict() for role, network in self._networks().items()}
        parts |= {f"adam{i}": state for i, state in self._optimiser.state_dict()["state"].items()}
        tensors = {f"{role}:{name}": t for role, part in parts.items() for name, t in part.items()}
        return tensors | {"run:losses": torch.tensor(self.losses, dtype=torch.float64)}

    def _restore(self, saved: dict[str, Tensor]) -> None:
        parts: dict[str, dict[str, Tensor]] = {}
        for key, tensor in saved.items():
            role, name = key.split(":")
            parts.setdefault(role, {})[name] = tensor
        for role, network in self._networks().items():
            network.load_state_dict(parts[role])
        adam = self._optimiser.state_dict()
        adam["state"] = {i: parts[f"adam{i}"] for i in adam["param_groups"][0]["params"]}
        self._optimiser.load_state_dict(adam)
        self.losses = parts["run"]["losses"].tolist()


@contextmanager
def _reproducible(seed: int, epoch: int) -> Iterator[None]:
    """Give an epoch its own random stream, on one thread: sums depend on the thread count."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    # Weight decay drives unused weights to subnormal numbers, which are slow on many CPUs.
    torch.set_flush_denormal(True)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(int(np.random.SeedSequence([seed, epoch]).generate_state(1)[0]))
            yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(threads)
