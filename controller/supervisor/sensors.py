"""Turns the sensors' symptoms into faults: a symptom must last to count, and a fault must be gone a while to clear."""

from yawline.controller.car import CarModel
from yawline.controller.conditioning.condition import Conditioning
from yawline.controller.conditioning.screen import SENSORS, Sensor
from yawline.controller.conditioning.watch import Symptom
from yawline.controller.situation import Situation
from yawline.controller.supervisor.modes import Reason
from yawline.controller.supervisor.witnesses import LEAST_SPEED, Witnesses, cross_check
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record

OWN_CONFIRM_TIME = 0.06  # s, for what a sensor's own samples show
CROSS_CONFIRM_TIME = 0.2  # s, for a disagreement with the others
SLOW_INTERVAL = 0.02  # s; between slower samples a real motion can start and end, and so look like a step
RECOVERY_TIME = 1.0  # s
SETTLED_TIME = 0.2  # s of agreement that show a step to have been real


@record
class Health:
    evidence: float = field("", "grows to 1, where the fault is confirmed")
    healthy_for: float = field("s", "since the last symptom")
    agreed_for: float = field("s", "for how long the sensors have agreed, despite an open step")
    fault: int = field("", "Reason bits, 0 while it is trusted")


@record
class SensorState:
    health: Array[Health] = field("", "by Sensor", shape=SENSORS)
    witnesses: Witnesses = field("", "the cross-checks")
    doubtful: bool = field("", "a sensor that control needs shows a symptom, confirmed or not")
    stepped: bool = field("", "one of those has an open step")


@kernel
def weigh(health: Health, reason: int, symptom: int, odd: bool, may_recover: bool, step: float) -> None:
    if symptom != 0 or odd:
        health.healthy_for = 0.0
        health.evidence = min(health.evidence + step / (OWN_CONFIRM_TIME if symptom != 0 else CROSS_CONFIRM_TIME), 1.0)
        if health.evidence >= 1.0 and health.fault == 0:
            health.fault = reason | (Reason.OUT_OF_RANGE * symptom)
    else:
        health.healthy_for = health.healthy_for + step if may_recover else 0.0
        health.evidence = max(health.evidence - step / CROSS_CONFIRM_TIME, 0.0)
        if health.healthy_for >= RECOVERY_TIME:
            health.fault = 0


@kernel
def judge_sensors(
    state: SensorState, conditioning: Conditioning, slips: Array[float], car: CarModel, situation: Situation
) -> int:
    """The Reason bits of the confirmed faults. Wheels that are not to be trusted lose `wheel_valid`."""
    step = situation.step
    estimate = situation.estimate
    witnesses = state.witnesses
    cross_check(witnesses, conditioning.learner, slips, car, situation)
    reasons = 0
    state.doubtful = False
    state.stepped = False
    for sensor in range(Sensor.WHEEL_FL + 0):  # unroll
        health = state.health[sensor]
        watch = conditioning.screen.watches[sensor]
        health.agreed_for = health.agreed_for + step if witnesses.agree and watch.open_step != 0.0 else 0.0
        answered = sensor == Sensor.STEERING and witnesses.answered
        if health.agreed_for > SETTLED_TIME or answered or estimate.vx < LEAST_SPEED:
            watch.open_step = 0.0
        odd = witnesses.odd[sensor] or watch.open_step != 0.0
        weight = step
        if watch.open_step != 0.0 and not witnesses.odd[sensor] and watch.symptom == Symptom.NONE:
            weight *= min(SLOW_INTERVAL / watch.interval, 1.0)  # on ice, the car takes that long to bear it out
        weigh(health, Reason.YAW_RATE << sensor, watch.symptom + 0, odd, witnesses.agree, weight)
        state.stepped = state.stepped or watch.open_step != 0.0 or (sensor == Sensor.YAW_RATE and watch.stalled)
        state.doubtful = state.doubtful or odd or watch.symptom != Symptom.NONE
        reasons |= health.fault
    for wheel in range(WHEELS):
        health = state.health[Sensor.WHEEL_FL + wheel]
        symptom = conditioning.screen.watches[Sensor.WHEEL_FL + wheel].symptom + 0
        odd = witnesses.wheel_odd[wheel]
        if situation.measured.wheel_valid[wheel]:
            weigh(health, Reason.WHEEL_SPEED + 0, symptom, odd, abs(slips[wheel] * estimate.vx) < 1.0, step)
            situation.measured.wheel_valid[wheel] = health.fault == 0 and symptom == 0 and not odd
        reasons |= health.fault
    return reasons
