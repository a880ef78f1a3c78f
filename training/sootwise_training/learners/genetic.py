"""A real-coded genetic algorithm within bounds."""

from collections.abc import Callable

import numpy as np

from sootwise.arrays import Floats

# The rates of Zhou, "The Optimization of Boiler Operation Based on Intelligent Algorithm".
CROSSOVER = 0.6
MUTATION = 0.1


def evolve(
    cost: Callable[[Floats], Floats],
    low: Floats,
    high: Floats,
    *,
    population: int,
    generations: int,
    seed: int,
) -> Floats:
    """The individual with the least `cost`, which maps individuals × genes to one each. NaN is the worst.

    Parents are picked by tournaments of two, which unlike a roulette need no scale for the cost. They are
    blended gene by gene, and mutations shrink as the generations pass. The best individual always survives.
    """
    if population < 2 or generations < 0 or not (np.isfinite(high - low) & (low <= high)).all():
        raise ValueError("give two or more individuals, and finite bounds as low, high")
    random = np.random.default_rng(seed)
    shape = (population - 1, low.size)

    def costs_of(individuals: Floats) -> Floats:
        found = np.asarray(cost(individuals), np.float64)
        return np.where(np.isnan(found), np.inf, found)

    genes = random.uniform(low, high, (population, low.size))
    costs = costs_of(genes)
    for generation in range(generations):
        first, second = random.integers(population, size=(2, 2, population - 1))
        mothers, fathers = genes[np.where(costs[first] <= costs[second], first, second)]
        crossed = random.random((population - 1, 1)) < CROSSOVER
        children = mothers + crossed * random.uniform(-0.25, 1.25, shape) * (fathers - mothers)
        reach = 0.3 * (high - low) * (1 - generation / generations) ** 2
        children += (random.random(shape) < MUTATION) * random.normal(size=shape) * reach
        children = children.clip(low, high)
        best = costs.argmin()
        genes, costs = np.vstack([genes[best], children]), np.append(costs[best], costs_of(children))
    return np.asarray(genes[costs.argmin()])
