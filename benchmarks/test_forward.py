"""A planner's work, one surface cleaned at a time, from the last solution beside the same from cold."""

import pytest

from sootwise.forward import ForwardModel, conditions_at
from sootwise.plant.file import example_plant

DIRTY = [0.86, 0.64, 0.71, 0.75, 0.75, 0.81, 0.83, 0.78]
CASES = [[cf + 0.1 * (index == row) for index, cf in enumerate(DIRTY)] for row in range(8)] * 10


def test_forward_solve(ratio):
    warm, cold = (ForwardModel(example_plant("unit300")) for _ in range(2))
    conditions = conditions_at(warm.design_points, 290e3)

    def ours():
        return [warm.predict(conditions, case).fuel for case in CASES]

    def peer():
        return [cold.forget() or cold.predict(conditions, case).fuel for case in CASES]

    assert ours() == pytest.approx(peer(), rel=1e-5)
    ratio(ours, peer, items=len(CASES), target=2)
