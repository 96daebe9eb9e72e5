"""The Formula Student drive chain against the plant's inverters."""

import numpy as np
import pytest

from yawline.controller.drive.sequence import DriveMode
from yawline.controller.supervisor.modes import Mode, Reason
from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.judging.criteria import judge, verdict
from yawline.hil.judging.metrics import measure
from yawline.hil.offline import simulate
from yawline.hil.scenario import resolve
from yawline.numerics.errors import InputError

SLIPPERY = {"wet": {"road.mu": 0.4}, "split": {"road.patches": [{"mu": 0.4, "y_max": 0.0}]}}


def by_wheel(signals, name):
    return np.column_stack([signals[f"{name}_{wheel}"] for wheel in WHEEL_NAMES])


def drive(scenario, overrides=None, vehicle=None):
    run = resolve(scenario, vehicle, overrides)
    signals = simulate(run)
    return signals, measure(signals, run)


def fault(kind, start, **keys):
    return {"faults": [{"part": "drive", "kind": kind, "start": start, **keys}]}


@pytest.mark.parametrize("scenario", ["start-up", "acceleration", "skidpad", "inverter-bus-loss"])
def test_the_built_in_scenarios_pass_within_the_bus_load(scenario):
    run = resolve(scenario)
    signals = simulate(run)
    assert verdict(judge(run.criteria, signals, measure(signals, run))) == "pass"
    assert [load.bus for load in run.bus_load()] == [0, 1, 2]


@pytest.mark.parametrize("derated", [None, "rear", "front", "rl"])
def test_acceleration_holds_78_to_80_kw_through_derating(derated):
    signals, _ = drive("acceleration", derated and fault("derating", 2.6, target=derated))
    power, limited = signals["dc_power"], (signals["vx"] > 17.0) & (signals["distance"] < 75.0)
    assert power.max() <= 80e3
    assert np.convolve(power[limited], np.ones(50) / 50, "valid").min() >= 78e3
    assert signals["derating"][limited].max() >= 1


def test_a_lower_power_limit_is_kept_on_motors_that_lose_more_than_the_model_knows():
    signals, _ = drive("acceleration", {"controller.drive.power_limit": 30e3, "vehicle.inverters.spin_loss": 1500})
    assert 29e3 < signals["dc_power"].max() <= 30e3


@pytest.mark.parametrize("road", SLIPPERY)
def test_traction_control_settles_the_slip_and_is_quicker(road):
    keys = SLIPPERY[road] | {"duration": 8.0}
    (signals, on), (spinning, off) = (
        drive("acceleration", keys | {"controller.drive.traction": t}) for t in (True, False)
    )
    settled = (signals["t"] > 2.0) & (signals["distance"] < 75.0)
    assert by_wheel(signals, "slip_ratio")[settled].max() < 0.2 < by_wheel(spinning, "slip_ratio")[settled].max()
    assert on["time_to_75_m"] < off["time_to_75_m"] - 0.3
    assert np.abs(signals["y"]).max() < 0.6
    assert on["alarm_time"] == 0.0


def test_four_slipping_wheels_do_not_drag_the_speed_estimate_along():
    signals, _ = drive("acceleration", {"road.mu": 0.2, "duration": 9.0})
    assert np.abs(signals["vx_est"] - signals["vx"]).max() < 1.0


def regenerate(**keys):
    scenario = {
        "vehicle": "sc24",
        "duration": 4.0,
        "start": {"speed": 30.0},
        "driver": {"speed": {"start": 1.0, "brake": 0.05}},
    }
    tuning = {"enabled": True, "regeneration_pedal": 0.02, "traction": keys.pop("traction", True)}
    return drive(scenario, {"controller.drive": tuning, "road.mu": keys.pop("mu", 1.0)})[0]


def test_regeneration_keeps_to_its_power_limit():
    assert -40e3 <= regenerate()["dc_power"].min() < -38e3


def test_regenerative_abs_keeps_the_wheels_turning():
    on, off = (by_wheel(regenerate(mu=0.15, traction=traction), "slip_ratio")[200:].min() for traction in (True, False))
    assert on > -0.2
    assert off < -0.5


def test_start_up_goes_through_every_state_in_order():
    states = drive("start-up")[0]["drive_state"]
    assert states[np.flatnonzero(np.diff(states, prepend=-1))].tolist() == [0, 1, 2, 3, 4, 0]


def test_a_soft_error_is_reset_and_the_wheel_drives_again():
    signals, _ = drive("acceleration", fault("error", 2.0, target="rl", duration=0.1))
    assert abs(signals["motor_torque_rl"][210]) < 1.0
    assert signals["motor_torque_rl"][350] > 100.0
    assert set(signals["drive_state"][100:]) == {DriveMode.READY}


@pytest.mark.parametrize(
    "failure", [fault("error", 2.0, target="fl", value=2310, duration=0.05), fault("battery-error", 2.0, duration=0.05)]
)
def test_a_hard_error_latches_and_takes_all_torque(failure):
    signals, _ = drive("acceleration", failure)
    assert np.abs(by_wheel(signals, "motor_torque")[215:]).max() < 0.01
    assert set(signals["drive_state"][205:]) == {DriveMode.HARD_ERROR}


def test_losing_the_front_bus_degrades_the_car_and_leaves_it_its_rear_motors():
    after = drive("inverter-bus-loss")[0][650:]
    assert np.abs(by_wheel(after, "motor_torque")[:, :2]).max() < 0.01
    assert set(after["mode"]) == {Mode.DEGRADED}
    assert np.all(after["reasons"] & Reason.ACTUATOR)


def test_a_rear_driven_car_gets_one_inverter_bus():
    keys = {"vehicle.motors.wheels": "rear", "vehicle.drive.front_share": 0.0, "duration": 7.0}
    signals, metrics = drive("acceleration", keys)
    assert metrics["time_to_75_m"] < 5.5
    assert signals["dc_power"].max() <= 80e3
    assert len(resolve("acceleration", None, keys).bus_load()) == 2


def test_what_cannot_work_is_refused():
    with pytest.raises(InputError, match="driven by wheel motors"):
        resolve("acceleration", "saloon")
    with pytest.raises(InputError, match=r"controller\.drive\.enabled"):
        resolve("start-up", None, {"controller.drive.enabled": False})
