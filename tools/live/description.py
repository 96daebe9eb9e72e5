"""What a page is told once: the signals, the words for modes and reasons, the car, and the faults on offer."""

from collections.abc import Sequence
from enum import IntEnum

from yawline.controller.log import ControllerLog
from yawline.controller.stability import LEAST_SPEED, SIDESLIP_PER_AY
from yawline.controller.supervisor.modes import Mode, Reason
from yawline.hil.bus.faulty_wire import BusFaultKind
from yawline.hil.bus.link_watch import LinkLog
from yawline.hil.scenario import Run
from yawline.hil.setup.assembly import calibration_of, routes_of
from yawline.numerics.record_fields import choice_name, fields_of
from yawline.numerics.scalar import GRAVITY
from yawline.numerics.settings import Json
from yawline.plant.hardware.actuators import ActuatorFailure
from yawline.plant.hardware.faults import ACTUATOR_TARGETS, SENSOR_TARGETS
from yawline.plant.hardware.sensors import SensorFailure
from yawline.plant.log import PlantLog

_REASONS = {
    Reason.TIMEOUT: "a needed signal is stale",
    Reason.CORRUPT: "frames fail their CRC or counter",
    Reason.YAW_RATE: "yaw-rate sensor",
    Reason.AY: "lateral accelerometer",
    Reason.AX: "longitudinal accelerometer",
    Reason.STEERING: "steering sensor",
    Reason.WHEEL_SPEED: "wheel-speed sensor",
    Reason.FEEDBACK: "the applied torques are missing",
}


def describe(run: Run, columns: Sequence[str]) -> Json:
    declared = {own.name: own for log in (PlantLog, ControllerLog, LinkLog) for own in fields_of(log)}
    car, outside = calibration_of(run).car, run.stage == "hil" and run.core is None
    senders = ["plant", "controller", "all", *(route.message.name for route in routes_of(run) if route.terms)]
    faults = {
        "sensor": (_names(SensorFailure), sorted(SENSOR_TARGETS, key=lambda name: name != "yaw_rate")),
        "actuator": (_names(ActuatorFailure), ACTUATOR_TARGETS),
        "bus": (_names(BusFaultKind), senders),
    }
    return {
        "title": run.name,
        "subtitle": f"{run.vehicle_name}, {'an ECU' if outside else choice_name(run.controller.law)}, {run.stage}",
        "simulated": run.stage != "vehicle",
        "signals": {name: [declared[name].unit, declared[name].meaning] for name in columns if name in declared},
        "modes": {mode.value: choice_name(mode) for mode in Mode},
        "reasons": [[bit.value, _REASONS.get(bit, choice_name(bit).replace("-", " "))] for bit in Reason],
        "car": {name: float(getattr(car, name)) for name in ("front_length", "rear_length", "track", "wheel_radius")},
        "wheel_grip": float(car.mass * GRAVITY * car.wheel_radius / 4),
        "friction_limits": {"least_speed": LEAST_SPEED, "sideslip_per_ay": SIDESLIP_PER_AY, "gravity": GRAVITY},
        "faults": faults | ({} if outside else {"controller": (["overrun", "restart"], [])}),
    }


def _names(choices: type[IntEnum]) -> list[str]:
    return [choice_name(member) for member in choices]
