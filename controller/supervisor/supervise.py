"""The supervisor's mode, its reasons, and the authority that it grants the control law."""

import math

from yawline.controller.car import CarModel
from yawline.controller.conditioning.condition import Conditioning
from yawline.controller.conditioning.measure import expects_torques
from yawline.controller.conditioning.screen import Sensor
from yawline.controller.situation import Request, Situation
from yawline.controller.supervisor.actuators import ActuatorWatch, actuators_astray
from yawline.controller.supervisor.modes import Mode, Reason
from yawline.controller.supervisor.sensors import SensorState, judge_sensors
from yawline.dbc.codec import BusTable, Port
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import clamp, low_pass

WAKE_TIME = 0.2  # s without a blocking reason before control starts or resumes
LONGEST_WAKE = 2.0  # s
RELAPSE_MEMORY = 5.0  # s
RAMP_IN_TIME = 0.1  # s
RAMP_OUT_TIME = 0.03  # s
REPORT_TIME = 0.2  # s for which a bad frame or a failed solve stays among the reasons
CORRUPT_FRAMES = 2.5  # recent bad frames that are more than bad luck
SOLVER_TIME = 0.05  # s of failed solves
LOST_SIDESLIP = 0.2  # rad; more than this in a steady, gentle turn is a filter that has lost the car
LOST_TIME = 0.5  # s
BODY_SENSORS = Reason.YAW_RATE | Reason.AY | Reason.AX | Reason.STEERING
BLOCKING = Reason.TIMEOUT | Reason.ESTIMATOR | BODY_SENSORS


@record
class SupervisorState:
    mode: Mode = field("", "the mode")
    reasons: int = field("", "Reason bits")
    acting: bool = field("", "the law may run; otherwise the authority ramps out")
    authority: float = field("", "share of the law's moment that may be sent")
    has_input: bool = field("", "the signals that estimation needs are fresh")
    restart: bool = field("", "the estimators have to start afresh this tick")
    clear_for: float = field("s", "since the last blocking reason")
    relapses: float = field("s", "the wait that recent blocks have earned")
    frame_errors: int = field("", "the port's bad frames, as last seen")
    recent_errors: float = field("", "bad frames, fading")
    failing_for: float = field("s", "failed solves, less good ones")
    lost_for: float = field("s", "for how long the estimate has contradicted the sensors")
    struggle: float = field("", "the stability weight of the last few tenths of a second")
    sensors: SensorState = field("", "the sensors' health")
    actuators: ActuatorWatch = field("", "the actuators' health")


@kernel
def estimator_is_lost(state: SupervisorState, idle: bool, situation: Situation) -> bool:
    estimate = situation.estimate
    calm = idle and state.sensors.witnesses.agree and estimate.vx > 5.0
    state.lost_for = state.lost_for + situation.step if calm and abs(estimate.beta) > LOST_SIDESLIP else 0.0
    total = estimate.vx + estimate.beta + estimate.yaw_rate + estimate.ay + estimate.mu
    return state.lost_for > LOST_TIME or not math.isfinite(total)


@kernel
def choose_mode(state: SupervisorState, blocked: bool, weight: float, step: float) -> None:
    # Control that comes and goes would only nudge the car at random, so each relapse makes it wait longer.
    relapsed = blocked and state.clear_for > 0.0 and state.mode != Mode.INIT
    state.relapses = low_pass(state.relapses, 0.0, step, RELAPSE_MEMORY)
    if relapsed:
        state.relapses = min(state.relapses + WAKE_TIME, LONGEST_WAKE)
    state.clear_for = 0.0 if blocked else state.clear_for + step
    awake = state.clear_for >= max(WAKE_TIME, state.relapses)
    if not awake:
        state.mode = Mode.INIT if state.mode == Mode.INIT else Mode.OFF
    else:
        state.mode = Mode.ACTIVE if state.reasons == 0 else Mode.DEGRADED
    # A doubt keeps an intervention from starting, which would hide the evidence. It does not end one in progress.
    withheld = state.sensors.stepped or (state.sensors.doubtful and state.struggle < 0.2)
    state.acting = awake and not withheld
    state.struggle = low_pass(state.struggle, weight if state.acting else 0.0, step, 0.3)
    state.authority = clamp(state.authority + step / (RAMP_IN_TIME if state.acting else -RAMP_OUT_TIME), 0.0, 1.0)


@kernel
def supervise(
    state: SupervisorState,
    bus: BusTable,
    port: Port,
    car: CarModel,
    conditioning: Conditioning,
    slips: Array[float],
    sent: Request,
    shadow: bool,
    solve_failed: bool,
    situation: Situation,
) -> None:
    """Judge this tick's input and the previous tick's estimate, solve and requests."""
    step = situation.step
    had_input = state.has_input
    state.has_input = conditioning.has_input
    lost = estimator_is_lost(state, conditioning.learner.idle_for > 0.0, situation)
    reasons = Reason.ESTIMATOR + 0 if lost else 0
    if not state.has_input:
        reasons |= Reason.TIMEOUT | (state.reasons & BODY_SENSORS)
    elif had_input and not lost:
        reasons |= judge_sensors(state.sensors, conditioning, slips, car, situation)
    else:
        reasons |= state.reasons & BODY_SENSORS
    recovered = (state.reasons & BODY_SENSORS) != 0 and (reasons & BODY_SENSORS) == 0
    state.restart = lost or recovered or (state.has_input and not had_input)

    errors = port.crc_errors + port.counter_errors + port.length_errors
    state.recent_errors = low_pass(state.recent_errors, 0.0, step, REPORT_TIME) + float(errors - state.frame_errors)
    state.recent_errors = min(state.recent_errors, 4.0 * CORRUPT_FRAMES)
    state.frame_errors = errors
    if state.recent_errors > CORRUPT_FRAMES:
        reasons |= Reason.CORRUPT
    state.failing_for = clamp(state.failing_for + (step if solve_failed else -0.25 * step), 0.0, 2.0 * SOLVER_TIME)
    if state.failing_for > SOLVER_TIME:
        reasons |= Reason.SOLVER
    if expects_torques(bus, conditioning.unwired, car) and not situation.measured.has_torques:
        reasons |= Reason.FEEDBACK
    # Whether the actuator or its report is wrong cannot be told, so the report is no longer believed.
    situation.astray = not shadow and actuators_astray(state.actuators, car, situation, sent)
    if situation.astray:
        reasons |= Reason.ACTUATOR
        situation.measured.has_torques = False
    if situation.drive.failed:
        reasons |= Reason.ACTUATOR
    bad_wheels = 0
    for wheel in range(WHEELS):
        if state.sensors.health[Sensor.WHEEL_FL + wheel].fault != 0:
            bad_wheels += 1

    # Until the first good input, silence on the bus is no fault.
    state.reasons = reasons & Reason.CORRUPT if state.mode == Mode.INIT and not state.has_input else reasons
    choose_mode(state, (reasons & BLOCKING) != 0 or bad_wheels > 1, situation.stability.weight, step)
