"""The `[controller.drive]` table, and the drive chain's calibration."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from yawline.controller.car import CarModel
from yawline.controller.design.slip import design_rules
from yawline.controller.drive.calibration import DriveCalibration
from yawline.controller.drive.launch import LaunchTuning
from yawline.controller.drive.motor import SMOOTHING, Drivetrain
from yawline.controller.drive.power import PowerTuning
from yawline.controller.drive.sequence import SequenceTuning
from yawline.controller.slip.rules import SlipTargets
from yawline.dbc.inverters.protocol import SOFT_ERRORS
from yawline.numerics.settings import Settings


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
    built = DriveCalibration(
        drivetrain=drivetrain,
        rules=design_rules(step, car.motor_lag + SMOOTHING),
        **{name: getattr(tuning, name) for name in DriveTuning.model_fields if name != "soft_errors"},
    )
    if tuning.soft_errors is not None:
        built.drivetrain.soft_errors[:] = tuning.soft_errors + [0] * (SOFT_ERRORS - len(tuning.soft_errors))
    return built
