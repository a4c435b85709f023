"""The Walrus optimiser (Trojovský and Dehghani, 2023), and random search to set beside it.

Both minimise over the unit cube, and return the best point and the best cost after each trial.
"""

from collections.abc import Callable, Iterator

import numpy as np

from controllers.health.linear import Floats

Cost = Callable[[Floats], float]


def walrus(
    cost: Cost, dimensions: int, budget: int, seed: int, population: int = 4
) -> tuple[Floats, Floats]:
    random = np.random.default_rng(seed)
    herd = random.random((min(population, budget), dimensions))
    costs = np.array([cost(point) for point in herd])
    history = costs.tolist()

    def moves() -> Iterator[tuple[int, Floats]]:
        for iteration in range(1, budget):
            for own in range(len(herd)):
                share, pull = random.random((2, dimensions)), random.integers(1, 3, (2, dimensions))
                # Feeding, towards the strongest.
                yield own, herd[own] + share[0] * (herd[costs.argmin()] - pull[0] * herd[own])
                # Migration, towards a better walrus or away from a worse one.
                other = (own + random.integers(1, len(herd))) % len(herd)
                towards, away = herd[other] - pull[1] * herd[own], herd[own] - herd[other]
                yield own, herd[own] + share[1] * (towards if costs[other] < costs[own] else away)
                # Escape, within a neighbourhood that shrinks.
                yield own, herd[own] + random.uniform(-0.5, 0.5, dimensions) / iteration

    for _, (own, point) in zip(range(budget - len(herd)), moves(), strict=False):
        history.append(cost(point.clip(0, 1)))
        if history[-1] < costs[own]:
            herd[own], costs[own] = point.clip(0, 1), history[-1]
    return herd[costs.argmin()], np.minimum.accumulate(history)


def random_search(cost: Cost, dimensions: int, budget: int, seed: int) -> tuple[Floats, Floats]:
    points = np.random.default_rng(seed).random((budget, dimensions))
    costs = np.array([cost(point) for point in points])
    return points[costs.argmin()], np.minimum.accumulate(costs)
