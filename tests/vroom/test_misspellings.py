"""`read` refuses a key that is nearly one of VROOM's, while `filo2x vroom` ignores it."""

import json

import pytest

import filo2x


def day(vehicle, job):
    return {
        "vehicles": [{"id": 1, "start_index": 0, **vehicle}],
        "jobs": [{"id": 7, "location_index": 1, **job}],
        "matrices": {"car": {"durations": [[0, 6], [6, 0]]}},
    }


@pytest.mark.parametrize(
    ("vehicle", "job", "message"),
    [
        (
            {"time_windows": [[0, 1]]},
            {},
            r"vehicles\[0\] has the key 'time_windows'.*'time_window'",
        ),
        ({"maxTasks": 0}, {}, "write 'max_tasks'"),
        ({"capacities": [1]}, {}, "write 'capacity'"),
        ({"costs": {"fxied": 5}}, {}, r"vehicles\[0\].costs.*write 'fixed'"),
        ({}, {"time_window": [0, 1]}, r"jobs\[0\].*write 'time_windows'"),
        ({}, {"skill": [1]}, "write 'skills'"),
        ({}, {"prority": 1}, "write 'priority'"),
    ],
)
def test_a_near_miss_is_refused_by_read_only(file, vroom, vehicle, job, message):
    with pytest.raises(filo2x.InstanceError, match=message):
        filo2x.read(file(json.dumps(day(vehicle, job)), "a.json"))
    assert vroom(day(vehicle, job))["summary"]["unassigned"] == 0


def test_other_unknown_keys_are_ignored(file):
    vehicle = {"name": "Van", "startDescription": "Yard", "colour": {"cost": 1}}
    job = {"location_id": 3, "service": 5, "services": "wash", "address": "1 Elm Road"}
    assert filo2x.read(file(json.dumps(day(vehicle, job)), "a.json")).num_customers == 1
