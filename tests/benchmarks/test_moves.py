"""The counts of moves add up, and show that the main moves succeed."""

import pytest

from asv_benchmarks.moves import Moves
from asv_benchmarks.runner import main
from tests.support import needs_compiled


@needs_compiled
@pytest.mark.parametrize("day", ["none", "backhauls", "shipments+windows", "reloads"])
def test_each_stage_is_reached_by_no_more_tries_than_the_one_before(day, capsys):
    main([Moves], ["moves", "--days", day, "--stops", "100", "--iterations", "5000"])
    rows = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()[2:-1]]
    counts = {row[1]: [int(cell.replace(",", "")) for cell in row[2:]] for row in rows}
    assert all(stages == sorted(stages, reverse=True) for stages in counts.values())
    tried, _, accepted, improving = counts["ruin_and_recreate"]
    assert tried > accepted > improving > 0
