"""Lines of CSV, against Python's own spelling of numbers."""

import math

import numpy as np
import pytest

from sootwise_core.lines import Lines


def spell(cell):
    return repr(cell).encode()


@pytest.mark.parametrize("decimals", range(7))
def test_every_number_is_spelled_as_python_spells_it(decimals):
    random = np.random.default_rng(decimals)
    values = random.choice([-1, 1], 5000) * 10 ** random.uniform(-6, 18, 5000)
    cells = [round(value, decimals) for value in values.tolist()]
    cells += [0.0, -0.0, 0.0001, -99999999999.9999, 1e11, 5e-324, math.inf, math.nan]
    line = Lines(1 + len(cells), spell).join(1.5, [(None, *cells)])
    assert line.decode() == ",".join(map(repr, [1.5, *cells])) + "\n"


def test_only_what_is_new_and_no_short_number_is_asked_for():
    asked, long = [], "x" * 9000
    lines = Lines(5, lambda cell: asked.append(cell) or cell.encode())
    for first in ("a", "b"):
        line = lines.join(first, [("skipped", 0.25, None), ("skipped", long, None)])
        assert line.decode() == f"{first},0.25,,{long},\n"
    assert asked == ["a", long, "b"]


@pytest.mark.parametrize("records", [[(0, 1.0)], [(0, 1.0, 2.0, 3.0)], [(0, 1.0, 2.0, 3.0), ()]])
def test_records_of_another_width_are_refused(records):
    with pytest.raises(TypeError, match="do not match"):
        Lines(3, spell).join(0.5, records)
