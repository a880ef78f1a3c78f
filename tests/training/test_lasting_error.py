import numpy as np
import pytest

from sootwise.plant.file import example_text, parse_plant
from sootwise_training.calibration.drift import lasting_errors
from sootwise_training.history import label
from sootwise_training.simulator.boiler import SimulatedBoiler
from sootwise_training.simulator.recording import timer_history


def test_a_carbon_monoxide_analyser_does_not_widen_the_interval():
    text = example_text("unit300")
    plain = parse_plant(text)
    with_analyser = parse_plant(
        text.replace("[tags]\n", '[tags]\nCO = "ppm"\n').replace(
            "[boiler]", '[boiler]\ncarbon_monoxide = "CO"'
        )
    )
    times, values = timer_history(SimulatedBoiler(plain, 0), 1 / 24)
    monoxide = np.random.default_rng(0).uniform(40, 60, len(times))
    found = lasting_errors(label(with_analyser, times, np.column_stack([monoxide, values])))
    assert found == pytest.approx(lasting_errors(label(plain, times, values)), rel=0.02)
