"""The `[controller]` table, and the calibration that follows from it and the car."""

from pydantic import Field

from yawline.controller.car import CarModel
from yawline.controller.design.allocation import AllocationTuning, design_allocation
from yawline.controller.design.diamonds import Diamonds, design_diamonds
from yawline.controller.design.drive import DriveTuning, design_drive
from yawline.controller.design.estimators import EstimatorTuning, design_estimators
from yawline.controller.design.laws import LawTuning, design_laws
from yawline.controller.design.sensor_limits import Vibration, design_sensor_limits
from yawline.controller.drive.motor import Drivetrain
from yawline.controller.estimation.ekf import EkfTuning
from yawline.controller.measure import SensorOffsets
from yawline.controller.reference import ReferenceTuning
from yawline.controller.slip_limit import SlipLimitTuning
from yawline.controller.stability import StabilityTuning
from yawline.controller.tick import Calibration
from yawline.dbc.codec import BusTable


class Tuning(LawTuning, AllocationTuning, EstimatorTuning):
    step: float = Field(0.01, ge=0.001, le=0.02, multiple_of=0.001, description="the controller's period, s")
    offsets: SensorOffsets = Field(default_factory=SensorOffsets)
    vibration: Vibration = Field(default_factory=Vibration)
    ekf: EkfTuning = Field(default_factory=EkfTuning)
    stability: StabilityTuning = Field(default_factory=StabilityTuning)
    diamonds: Diamonds | None = Field(default=None, description="a stability map to take the index from")
    reference: ReferenceTuning = Field(default_factory=ReferenceTuning)
    slip_limit: SlipLimitTuning = Field(default_factory=SlipLimitTuning)
    drive: DriveTuning = Field(default_factory=DriveTuning)


def calibrate(car: CarModel, tuning: Tuning, bus: BusTable, drivetrain: Drivetrain | None = None) -> Calibration:
    return Calibration(
        step=tuning.step,
        car=car,
        bus=bus,
        offsets=tuning.offsets,
        sensor_limits=design_sensor_limits(car, tuning.vibration),
        ekf=tuning.ekf,
        estimators=design_estimators(car, tuning, tuning.step),
        stability=tuning.stability,
        diamonds=design_diamonds(car, tuning.diamonds),
        reference=tuning.reference,
        laws=design_laws(car, tuning, tuning.step),
        allocation=design_allocation(car, tuning, tuning.step),
        slip_limit=tuning.slip_limit,
        drive=design_drive(car, tuning.drive, drivetrain, tuning.step),
    )
