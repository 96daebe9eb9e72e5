"""What the controller shows of itself: columns of signals.csv, and the signals of its frames."""

import math

from yawline.controller.conditioning.measure import SensorOffsets
from yawline.controller.situation import Learnt, Request, Situation
from yawline.controller.supervisor.supervise import SupervisorState
from yawline.dbc.codec import BusTable, Port
from yawline.dbc.signals import WHEELS, Signal
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import GRAVITY


@record
class ControllerLog:
    vx_est: float = field("m/s", "estimated speed")
    beta_est: float = field("rad", "estimated sideslip")
    mu_est: float = field("", "estimated peak side force over load")
    beta_low: float = field("rad", "lower bound of sideslip")
    beta_high: float = field("rad", "upper bound of sideslip")
    yaw_rate_low: float = field("rad/s", "lower bound of yaw rate")
    yaw_rate_high: float = field("rad/s", "upper bound of yaw rate")
    index_beta: float = field("", "stability index of sideslip")
    index_yaw_rate: float = field("", "stability index of yaw rate")
    stability_weight: float = field("", "0 for handling, 1 for stability")
    yaw_rate_handling: float = field("rad/s", "handling reference")
    yaw_rate_stability: float = field("rad/s", "stability reference")
    yaw_rate_ref: float = field("rad/s", "merged reference")
    mz_demand: float = field("N m", "yaw moment that the law asks for")
    mz_achieved: float = field("N m", "yaw moment of the requests that were sent")
    brake_request_fl: float = field("N m", "brake request, front left")
    brake_request_fr: float = field("N m", "brake request, front right")
    brake_request_rl: float = field("N m", "brake request, rear left")
    brake_request_rr: float = field("N m", "brake request, rear right")
    motor_request_fl: float = field("N m", "motor request, front left")
    motor_request_fr: float = field("N m", "motor request, front right")
    motor_request_rl: float = field("N m", "motor request, rear left")
    motor_request_rr: float = field("N m", "motor request, rear right")
    drive_cut: float = field("", "share of the driver's drive torque taken away")
    drive_state: int = field("", "0 low voltage, 1 precharge, 2 high voltage, 3 ready, 4 discharge, 5 hard error")
    mode: int = field("", "0 init, 1 active, 2 degraded, 3 off")
    reasons: int = field("", "the supervisor's reasons, a bit each")
    brake_limit_fl: float = field("N m", "most brake torque, front left; 0 for no limit")
    brake_limit_fr: float = field("N m", "most brake torque, front right; 0 for no limit")
    brake_limit_rl: float = field("N m", "most brake torque, rear left; 0 for no limit")
    brake_limit_rr: float = field("N m", "most brake torque, rear right; 0 for no limit")
    load_transfer_est: float = field("", "predicted for a tall car; 1 lifts the inner wheels")
    sliding: int = field("", "1 while the tyres are seen to slide")
    bank_est: float = field("rad", "estimated bank, positive with the left side high")
    grade_est: float = field("", "estimated rise over run")
    learnt_steer_offset: float = field("rad", "offset of the road-wheel angle")
    learnt_steer_gain: float = field("", "steering ratio over the file's")
    learnt_yaw_rate_offset: float = field("rad/s", "offset of the gyro")
    learnt_yaw_rate_gain: float = field("", "gain of the gyro")
    learnt_ax_offset: float = field("m/s^2", "offset of ax")
    learnt_ax_gain: float = field("", "gain of ax")
    learnt_ay_offset: float = field("m/s^2", "offset of ay")
    learnt_ay_gain: float = field("", "gain of ay")
    learnt_roll_rate_offset: float = field("rad/s", "offset of the roll gyro")
    learnt_pitch_rate_offset: float = field("rad/s", "offset of the pitch gyro")
    learnt_understeer: float = field("rad s^2/m", "understeer gradient beyond the file's")
    learnt_radius_fl: float = field("", "rolling radius over the file's, front left")
    learnt_radius_fr: float = field("", "rolling radius over the file's, front right")
    learnt_radius_rl: float = field("", "rolling radius over the file's, rear left")
    learnt_radius_rr: float = field("", "rolling radius over the file's, rear right")
    learnt_yaw_rate_noise: float = field("rad/s", "noise of the gyro")
    learnt_ay_noise: float = field("m/s^2", "noise of ay")


