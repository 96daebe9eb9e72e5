"""One controller tick.

    decode -> condition -> supervise -> estimate -> assess -> reference -> law -> allocate -> arbitrate -> guard

A drive chain plans its torques before the law, and commands its inverters after the guard.
There is no clock, bus or file in it. A state of all zeros is a controller that has just been switched on.
"""

from yawline.controller.allocation.select import AllocationCalibration, AllocationState, allocate, reset_allocation
from yawline.controller.car import CarModel, has_wheel_motors, wheel_y
from yawline.controller.conditioning.condition import Conditioning, condition
from yawline.controller.conditioning.knowledge import Priors
from yawline.controller.conditioning.measure import SensorOffsets, assume_torques
from yawline.controller.conditioning.screen import SensorLimits
from yawline.controller.diamonds import DiamondMap
from yawline.controller.drive.calibration import DriveCalibration, DriveState
from yawline.controller.drive.chain import command_drive, plan_drive
from yawline.controller.estimation.ekf import EkfTuning
from yawline.controller.estimation.observer import ObserverState, observe, reset_observer
from yawline.controller.estimation.select import EstimatorCalibration, EstimatorState, reset_estimator, run_estimator
from yawline.controller.guard import ReleaseWatch, guard, guard_release
from yawline.controller.laws.select import Law, LawCalibration, LawState, reset_law, run_law
from yawline.controller.log import ControllerLog, echo_sample, fill_log, fill_port, log_learnt
from yawline.controller.manners import Manners, brake_moment, is_alert, stand_by, turns_in_without_grip
from yawline.controller.reference import ReferenceState, ReferenceTuning, generate_reference
from yawline.controller.rollover import RolloverState, Tipping, predict_tipping, prevent_tipping
from yawline.controller.situation import Request, Situation
from yawline.controller.slip.arbiter import SlipState, arbitrate, follow_wheels, reset_slip
from yawline.controller.slip.calibration import SlipCalibration, SlipLimitTuning
from yawline.controller.stability import StabilityState, StabilityTuning, assess, assess_by_map
from yawline.controller.supervisor.modes import Mode
from yawline.controller.supervisor.supervise import SupervisorState, supervise
from yawline.dbc.codec import BusTable, Port, receive, transmit
from yawline.dbc.frames import Mailbox
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import ramp

SILENT_BELOW = 3.0  # m/s; no intervention at standstill, at walking pace or in reverse
FULL_FROM = 5.0  # m/s


@record
class Calibration:
    step: float = field("s", "the controller's period")
    shadow: bool = field("", "the requests do not reach the car, as in a replay")
    sport: bool = field("", "the driver may use the whole grip")
    car: CarModel = field("", "the car")
    bus: BusTable = field("", "the frames")
    offsets: SensorOffsets = field("", "known sensor offsets")
    sensor_limits: SensorLimits = field("", "what the sensors can believably read")
    priors: Priors = field("", "what there is to learn")
    ekf: EkfTuning = field("", "the sideslip filter")
    estimators: EstimatorCalibration = field("", "the other estimators")
    stability: StabilityTuning = field("", "the stability weight")
    diamonds: DiamondMap = field("", "the stability map, if one is used")
    reference: ReferenceTuning = field("", "the references")
    laws: LawCalibration = field("", "the control laws")
    allocation: AllocationCalibration = field("", "the allocators")
    slip_limit: SlipLimitTuning = field("", "the slips to hold")
    slip: SlipCalibration = field("", "ABS, traction control and the slip of requests")
    tipping: Tipping = field("", "rollover mitigation")
    drive: DriveCalibration = field("", "the Formula Student drive chain")


