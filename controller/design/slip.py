"""The slip controller's rules, and which of ABS, traction control and rollover mitigation a car gets."""

from pydantic import Field

from yawline.controller.car import CarModel
from yawline.controller.slip.calibration import SlipCalibration, SlipLimitTuning
from yawline.controller.slip.rules import FuzzyRules
from yawline.controller.slip.wheel import SMOOTHING
from yawline.dbc.codec import BusTable
from yawline.dbc.signals import BRAKE_LIMITS, Signal
from yawline.numerics.settings import Settings

# The rules' outputs: the share of the peak torque to take off. Rows are the error: below the target, on it, high and
# maximum. Columns are its rate: falling fast, falling, falling slowly, and then rising likewise.
# Torque comes back slowly, because a tyre past its peak runs away before a cut can act.
ERRORS = (-0.3, 0.0, 0.1, 0.6)
RATES = (-0.8, -0.2, -0.04, 0.04, 0.2, 0.8)
CUTS = (
    (-0.81, -0.24, -0.085, -0.005, 0.18, 0.95),
    (-0.78, -0.20, -0.04, 0.04, 0.23, 1.00),
    (-0.68, -0.10, 0.06, 0.14, 0.33, 1.00),
    (0.00, 0.45, 0.57, 0.63, 0.78, 1.00),
)
LOOP_GAIN = 0.5  # bandwidth times delay
BRAKE_LOOP_GAIN = 0.25  # a brake's rate limit adds to its delay


class SlipTuning(Settings):
    abs: bool = Field(True, strict=True, description="release the driver's braking, where brakes.release allows it")
    traction: bool = Field(True, strict=True, description="keep the driven wheels from spinning")
    rollover: bool = Field(True, strict=True, description="keep a tall car from tipping")
    slip_limit: SlipLimitTuning = Field(default_factory=SlipLimitTuning)


def design_rules(
    step: float, lag: float, eagerness: float = 0.0, caution: float = 0.0, gain: float = LOOP_GAIN
) -> FuzzyRules:
    """`lag` is that of the actuator and of the smoothing."""
    rules = FuzzyRules(bandwidth=gain / (1.5 * step + lag), eagerness=eagerness, caution=caution)
    rules.errors[:], rules.rates[:], rules.cuts[:] = ERRORS, RATES, CUTS
    return rules


def design_slip(car: CarModel, tuning: SlipTuning, bus: BusTable, step: float) -> SlipCalibration:
    has_brakes = bool(car.brake_max[0] + car.brake_max[2] > 0.0)
    wired = bus.receives[Signal.AX] and all(bus.sends[signal] for signal in BRAKE_LIMITS)
    return SlipCalibration(
        releases=tuning.abs and has_brakes and bool(wired),
        traction=tuning.traction,
        brake_rules=design_rules(step, car.brake_lag + SMOOTHING, 0.08, 0.2, BRAKE_LOOP_GAIN)
        if has_brakes
        else design_rules(step, car.motor_lag + SMOOTHING, 0.35, 0.25),
        drive_rules=design_rules(step, car.motor_lag + SMOOTHING, 0.25, 0.25),
    )
