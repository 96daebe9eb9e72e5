"""From the pedals to a torque for each wheel, within the power budget and each wheel's range."""

from yawline.controller.car import CarModel
from yawline.controller.drive.calibration import DriveCalibration, DriveState
from yawline.controller.drive.sequence import RELEASED_THROTTLE
from yawline.controller.situation import Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.scalar import clamp, ramp

# The Formula Student rules' plausibility check between the pedals.
HARD_BRAKING = 0.3
OPEN_THROTTLE = 0.25
RESTING_BRAKE = 0.02  # a pedal that is not pressed may read this much


@kernel
def pedal_torque(drive: DriveCalibration, state: DriveState, car: CarModel, situation: Situation) -> float:
    """The sum at the wheels. The pedals span what the power allows, so they have no dead travel."""
    throttle = clamp(situation.measured.throttle, 0.0, 1.0)
    brake = situation.measured.brake_pedal
    clash = brake > HARD_BRAKING and throttle > OPEN_THROTTLE
    state.pedals_clash = clash or (state.pedals_clash and throttle >= RELEASED_THROTTLE)
    # The slowest wheel gives the generous bound. The commands are held to the budget exactly, later.
    spin = car.top_speed / car.wheel_radius
    holding = 0.0
    for wheel in range(WHEELS):
        if situation.drive.high[wheel] > 0.0 or situation.drive.low[wheel] < 0.0:
            spin = min(spin, max(state.corners[wheel].motor.spin, 1.0))
        holding -= drive.drivetrain.least[wheel]
    efficiency = drive.drivetrain.efficiency
    if state.pedals_clash:
        return 0.0
    if throttle < RELEASED_THROTTLE and brake > RESTING_BRAKE and drive.regeneration_pedal > 0.0:
        most = min(holding, 1.1 * state.regenerating.budget / (efficiency * spin))
        return -most * ramp(brake, RESTING_BRAKE, RESTING_BRAKE + drive.regeneration_pedal)
    return throttle * min(drive.drivetrain.pedal_torque, state.driving.budget * efficiency / spin)


@kernel
def share_out(car: CarModel, situation: Situation, total: float) -> None:
    """What one wheel cannot take goes to the other wheel on its side, which leaves the yaw moment as it was."""
    wheels = situation.drive
    for front in range(2):
        rear = front + 2
        share = car.drive_share[front]
        if total < 0.0:  # braking loads the front
            load = max(situation.estimate.load[front], 1.0)
            share = 0.5 * load / (load + max(situation.estimate.load[rear], 1.0))
        first = clamp(share * total, wheels.low[front], wheels.high[front])
        wheels.driver[rear] = clamp(0.5 * total - first, wheels.low[rear], wheels.high[rear])
        wheels.driver[front] = clamp(0.5 * total - wheels.driver[rear], wheels.low[front], wheels.high[front])