@record
class ControllerState:
    port: Port = field("", "the bus's signals")
    situation: Situation = field("", "what the blocks hand each other")
    conditioning: Conditioning = field("", "the sensors' samples, and what has been learnt")
    supervisor: SupervisorState = field("", "the supervisor")
    observer: ObserverState = field("", "the speed and sideslip filters")
    estimators: EstimatorState = field("", "the other estimators")
    stability: StabilityState = field("", "the equilibria")
    reference: ReferenceState = field("", "the references")
    laws: LawState = field("", "the control laws")
    allocation: AllocationState = field("", "the allocators")
    manners: Manners = field("", "when the brakes may be used")
    rollover: RolloverState = field("", "rollover mitigation")
    slip: SlipState = field("", "the slip arbiter")
    permitted: bool = field("", "the controller may send a request")
    drive: DriveState = field("", "the drive chain")
    alert: bool = field("", "the car may need its brakes")
    granted: float = field("", "the authority in use, faded with speed")
    previously_granted: float = field("", "the same, a tick ago")
    allocated: Request = field("", "the allocator's answer")
    limited: Request = field("", "that answer after the slip arbiter")
    release_watch: ReleaseWatch = field("", "the guard's watch on ABS")
    sent: Request = field("", "what goes on the bus")
    log: ControllerLog = field("", "this tick's row of signals.csv")


@kernel
def decode_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    receive(calibration.bus, state.port, inbox, calibration.step)


@kernel
def condition_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    situation = state.situation
    situation.step = calibration.step
    if not calibration.shadow:
        assume_torques(calibration.car, state.sent, situation)
    condition(
        state.conditioning,
        calibration.sensor_limits,
        calibration.priors,
        calibration.offsets,
        calibration.bus,
        state.port,
        calibration.car,
        not state.supervisor.sensors.doubtful,
        situation,
    )


@kernel
def supervise_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    supervise(
        state.supervisor,
        calibration.bus,
        state.port,
        calibration.car,
        state.conditioning,
        state.observer.speed.slip,
        state.sent,
        calibration.shadow,
        state.laws.failed,
        state.situation,
    )


@kernel
def estimate_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    if state.supervisor.restart:
        reset_observer(state.observer, state.situation)
        reset_estimator(state.estimators)
        state.conditioning.learner.running_for = 0.0
    if state.supervisor.has_input:
        observe(calibration.ekf, state.observer, calibration.car, state.situation)
        run_estimator(calibration.estimators, state.estimators, calibration.car, state.situation)


@kernel
def assess_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    if state.supervisor.has_input:
        assess(calibration.stability, calibration.sport, state.stability, calibration.car, state.situation)
        assess_by_map(calibration.stability, calibration.diamonds, state.situation)
        if calibration.tipping.ay > 0.0:
            predict_tipping(calibration.tipping, state.rollover, calibration.car, state.situation)


@kernel
def reference_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    if state.supervisor.restart:
        state.reference.lagged = state.situation.measured.yaw_rate
        state.reference.smoothed = state.situation.measured.yaw_rate
    if state.supervisor.has_input:
        generate_reference(calibration.reference, state.reference, calibration.car, state.situation)


@kernel
def drive_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    if calibration.drive.enabled:
        knows_speed = state.supervisor.has_input and not state.supervisor.restart
        plan_drive(
            calibration.drive, state.drive, calibration.car, calibration.bus, state.port, knows_speed, state.situation
        )


@kernel
def law_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    situation = state.situation
    state.previously_granted = state.granted
    state.granted = 0.0
    if calibration.laws.law != Law.OFF and situation.estimate.vx > SILENT_BELOW:
        state.granted = state.supervisor.authority * ramp(situation.estimate.vx, SILENT_BELOW, FULL_FROM)
    # A user's own law has manners of its own.
    state.alert = (
        is_alert(state.manners, calibration.sport, calibration.car, situation) or calibration.laws.law == Law.OWN
    )
    if state.supervisor.acting and state.granted > 0.0 and (state.alert or has_wheel_motors(calibration.car)):
        situation.mz_demand = run_law(calibration.laws, state.laws, calibration.car, situation)
    else:
        reset_law(state.laws)
        situation.mz_demand = 0.0


@kernel
def allocate_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    situation = state.situation
    car = calibration.car
    allocated = state.allocated
    if state.supervisor.acting and state.granted > 0.0:
        mz = state.granted * (situation.mz_demand - situation.drive.moment)
        braked = state.alert and not turns_in_without_grip(situation, mz)
        situation.mz_braking = brake_moment(state.manners, car, mz if braked else 0.0, situation.step)
        mz = mz if has_wheel_motors(car) else situation.mz_braking
        situation.mz_achieved = situation.drive.moment + allocate(
            calibration.allocation, state.allocation, car, situation, mz, allocated, situation.mz_braking != 0.0
        )
        scale_request(allocated, 1.0, state.limited)
        prevent_tipping(state.rollover, state.granted, car, situation, state.limited)
    else:
        reset_allocation(state.allocation)
        state.manners.braking_for = 0.0
        state.manners.moment = 0.0
        situation.mz_braking = 0.0
        # Ramp out from what was last sent: nothing computed from bad input goes on the bus.
        share = state.granted / state.previously_granted if state.granted < state.previously_granted else 0.0
        scale_request(state.sent, share, allocated)
        scale_request(state.sent, share, state.limited)
        situation.mz_achieved = share * situation.mz_achieved if share > 0.0 else 0.0


