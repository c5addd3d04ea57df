"""The first days of the simulator. `FILO2X_CASES` raises their number."""

import os

import pytest

from tests.replanning.simulator import Day
from tests.support import effort


@pytest.mark.parametrize("seed", range(int(os.environ.get("FILO2X_CASES", effort(24, 3)))))
def test_a_simulated_day(seed, tmp_path):
    day = Day(seed, tmp_path)
    day.play()
    assert day.num_replans >= 2
