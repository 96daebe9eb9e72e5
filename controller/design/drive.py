"""The `[controller.drive]` table, and the drive chain's calibration."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from yawline.controller.car import CarModel
from yawline.controller.drive.calibration import DriveCalibration
from yawline.controller.drive.launch import LaunchTuning
from yawline.controller.drive.motor import SMOOTHING, Drivetrain
from yawline.controller.drive.power import PowerTuning
from yawline.controller.drive.sequence import SequenceTuning
from yawline.controller.drive.traction import FuzzyRules, SlipTargets
from yawline.dbc.inverters.protocol import SOFT_ERRORS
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


class DriveTuning(Settings):
    enabled: bool = Field(default=False, strict=True, description="command the inverters through the drive chain")
    power_limit: float = Field(default=80_000.0, ge=100, le=1e7, strict=True, description="most DC power drawn, W")
    regeneration_limit: float = Field(
        default=40_000.0, ge=0, le=1e7, strict=True, description="most DC power returned, W"
    )
    regeneration_pedal: float = Field(
        default=0.4, ge=0, le=1, strict=True, description="brake pedal for full regeneration; 0 for none"
    )
    traction: bool = Field(default=True, strict=True, description="launch, traction control and regenerative ABS")
    moment_time: float = Field(
        default=0.5, ge=0, le=100, strict=True, description="s over which uneven grip is let through as a yaw moment"
    )
    soft_errors: list[Annotated[int, Field(strict=True, ge=1, le=2**24)]] | None = Field(
        default=None, max_length=SOFT_ERRORS, description="inverter errors that are reset, in place of the map's"
    )
    sequence: SequenceTuning = Field(default_factory=SequenceTuning)
    power: PowerTuning = Field(default_factory=PowerTuning)
    launch: LaunchTuning = Field(default_factory=LaunchTuning)
    drive_slip: SlipTargets = Field(default_factory=SlipTargets)
    brake_slip: SlipTargets = Field(default_factory=SlipTargets)

    @model_validator(mode="after")
    def _recovers_below_its_cut(self) -> Self:
        if self.launch.recover_slip > self.launch.cut_slip:
            raise ValueError("launch.recover_slip is above launch.cut_slip. Lower it.")
        return self


def design_drive(car: CarModel, tuning: DriveTuning, drivetrain: Drivetrain | None, step: float) -> DriveCalibration:
    """Without a `drivetrain` the chain is off."""
    if drivetrain is None:
        return DriveCalibration()
    rules = FuzzyRules(bandwidth=LOOP_GAIN / (1.5 * step + car.motor_lag + SMOOTHING))
    rules.errors[:], rules.rates[:], rules.cuts[:] = ERRORS, RATES, CUTS
    built = DriveCalibration(
        drivetrain=drivetrain,
        rules=rules,
        **{name: getattr(tuning, name) for name in DriveTuning.model_fields if name != "soft_errors"},
    )
    if tuning.soft_errors is not None:
        built.drivetrain.soft_errors[:] = tuning.soft_errors + [0] * (SOFT_ERRORS - len(tuning.soft_errors))
    return built
