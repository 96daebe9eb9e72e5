"""Turns the sensors' symptoms into faults: a symptom must last to count, and a fault must be gone a while to clear."""

from enum import IntEnum

from yawline.controller.car import CarModel
from yawline.controller.estimation.speed import MOST_GRADE, SpeedState
from yawline.controller.situation import Situation
from yawline.controller.supervisor.modes import Reason
from yawline.controller.supervisor.watch import Limits, Watch, watch_sample
from yawline.controller.supervisor.witnesses import LEAST_SPEED, Witnesses, cross_check
from yawline.dbc.codec import BusTable, Port
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record


class Sensor(IntEnum):
    """The first four are in the order of their Reason bits."""

    YAW_RATE = 0
    AY = 1
    AX = 2
    STEERING = 3
    WHEEL_FL = 4


SENSORS = Sensor.WHEEL_FL + WHEELS
OWN_CONFIRM_TIME = 0.06  # s, for what a sensor's own samples show
CROSS_CONFIRM_TIME = 0.3  # s, for a disagreement with the others
RECOVERY_TIME = 1.0  # s
SETTLED_TIME = 0.1  # s of agreement that show a step to have been real


@record
class SensorLimits:
    limits: Array[Limits] = field("", "by Sensor", shape=SENSORS)


@record
class Health:
    watch: Watch = field("", "its own samples")
    evidence: float = field("", "grows to 1, where the fault is confirmed")
    healthy_for: float = field("s", "since the last symptom")
    unexplained_step: bool = field("", "it made a step that the car has not followed")
    agreed_for: float = field("s", "since that step, for how long the sensors have agreed")
    fault: int = field("", "Reason bits, 0 while it is trusted")


@record
class SensorState:
    health: Array[Health] = field("", "by Sensor", shape=SENSORS)
    witnesses: Witnesses = field("", "the cross-checks")
    doubtful: bool = field("", "a sensor that control needs shows a symptom, confirmed or not")


@kernel
def screen_samples(limits: SensorLimits, state: SensorState, bus: BusTable, port: Port, situation: Situation) -> None:
    """Replace impossible samples in `situation.measured` by the last believable ones."""
    measured = situation.measured
    moving = situation.estimate.vx > LEAST_SPEED
    for sensor in range(SENSORS):
        wheel = sensor - Sensor.WHEEL_FL
        if sensor == Sensor.YAW_RATE:
            signal = Signal.YAW_RATE + 0
            value = measured.yaw_rate
        elif sensor == Sensor.AY:
            signal = Signal.AY + 0
            value = measured.ay
        elif sensor == Sensor.AX:
            signal = Signal.AX + 0
            value = measured.ax
        elif sensor == Sensor.STEERING:
            signal = Signal.STEER + 0 if bus.receives[Signal.STEER] != 0 else Signal.STEER_WHEEL + 0
            value = measured.steer
        else:
            signal = Signal.WHEEL_SPEED_FL + wheel
            value = measured.wheel_spin[wheel]
        new = port.seen[signal] != 0 and port.age[signal] < 0.5 * situation.step
        # A locked wheel rightly stands still.
        lively = moving and (wheel < 0 or abs(value) > 1.0)
        value = watch_sample(limits.limits[sensor], state.health[sensor].watch, value, new, lively, situation.step)
        if wheel >= 0:
            measured.wheel_spin[wheel] = value
    measured.yaw_rate = state.health[Sensor.YAW_RATE].watch.value
    measured.ay = state.health[Sensor.AY].watch.value
    measured.ax = state.health[Sensor.AX].watch.value
    measured.steer = state.health[Sensor.STEERING].watch.value


@kernel
def weigh(health: Health, reason: int, odd: bool, may_recover: bool, step: float) -> None:
    symptom = health.watch.symptom
    if symptom != 0 or odd:
        health.healthy_for = 0.0
        health.evidence = min(health.evidence + step / (OWN_CONFIRM_TIME if symptom != 0 else CROSS_CONFIRM_TIME), 1.0)
        if health.evidence >= 1.0 and health.fault == 0:
            health.fault = reason | symptom
    else:
        health.healthy_for = health.healthy_for + step if may_recover else 0.0
        health.evidence = max(health.evidence - step / CROSS_CONFIRM_TIME, 0.0)
        if health.healthy_for >= RECOVERY_TIME:
            health.fault = 0


@kernel
def judge_sensors(state: SensorState, speed: SpeedState, car: CarModel, situation: Situation) -> int:
    """The Reason bits of the confirmed faults. Wheels that are not to be trusted lose `wheel_valid`."""
    step = situation.step
    measured = situation.measured
    witnesses = state.witnesses
    for wheel in range(WHEELS):
        witnesses.wheel_trusted[wheel] = (
            measured.wheel_valid[wheel] and state.health[Sensor.WHEEL_FL + wheel].fault == 0
        )
    cross_check(witnesses, speed, car, situation)
    reasons = 0
    state.doubtful = witnesses.hearing > 0.0
    for sensor in range(Sensor.WHEEL_FL + 0):
        health = state.health[sensor]
        if health.watch.stepped and situation.estimate.vx > LEAST_SPEED:
            health.unexplained_step = True
            health.agreed_for = -SETTLED_TIME  # the smoothed witnesses have yet to see it
        health.agreed_for = health.agreed_for + step if witnesses.agree or health.agreed_for < 0.0 else 0.0
        health.unexplained_step = health.unexplained_step and health.agreed_for < SETTLED_TIME
        if sensor == Sensor.YAW_RATE:
            odd = witnesses.yaw_rate_odd
        elif sensor == Sensor.AY:
            odd = witnesses.ay_odd
        elif sensor == Sensor.AX:
            odd = abs(speed.grade) > 0.99 * MOST_GRADE
        else:
            odd = witnesses.steer_odd
            health.unexplained_step = health.unexplained_step and not witnesses.answered
        odd = odd or (health.unexplained_step and not witnesses.agree)
        weigh(health, Reason.YAW_RATE << sensor, odd, witnesses.agree, step)
        state.doubtful = state.doubtful or odd or health.unexplained_step or health.watch.symptom != 0
        reasons |= health.fault
    for wheel in range(WHEELS):
        health = state.health[Sensor.WHEEL_FL + wheel]
        if measured.wheel_valid[wheel]:
            odd = witnesses.wheel_odd[wheel]
            weigh(health, Reason.WHEEL_SPEED + 0, odd, abs(speed.wheel_vx[wheel] - situation.estimate.vx) < 1.0, step)
            measured.wheel_valid[wheel] = health.fault == 0 and health.watch.symptom == 0 and not odd
        reasons |= health.fault
    return reasons
