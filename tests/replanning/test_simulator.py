"""Some days of the simulator. `FILO2X_CASES` raises the number of its first days."""

import os

import pytest

from tests.replanning.simulator import Day
from tests.support import effort

FIRST_DAYS = range(int(os.environ.get("FILO2X_CASES", effort(24, 3))))
RARE_DAYS = [
    100274,  # A route needs its part of an order whose other part no longer fits.
    100292,  # A driver stands idle at the end of an open route, and then goes on.
    100318,  # A van breaks down just as it has picked up a shipment.
    200324,  # The stop that a van is driving to is cancelled, in traffic and near a driving limit.
    200539,  # A stop gets a shipment that is aboard, and also goods that are still at the depot.
    200612,  # An edit gives another van the stop by way of which a van must get home.
    200699,  # A van must unload for a deleted stop, and its tip has closed.
    200738,  # A frozen van is late, and loses all its stops.
    401296,  # A van was late in the past, and the nearer of its tips has closed.
    404950,  # The earlier plan has more routes than `max_vehicles` now allows.
]


@pytest.mark.parametrize("seed", [*FIRST_DAYS, *effort(RARE_DAYS, [])])
def test_a_simulated_day(seed, tmp_path):
    day = Day(seed, tmp_path)
    day.play()
    assert day.num_replans >= 2