@kernel
def arbitrate_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    """ABS and traction control work at any speed, and go on while yaw control waits for a doubt to clear."""
    situation = state.situation
    mode = state.supervisor.mode
    on = calibration.laws.law != Law.OFF and (mode == Mode.ACTIVE or mode == Mode.DEGRADED)
    state.permitted = on or state.granted > 0.0
    # A drive chain without brakes holds its wheels' slip itself.
    needed = not calibration.drive.enabled or calibration.car.brake_max[0] + calibration.car.brake_max[2] > 0.0
    if needed and state.supervisor.has_input:
        follow_wheels(state.slip, calibration.car, situation, state.sent)
    if needed and on:
        arbitrate(
            calibration.slip,
            calibration.slip_limit,
            state.slip,
            calibration.sport,
            calibration.car,
            situation,
            state.limited,
        )
        stand_by(state.manners, calibration.car, situation.step, state.limited)
    else:
        reset_slip(state.slip, situation)


@kernel
def scale_request(request: Request, share: float, scaled: Request) -> None:
    for wheel in range(WHEELS):
        scaled.brake[wheel] = share * request.brake[wheel]
        scaled.motor[wheel] = share * request.motor[wheel]
        scaled.brake_limit[wheel] = 0.0
    scaled.drive_cut = share * request.drive_cut


@kernel
def guard_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    car = calibration.car
    guard(car, calibration.step, state.permitted, state.limited, state.sent)
    guard_release(state.release_watch, state.situation.measured.ax, calibration.step, state.sent)
    # The law's anti-windup hears of whatever was taken away after allocation.
    for wheel in range(WHEELS):
        allocated = state.allocated.motor[wheel] - state.allocated.brake[wheel]
        sent = state.sent.motor[wheel] - state.sent.brake[wheel]
        state.situation.mz_achieved -= (sent - allocated) * wheel_y(car, wheel) / car.wheel_radius


@kernel
def inverters_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    if calibration.drive.enabled:
        command_drive(calibration.drive, state.drive, calibration.car, state.port, state.sent, state.situation)
        state.log.drive_state = state.drive.sequence.mode


@kernel
def encode_block(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    fill_log(state.situation, state.supervisor, state.sent, state.log)
    if state.conditioning.learner.started:
        log_learnt(state.conditioning.learner.offsets, state.situation.learnt, state.log)
    fill_port(state.log, state.sent, state.port)
    echo_sample(calibration.bus, state.port)
    transmit(calibration.bus, state.port, outbox)


@kernel
def controller_tick(calibration: Calibration, state: ControllerState, inbox: Mailbox, outbox: Mailbox) -> None:
    """Read and empty the inbox, and append this period's frames to the outbox."""
    decode_block(calibration, state, inbox, outbox)
    condition_block(calibration, state, inbox, outbox)
    supervise_block(calibration, state, inbox, outbox)
    estimate_block(calibration, state, inbox, outbox)
    assess_block(calibration, state, inbox, outbox)
    reference_block(calibration, state, inbox, outbox)
    drive_block(calibration, state, inbox, outbox)
    law_block(calibration, state, inbox, outbox)
    allocate_block(calibration, state, inbox, outbox)
    arbitrate_block(calibration, state, inbox, outbox)
    guard_block(calibration, state, inbox, outbox)
    inverters_block(calibration, state, inbox, outbox)
    encode_block(calibration, state, inbox, outbox)


# The tick's steps in order, by name, for callers that time them one by one.
BLOCKS = {name.removesuffix("_block"): block for name, block in controller_tick.callees().items()}
DRIVE_BLOCKS = ("drive", "inverters")  # they do nothing without a drive chain
