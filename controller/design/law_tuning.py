"""The tuning keys of the laws. A gain that is left out is computed from the car."""

from typing import Annotated, Any

from pydantic import Field

from yawline.controller.laws.pi import SCHEDULE_POINTS
from yawline.numerics.settings import Settings


def _key(default: float | None, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, strict=True, **limits)


def _gain() -> Any:
    return _key(1.0, "factor on the law's feedback gains", ge=0.01, le=100.0)


def _sideslip() -> Any:
    return _key(2.0, "yaw-rate error that one radian of sideslip error counts as, 1/s", ge=0.0, le=100.0)


class PiTuning(Settings):
    gain: float = _gain()
    kp: list[Annotated[float, Field(ge=0.0, le=1e8, strict=True)]] | None = Field(
        default=None,
        min_length=SCHEDULE_POINTS,
        max_length=SCHEDULE_POINTS,
        description="proportional gains at 5, 10, 15, 20 and 25 m/s, N m s/rad",
    )
    ki: float | None = _key(None, "integral gain, N m/rad", ge=0.0, le=1e9)
    sideslip: float = _sideslip()


class LqrTuning(Settings):
    gain: float = _gain()
    moment: float | None = _key(None, "the moment that costs as much as the largest yaw rate, N m", ge=1.0, le=1e7)
    integral: float = _key(0.0, "weight of the yaw-rate error's integral; 0 for none, 1/s", ge=0.0, le=100.0)


class MpcTuning(Settings):
    gain: float = _gain()
    interval: float = _key(0.025, "length of each of the horizon's 20 intervals, s", ge=0.005, le=0.05)
    smoothing: float = _key(0.02, "weight of the moment's rate, s", ge=0.0, le=1.0)
    envelope: float = _key(3.0, "weight of leaving the stability bounds", ge=0.001, le=1000.0)
    max_iterations: int = _key(16, "the solver's iteration cap", ge=1, le=1000)


class SmcTuning(Settings):
    gain: float = _gain()
    reaching: float | None = _key(None, "least rate of approach to the surface, rad/s^2", ge=0.001, le=1000.0)
    sideslip: float = _sideslip()


class CurvatureTuning(Settings):
    gain: float = _gain()
    guard: float = _key(0.1, "how far ay / v is believed beside the gyro, over the largest yaw rate", ge=0.0, le=1.0)


class FeedforwardTuning(Settings):
    inertia: float = _key(1.0, "share of its yaw inertia that the car should seem to have; 1 for none", ge=0.3, le=1.0)
