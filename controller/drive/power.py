"""Power control in one direction, drive or regeneration: a feedforward, and a PI that can only take power away.

The feedforward is a model of the DC power that each torque will draw. The model's error is learnt against the
battery's meter before the limit is reached, so the PI has little left to do and the limit is met without overshoot.
"""

from yawline.controller.drive.motor import Drivetrain, Motor, per_ampere
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.numerics.scalar import clamp, low_pass

FIRST_MARGIN = 0.05  # by which the model is taken to read low until it has been compared with the meter
MOST_ERROR = 0.3
LEARNING_SHARE = 0.3  # of the target; below it the losses that the model lacks would mislead
LEARNING_TIME = 0.15  # s
METER_SMOOTHING = 0.03  # s


@record
class PowerTuning:
    margin: float = field("", "share of the limit that is left unused", default=0.01, low=0.0, high=0.5)
    kp: float = field("", "power taken away per power in excess", default=0.3, low=0.0, high=5.0)
    ki: float = field("1/s", "the same, for its integral", default=8.0, low=0.0, high=50.0)


@record
class PowerLoop:
    learnt: float = field("", "the model's relative error, less the first margin")
    metered: float = field("W", "the meter's reading, smoothed")
    integral: float = field("W", "the integral term; never positive")
    budget: float = field("W", "the most that the model may give for the next commands")


@kernel
def dc_power(drivetrain: Drivetrain, motor: Motor, torque: float, spin: float) -> float:
    """What one inverter draws for this torque and speed at its wheel."""
    mechanical = torque * spin
    current = torque / per_ampere(drivetrain, motor)
    windings = 3.0 * drivetrain.resistance * (current * current + motor.field_current * motor.field_current)
    return windings + (mechanical / drivetrain.efficiency if mechanical > 0.0 else mechanical * drivetrain.efficiency)


@kernel
def control_power(
    tuning: PowerTuning, loop: PowerLoop, limit: float, metered: float, modelled: float, step: float
) -> None:
    """Set the budget. Powers are positive in the loop's direction; `modelled` is 0 when it cannot be trusted."""
    target = limit * (1.0 - tuning.margin)
    if modelled > LEARNING_SHARE * target:
        error = clamp(metered / modelled - 1.0, -MOST_ERROR, MOST_ERROR)
        loop.learnt = low_pass(loop.learnt, error - FIRST_MARGIN, step, LEARNING_TIME)
    loop.metered = low_pass(loop.metered, metered, step, METER_SMOOTHING)
    spare = target - loop.metered
    loop.integral = clamp(loop.integral + step * tuning.ki * spare, -target, 0.0)
    trim = clamp(tuning.kp * spare + loop.integral, -target, 0.0)
    loop.budget = (target + trim) / (1.0 + FIRST_MARGIN + loop.learnt)
