"""The `[controller]` table, and the calibration that follows from it and the car."""

from typing import Any

from pydantic import Field, model_validator

from yawline.controller.car import CarModel
from yawline.controller.conditioning.measure import SensorOffsets
from yawline.controller.design.allocation import AllocationTuning, design_allocation
from yawline.controller.design.diamonds import Diamonds, design_diamonds
from yawline.controller.design.drive import DriveTuning, design_drive
from yawline.controller.design.estimators import EstimatorTuning, design_estimators
from yawline.controller.design.laws import LawTuning, design_laws
from yawline.controller.design.priors import MOST_DOUBT, Learning, design_priors
from yawline.controller.design.sensor_limits import Vibration, design_sensor_limits
from yawline.controller.design.slip import SlipTuning, design_slip
from yawline.controller.design.tipping import design_tipping
from yawline.controller.drive.motor import Drivetrain
from yawline.controller.estimation.ekf import EkfTuning
from yawline.controller.reference import ReferenceTuning
from yawline.controller.rollover import Tipping
from yawline.controller.stability import StabilityTuning
from yawline.controller.tick import Calibration
from yawline.dbc.codec import BusTable

USUAL_BIAS_SPREADS = {"gyro_bias_spread": 0.005, "steer_bias_spread": 0.002}


class Tuning(LawTuning, AllocationTuning, EstimatorTuning, SlipTuning):
    step: float = Field(0.01, ge=0.001, le=0.02, multiple_of=0.001, description="the controller's period, s")
    sport: bool = Field(False, strict=True, description="let the driver use the whole grip, and only stop a spin")
    offsets: SensorOffsets = Field(default_factory=SensorOffsets)
    learning: Learning = Field(default_factory=Learning)
    vibration: Vibration = Field(default_factory=Vibration)
    ekf: EkfTuning = Field(default_factory=EkfTuning)
    stability: StabilityTuning = Field(default_factory=StabilityTuning)
    diamonds: Diamonds | None = Field(default=None, description="a stability map to take the index from")
    reference: ReferenceTuning = Field(default_factory=ReferenceTuning)
    drive: DriveTuning = Field(default_factory=DriveTuning)

    @model_validator(mode="before")
    @classmethod
    def _from_bias_keys(cls, table: Any) -> Any:
        """Stored files give the offsets' uncertainty under `ekf`. It now sets how much there is to learn."""
        ekf = table.get("ekf") if isinstance(table, dict) else None
        if not isinstance(ekf, dict) or not ekf.keys() & USUAL_BIAS_SPREADS:
            return table
        spreads = [(ekf[key], usual) for key, usual in USUAL_BIAS_SPREADS.items() if key in ekf]
        if not all(isinstance(spread, int | float) for spread, _ in spreads):
            return table
        learning = {"doubt": min(max(spread / usual for spread, usual in spreads), MOST_DOUBT)}
        return {"learning": learning} | table | {"ekf": {k: v for k, v in ekf.items() if k not in USUAL_BIAS_SPREADS}}


def calibrate(car: CarModel, tuning: Tuning, bus: BusTable, drivetrain: Drivetrain | None = None) -> Calibration:
    return Calibration(
        step=tuning.step,
        sport=tuning.sport,
        car=car,
        bus=bus,
        offsets=tuning.offsets,
        sensor_limits=design_sensor_limits(car, tuning.vibration),
        priors=design_priors(car, tuning.learning),
        ekf=tuning.ekf,
        estimators=design_estimators(car, tuning, tuning.step),
        stability=tuning.stability,
        diamonds=design_diamonds(car, tuning.diamonds),
        reference=tuning.reference,
        laws=design_laws(car, tuning, tuning.step),
        allocation=design_allocation(car, tuning, tuning.step),
        slip_limit=tuning.slip_limit,
        slip=design_slip(car, tuning, bus, tuning.step),
        tipping=design_tipping(car) if tuning.rollover else Tipping(),
        drive=design_drive(car, tuning.drive, drivetrain, tuning.step),
    )
