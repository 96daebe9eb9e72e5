import pytest

from yawline.hil.scenario import resolve
from yawline.hil.setup.built_ins import descriptions
from yawline.hil.setup.unit_slips import unit_warnings

PLAIN = {"duration": 1.0}


@pytest.mark.parametrize(
    ("vehicle", "changes", "said"),
    [
        ("solar", {"vehicle.tyres.stiffness_front": 760.0}, "looks like N/deg. If it is, write 43540."),
        ("solar", {"vehicle.tyres.stiffness_rear": 44.7}, "looks like kN/rad. If it is, write 44700."),
        ("saloon", {"vehicle.drive.power": 150.0}, "looks like kW. If it is, write 150000."),
        ("sc24", {"vehicle.motors.power": 35.0}, "looks like kW"),
        ("ferrari-250lm", {"vehicle.body.mass": 1.0}, "looks like tonnes. If it is, write 1000."),
        ("saloon", {"payload.mass": 0.3}, "looks like tonnes"),
        ("saloon", {"start.speed": 80.0}, "looks like km/h. If it is, write 22.22."),
        ("solar", {"start.speed": 50.0}, "looks like km/h"),
        ("saloon", {"driver.speed.target": 100.0}, "looks like km/h"),
        ("solar", {"vehicle.drive.top_speed": 130.0}, "looks like km/h"),
        ("solar", {"vehicle.suspension.front.spring": 25.0}, "looks like N/mm"),
        ("saloon", {"vehicle.suspension.front.roll_stiffness": 1267.0}, "looks like N m/deg"),
    ],
)
def test_a_slip_gets_one_warning_with_its_key_and_the_likely_unit(vehicle, changes, said):
    (warning,) = unit_warnings(resolve(PLAIN, vehicle, changes))
    assert warning.startswith(*changes)
    assert said in warning


def test_sound_files_get_none():
    runs = [resolve(name) for name in descriptions("scenario")] + [
        resolve(PLAIN, name) for name in descriptions("vehicle")
    ]
    runs += [resolve(PLAIN | {"seed": seed}, "random") for seed in range(20)]
    assert [warning for run in runs for warning in unit_warnings(run)] == []