@kernel
def fill_log(situation: Situation, supervisor: SupervisorState, sent: Request, log: ControllerLog) -> None:
    log.vx_est = situation.estimate.vx
    log.beta_est = situation.estimate.beta
    log.mu_est = situation.estimate.mu
    log.beta_low = situation.stability.beta_low
    log.beta_high = situation.stability.beta_high
    log.yaw_rate_low = situation.stability.yaw_rate_low
    log.yaw_rate_high = situation.stability.yaw_rate_high
    log.index_beta = situation.stability.index_beta
    log.index_yaw_rate = situation.stability.index_yaw_rate
    log.stability_weight = situation.stability.weight
    log.yaw_rate_handling = situation.reference.yaw_rate_handling
    log.yaw_rate_stability = situation.reference.yaw_rate_stability
    log.yaw_rate_ref = situation.reference.yaw_rate
    log.mz_demand = situation.mz_demand
    log.mz_achieved = situation.mz_achieved
    log.brake_request_fl = sent.brake[0]
    log.brake_request_fr = sent.brake[1]
    log.brake_request_rl = sent.brake[2]
    log.brake_request_rr = sent.brake[3]
    log.motor_request_fl = sent.motor[0]
    log.motor_request_fr = sent.motor[1]
    log.motor_request_rl = sent.motor[2]
    log.motor_request_rr = sent.motor[3]
    log.drive_cut = sent.drive_cut
    log.brake_limit_fl = sent.brake_limit[0]
    log.brake_limit_fr = sent.brake_limit[1]
    log.brake_limit_rl = sent.brake_limit[2]
    log.brake_limit_rr = sent.brake_limit[3]
    log.load_transfer_est = situation.stability.load_transfer
    log.mode = supervisor.mode
    log.reasons = supervisor.reasons


@kernel
def log_learnt(offsets: SensorOffsets, learnt: Learnt, log: ControllerLog) -> None:
    log.sliding = 1 if learnt.sliding else 0
    down = math.sqrt(
        max(GRAVITY * GRAVITY - learnt.gravity_x * learnt.gravity_x - learnt.gravity_y * learnt.gravity_y, 1.0)
    )
    log.bank_est = 0.0 - math.atan(learnt.gravity_y / down)
    log.grade_est = 0.0 - learnt.gravity_x / math.sqrt(down * down + learnt.gravity_y * learnt.gravity_y)
    log.learnt_steer_offset = offsets.steer
    log.learnt_steer_gain = offsets.steer_gain
    log.learnt_yaw_rate_offset = offsets.yaw_rate
    log.learnt_yaw_rate_gain = offsets.yaw_rate_gain
    log.learnt_ax_offset = offsets.ax
    log.learnt_ax_gain = offsets.ax_gain
    log.learnt_ay_offset = offsets.ay
    log.learnt_ay_gain = offsets.ay_gain
    log.learnt_roll_rate_offset = offsets.roll_rate
    log.learnt_pitch_rate_offset = offsets.pitch_rate
    log.learnt_understeer = offsets.understeer
    log.learnt_radius_fl = offsets.radius[0]
    log.learnt_radius_fr = offsets.radius[1]
    log.learnt_radius_rl = offsets.radius[2]
    log.learnt_radius_rr = offsets.radius[3]
    log.learnt_yaw_rate_noise = learnt.yaw_rate_noise
    log.learnt_ay_noise = learnt.ay_noise


@kernel
def fill_port(log: ControllerLog, sent: Request, port: Port) -> None:
    value = port.value
    for wheel in range(WHEELS):
        value[Signal.BRAKE_REQUEST_FL + wheel] = sent.brake[wheel]
        value[Signal.MOTOR_REQUEST_FL + wheel] = sent.motor[wheel]
        value[Signal.BRAKE_LIMIT_FL + wheel] = sent.brake_limit[wheel]
    value[Signal.DRIVE_CUT] = sent.drive_cut
    value[Signal.MODE] = float(log.mode)
    value[Signal.REASONS] = float(log.reasons)
    value[Signal.VX_EST] = log.vx_est
    value[Signal.BETA_EST] = log.beta_est
    value[Signal.MU_EST] = log.mu_est
    value[Signal.YAW_RATE_REF] = log.yaw_rate_ref
    value[Signal.STABILITY_WEIGHT] = log.stability_weight
    value[Signal.MZ_DEMAND] = log.mz_demand


@kernel
def echo_sample(bus: BusTable, port: Port) -> None:
    """In the firmware the table is a constant, so no search is left."""
    for index in range(bus.incoming):  # unroll
        message = bus.messages[index]
        for place in range(message.first_slot, message.end_slot):  # unroll
            if bus.slots[place].signal == Signal.YAW_RATE and message.counter_states > 0:
                stream = port.streams[index]
                fresh = stream.frames > 0 and stream.silence <= message.timeout
                port.value[Signal.SAMPLE_ECHO] = float(stream.counter + 1) if fresh else 0.0
